"""The figures of a cache report: `model` says what is reused and how soon, and `solver` how often that misses."""

from typing import TYPE_CHECKING

from loopcount.loading import on_demand

__all__ = ["machine", "verification"]

if TYPE_CHECKING:
    from loopcount.analysis.caches import machine, verification
else:
    __getattr__ = on_demand(__name__, __all__)
