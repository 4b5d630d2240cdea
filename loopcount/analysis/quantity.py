"""`Quantity`: a count together with how far it can be trusted."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from operator import add
from typing import Any, Literal

import islpy as isl

from loopcount.analysis.beyond_affine import Counted, measured
from loopcount.analysis.setting import Setting
from loopcount.counting.count import Count, DerivedCount, count
from loopcount.errors import LimitError, UnboundedError, UnsupportedError
from loopcount.formulas.cases import READABLE
from loopcount.formulas.derived.definitions import is_derived
from loopcount.formulas.printing.isl_text import isl_text, term_by_term
from loopcount.formulas.term_sum import TermSum
from loopcount.formulas.terms import collected
from loopcount.limits import SpentError, allowed, check_time
from loopcount.program.parts import Derivation, Doubt, Repetition
from loopcount.sets.domain import Countable, Domain
from loopcount.sets.from_isl import PARAM, SET
from loopcount.sets.parameters import involved, without_unused

FORMAT_VERSION = 1
_FEW_TERMS = 6
_ALL_CASES = 10**9
# Beside a value, a formula is a by-product. The work that may go into a short one, and then into any.
_TIDY_WORK, _UNTIDY_WORK = 200_000, 500_000
# Past this many parameters in a program, a count has only its own, so that the limit on them holds for each by itself.
_MAX_SHARED_PARAMETERS = 220

Kind = Literal["exact", "upper", "infinite", "unknown"]
_SEVERITY = ("exact", "upper", "infinite", "unknown")


@dataclass(frozen=True, eq=False)
class Quantity:
    """`kind` is "exact", "upper" for a bound, "infinite" or "unknown"; all but the first come with a `reason`.

    `value` is None until the parameters that it needs are fixed. `count` is None where there is only a number, or
    nothing at all. The constructor is not public.
    """

    kind: Kind
    value: int | None = None
    count: Count | None = None
    reason: str | None = None
    _context: isl.Set | None = field(default=None, repr=False)
    _is_total: bool = field(default=False, repr=False)
    # Distances and misses have so many terms that merging their cases would take longer than finding them.
    _by_terms: bool = field(default=False, repr=False)

    @cached_property
    def formula(self) -> str | None:
        """`count` as an isl piecewise quasi-polynomial; None also if that would be too long.

        Beside a value it gets a fixed amount of work. Without one, it may be far longer than anyone would read.
        """
        if self.count is None or isinstance(self.count, DerivedCount):
            return None
        if self.value is None:
            return self._in_isl(self.count._sum)
        with suppress(SpentError), allowed(_TIDY_WORK):
            return self._in_isl(self.count._sum)
        with suppress(SpentError), allowed(_UNTIDY_WORK):
            return term_by_term(self.count._sum, READABLE)
        return None

    def _in_isl(self, terms: TermSum) -> str | None:
        is_brief = self._by_terms or self._is_total or self.value is not None
        try:
            if not self._by_terms or len(collected(terms.terms)) <= _FEW_TERMS:
                return isl_text(terms, readable=is_brief, context=self._context)
        except LimitError:
            check_time()
        return term_by_term(terms) if self._by_terms else None

    @cached_property
    def expression(self) -> str | None:
        """`count` as it is printed, if it is one that isl cannot write, such as n*ceil(n/T)."""
        return self.count._text(_ALL_CASES, self._context) if isinstance(self.count, DerivedCount) else None

    @cached_property
    def leading_term(self) -> str | None:
        """As in n^3/6, with conditions only where it depends on the parameters' ratios or residues."""
        if self.count is None or self.kind == "infinite":
            return None
        try:
            lines = self.count.leading_term()._text(8, self._context, []).splitlines()
        except (LimitError, UnsupportedError):
            check_time()
            return None
        return "; ".join(" ".join(line.split()) for line in lines)

    def to_dict(self) -> dict[str, Any]:
        reason = {} if self.kind == "exact" else {"reason": self.reason}
        expression = {} if self.expression is None else {"expression": self.expression}
        return {"kind": self.kind, "formula": self.formula, **expression, "value": self.value, **reason}

    def __str__(self) -> str:
        return describe(self, 60)


def describe(quantity: Quantity, max_lines: int, notes: list[str] | None = None) -> str:
    """The value if there is one, else the formula: only that for large parameters if it has too many cases.

    With `notes`, provisos are left out, and the meanings of names that are no parameters are added to the notes.
    """
    if quantity.value is not None:
        shown = str(quantity.value)
    elif quantity.count is not None:
        shown = quantity.count._text(max_lines, quantity._context, notes)
    else:
        return quantity.kind
    return "at most " + shown.replace("\n", "\n        ") if quantity.kind == "upper" else shown


def doubted(quantity: Quantity, doubt: Doubt | None) -> Quantity:
    """The quantity of a domain on which there is a doubt."""
    if doubt is None or quantity.kind == "unknown":
        return quantity
    if doubt.kind == "unknown" or quantity.kind == "infinite":
        return Quantity("unknown", reason=doubt.reason)
    return quantity if quantity.kind == "upper" else replace(quantity, kind="upper", reason=doubt.reason)


def total(quantities: Iterable[Quantity], nothing: Quantity) -> Quantity:
    """The sum, which is `nothing` if there are none."""
    times = Counter(quantity for quantity in quantities if quantity is not nothing)
    if times.total() < 2:
        return next(iter(times), nothing)
    worst = max(times, key=lambda quantity: _SEVERITY.index(quantity.kind))
    values = [quantity.value * k for quantity, k in times.items() if quantity.value is not None]
    counts = [quantity.count * k for quantity, k in times.items() if quantity.count is not None]
    return replace(
        worst,
        _is_total=len(times) > 1 or worst._is_total,
        value=sum(values) if len(values) == len(times) else None,
        count=reduce(add, counts) if len(counts) == len(times) else None,
    )


def scaled(quantity: Quantity, factor: int) -> Quantity:
    value, count = quantity.value, quantity.count
    return (
        quantity if factor == 1 else replace(quantity, value=value and value * factor, count=count and count * factor)
    )


def product(a: Quantity, b: Quantity) -> Quantity:
    worst = max(a, b, key=lambda quantity: _SEVERITY.index(quantity.kind))
    value = 0 if 0 in (a.value, b.value) else a.value and b.value and a.value * b.value
    if worst.kind in ("infinite", "unknown"):
        return Quantity("unknown", reason=worst.reason)
    return replace(worst, value=value, count=a.count and b.count and a.count * b.count, _is_total=True)


class Measure:
    """Counts sets under one setting, equal ones once. `options` are those of `count`."""

    def __init__(
        self,
        setting: Setting,
        endless: str = "the set is unbounded",
        derivation: Derivation | None = None,
        **options: Any,
    ) -> None:
        self.setting, self._derivation = setting, derivation
        self._context = setting.narrowed()
        self._endless = endless
        self._options = options
        self._known: dict[str | Repetition, Quantity] = {}
        self.failures: dict[str, None] = {}

    def times(self, repeats: Repetition) -> Quantity:
        if repeats not in self._known:
            parts = [self.points(part.points, part.doubt, part.outer) for part in repeats.parts]
            found = total(parts, Quantity("exact", 0))
            if found.count is not None:  # or else its terms would be as many as the paths
                found = replace(found, count=found.count._collected())
            self._known[repeats] = found
        return self._known[repeats]

    def points(self, points: isl.Set, doubt: Doubt | None = None, repeats: Repetition | None = None) -> Quantity:
        """A set that passes a limit costs only its own count."""
        if doubt and doubt.kind == "unknown":
            return Quantity("unknown", reason=doubt.reason)
        if repeats:
            return product(self.points(points, doubt), self.times(repeats))
        if self._derivation:
            points = without_unused(points, is_derived)
        if points.dim(PARAM) > _MAX_SHARED_PARAMETERS:
            points = points.drop_unused_params()
        bare = points.flatten().reset_tuple_id()
        for j in range(bare.dim(SET)):
            bare = bare.set_dim_name(SET, j, f"i{j}")
        key = str(bare)
        if key not in self._known:
            try:
                is_affine = not self._derivation or not any(map(is_derived, involved(points)))
                self._known[key] = self.of(points) if is_affine else self._of_derived(points)
            except LimitError as error:
                check_time()
                self._known[key] = Quantity("unknown", reason=error.message)
                self.failures[error.message] = None
        return doubted(self._known[key], doubt)

    def _of_derived(self, points: isl.Set) -> Quantity:
        """If it cannot be counted, the set without the constraints that are in the way gives a bound."""
        assert self._derivation is not None
        found = measured(self._derivation, points, self.setting)
        if isinstance(found, Counted):
            return Quantity("exact", *found, None, self._context)
        if found is None:
            return Quantity("infinite", reason=self._endless)
        self.failures[str(found.doubt)] = None
        bound = self.points(*found)
        is_endless = bound.count is not None and bound.count._as_derived().terms.infinite
        return Quantity("unknown", reason=found.doubt.reason) if is_endless else bound

    def of(self, countable: Countable | Domain) -> Quantity:
        domain, context = Domain.of(countable), self._context
        names = domain.space.names
        at = {name: value for name, value in self.setting.at.items() if name in names}
        special = domain.fixed(at)
        settled = not any(map(special.involves, names)) or all(points.is_empty() for points in special.sets)
        counted = special if self.setting.specialise else domain
        try:
            result, is_general = count(counted, **self._options), True
        except LimitError:
            check_time()
            if not settled or not at or counted is special:
                raise
            result, is_general = count(special, **self._options), False
        try:
            value = int(result({**dict.fromkeys(names, 0), **at})) if settled else None
        except UnboundedError:
            return Quantity("infinite", reason=self._endless)
        if not settled and not (infinite := result._sum.infinite_domain()).is_empty():
            inhabited = reduce(isl.Set.union, map(counted.arguments, counted.sets))
            inhabited = inhabited if context is None else inhabited.intersect_params(context)
            if inhabited.is_subset(infinite) and not inhabited.is_empty():
                return Quantity("infinite", None, result, self._endless, context)
        return Quantity("exact", value, result if is_general else None, None, context)
