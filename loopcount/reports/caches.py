"""`cache`, and its report."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from loopcount import reports
from loopcount.analysis.caches.figures import Figures
from loopcount.analysis.caches.geometry import Size, checked_shapes
from loopcount.analysis.caches.miss_formula import MissFormula
from loopcount.analysis.caches.model.references import Placement
from loopcount.analysis.caches.placement import chosen_layout
from loopcount.analysis.caches.prediction import prediction
from loopcount.analysis.quantity import FORMAT_VERSION
from loopcount.analysis.setting import Assumptions, prepare
from loopcount.program.model import Program


@dataclass(frozen=True)
class CacheReport(Figures):
    """What `loopcount.cache` finds. `caches` keeps the order of the sizes, as does each `capacity`."""

    @property
    def capacity_formula(self) -> MissFormula | None:
        """The sum of the references' formulas. None if one has none, or if all parameters are fixed."""
        return self._formula

    def to_dict(self) -> dict[str, Any]:
        """What `loopcount cache --format json` prints."""
        formula = self._formula and self._formula.to_dict()
        return {"format_version": FORMAT_VERSION, **super().to_dict(), "capacity_formula": formula}

    def __str__(self) -> str:
        return reports.cache_text.listing(self)


def cache(
    program: Program,
    *,
    sizes: Iterable[Size],
    line: int = 64,
    at: Mapping[str, int] | None = None,
    assume: Assumptions = None,
    distances: bool = False,
    jobs: int = 1,
    layout: str | None = None,
    bases: Mapping[str, int] | None = None,
) -> CacheReport:
    """The misses in LRU caches with lines of `line` bytes. A size is fully associative, and (size, ways) has sets.

    `at` fixes some or all of the parameters, and `assume` shortens the formulas. Reuse distances are written out while
    a parameter is free, or with `distances`. `jobs` processes share the references. The `layout` is "rows", in which
    each row starts a line, or "c", in which `bases` may give the arrays' addresses.
    """
    shapes = checked_shapes(sizes, line)
    placement = Placement(chosen_layout(program, layout, bases, shapes), line, bases or {})
    figures = prediction(
        program, *prepare(program, at, assume, layout=placement.layout), shapes, placement, distances, jobs
    )
    return CacheReport(**vars(figures))
