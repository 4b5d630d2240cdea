"""`analyze` and `cache`, and their figures as text, JSON, code and plots."""

from typing import TYPE_CHECKING

from loopcount.loading import on_demand

__all__ = ["cache_text", "plot"]

if TYPE_CHECKING:
    from loopcount.reports import cache_text, plot
else:
    __getattr__ = on_demand(__name__, __all__)
