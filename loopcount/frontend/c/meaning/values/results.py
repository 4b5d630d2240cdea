"""What an expression can evaluate to. Nothing is worked out until a condition or an address needs it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Generic, NamedTuple, TypeAlias, TypeVar

import islpy as isl

from loopcount.frontend.c.meaning.values import piecewise as pw
from loopcount.frontend.c.reading import syntax as c
from loopcount.frontend.c.reading.types import Floating, Integer
from loopcount.limits import chained
from loopcount.program.parts import Doubt, worst

T = TypeVar("T", covariant=True)


class Lazy(Generic[T]):
    """Plain Python, since a long chain of these would overflow the C stack under functools.cache.

    If it is asked for while it is being made, as an address in a loop may be, it gives what `meanwhile` does.
    """

    __slots__ = ("_make", "_meanwhile", "_value")
    _value: T

    def __init__(self, make: Callable[[], T], meanwhile: Callable[[], T] | None = None) -> None:
        self._make: Callable[[], T] | None = make
        self._meanwhile = meanwhile

    def __call__(self) -> T:
        if make := self._make:
            if make is self._meanwhile:
                return make()
            self._make = self._meanwhile or make
            try:
                self._value, make = chained(make), None
            finally:
                self._make = make
        return self._value


@dataclass(frozen=True)
class Ordinal(Floating):
    """The type of a number that is held as its place among all doubles. Order, sign and zero are those of that."""


@dataclass(frozen=True, slots=True)
class Value:
    """An integer. Its type is floating where it is held in a double, as in floor((double) n / 32)."""

    function: pw.Function
    type: Integer | Floating


@dataclass(frozen=True, slots=True, eq=False)
class Opaque:
    """A value outside the model. `cause` completes a sentence such as "the bound of loop i ..."."""

    cause: str
    node: c.Node | None = None
    needs: frozenset[str] = frozenset()
    hint: str | None = None

    def doubt(self, subject: str, at: c.Node) -> Doubt:
        inside = self.node is not None and self.node in c.walk(at)
        location = (self.node if self.node and inside else at).span.location()
        return Doubt("upper", f"{subject} {self.cause}", location, self.needs, self.hint)


# What memory holds where nothing more is known. A load replaces it by a cause that names what was read.
DATA = Opaque("depends on data")


class Row(NamedTuple):
    """The unit of a subscript that steps over arrays of this rank. Its size may be a product of parameters."""

    rank: int
    lengths: tuple[Hashable, ...]
    size: Thunk

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Row) and self[:2] == other[:2]

    def __hash__(self) -> int:
        return hash(self[:2])


@dataclass(frozen=True, slots=True)
class Instance:
    """The unit of the index that chooses among the blocks of memory that one object stands for."""

    position: int


# An Opaque unit is one unknown number of bytes, so that two addresses which share it can still be compared.
Unit: TypeAlias = "Row | Instance | Opaque"


@dataclass(frozen=True, slots=True)
class Offset:
    """`bytes` plus a multiple of each unit. Rows are kept apart because one cache model pads them.

    It stays `within` a range of bytes if it was made from an array that is a member at a known place.
    """

    bytes: pw.Function = 0
    units: Mapping[Unit, pw.Function] = field(default_factory=dict)
    within: tuple[int, int] | None = None
    in_member: bool = False

    def parts(self) -> dict[Unit | None, pw.Function]:
        return dict([(None, self.bytes), *self.units.items()])

    def with_parts(self, parts: Mapping[Unit | None, pw.Function]) -> Offset:
        return replace(self, bytes=parts[None], units={unit: f for unit, f in parts.items() if unit is not None})


@dataclass(frozen=True, slots=True, eq=False)
class Address:
    """An object's number and an offset into it. The null pointer has the number 0."""

    target: pw.Function
    offset: Callable[[], Offset]


class Aggregate:
    """The value of a struct, which `memory` defines."""


Result: TypeAlias = Value | Address | Aggregate | Opaque
Thunk: TypeAlias = Callable[[], Result]

NULL = Address(0, Offset)


def known(result: Result) -> Thunk:
    return lambda: result


def adrift(cause: Opaque) -> Offset:
    """An offset of which nothing is known."""
    return Offset(0, {replace(cause): 1})


class Case(NamedTuple):
    """A value, where control comes from the iterations in `reach`, or under a doubt from some of them."""

    result: Result
    reach: isl.Set
    doubt: Doubt | None = None


def either(cases: Sequence[Case], what: str) -> Result:
    """The value that is each case's where control comes from that case."""
    cases = [case for case in cases if not case.reach.is_empty()] or cases[:1]
    results = [case.result for case in cases]
    first, doubt = results[0], worst(*[case.doubt for case in cases])
    if all(result is first for result in results):
        return first
    where = f"the condition on line {doubt.location.line}" if doubt and doubt.location else "data"
    undecided = Opaque(f"depends on {what}, which {where} decides", None, *((doubt.needs, doubt.hint) if doubt else ()))
    reaches = [case.reach for case in cases]
    if len(values := [result for result in results if isinstance(result, Value)]) == len(cases):
        is_mixed = len({isinstance(value.type, Ordinal) for value in values}) > 1
        function = None if is_mixed else _joined([value.function for value in values], reaches)
        return undecided if function is None else Value(function, values[0].type)
    if len(addresses := [result for result in results if isinstance(result, Address)]) < len(cases):
        return next((result for result in results if isinstance(result, Opaque)), undecided)
    target = _joined([address.target for address in addresses], reaches)
    return undecided if target is None else Address(target, Lazy(lambda: _either_offset(addresses, reaches, undecided)))


def _either_offset(addresses: Sequence[Address], reaches: Sequence[isl.Set], undecided: Opaque) -> Offset:
    offsets, parts = [address.offset() for address in addresses], {}
    for unit in dict.fromkeys(unit for offset in offsets for unit in offset.parts()):
        try:
            function = _joined([offset.parts().get(unit, 0) for offset in offsets], reaches)
        except pw.TooManyPartsError:
            function = None
        if function is None:
            return adrift(undecided)
        parts[unit] = function
    alike = [(offset.within, offset.in_member) == (offsets[0].within, offsets[0].in_member) for offset in offsets]
    return (offsets[0] if all(alike) else Offset()).with_parts(parts)


def _joined(functions: Sequence[pw.Function], reaches: Sequence[isl.Set]) -> pw.Function | None:
    """None if two of them differ where their sets overlap."""
    result, covered = functions[0], reaches[0]
    for f, reach in zip(functions[1:], reaches[1:]):
        if f is not result:
            if not covered.is_disjoint(reach):
                if not pw.is_zero(pw.subtract(f, result), covered.intersect(reach)):
                    return None
                reach = pw.difference(reach, covered)
            result = result if reach.is_empty() else pw.choose(result, covered, f, reach)
            pw.check_intricacy(result)
        covered = pw.simplified(covered.union(reach))
    return result
