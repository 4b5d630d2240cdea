"""Memory as the history of what has changed it. A load looks back through that for what decides its cell."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import islpy as isl

from loopcount.frontend.c.meaning.memory.objects import Cell, Object, Objects
from loopcount.frontend.c.meaning.values import piecewise as pw
from loopcount.frontend.c.meaning.values import reals
from loopcount.frontend.c.meaning.values.addresses import added, distance, in_bytes
from loopcount.frontend.c.meaning.values.arithmetic import convert
from loopcount.frontend.c.meaning.values.places import Place
from loopcount.frontend.c.meaning.values.results import (
    DATA,
    NULL,
    Address,
    Aggregate,
    Case,
    Offset,
    Opaque,
    Ordinal,
    Result,
    Thunk,
    Value,
    either,
)
from loopcount.frontend.c.reading import syntax as c
from loopcount.frontend.c.reading.layout import size_of
from loopcount.frontend.c.reading.types import Floating, Integer, Pointer, Type
from loopcount.limits import chained, check_time
from loopcount.program.parts import Doubt, worst
from loopcount.sets.from_isl import SET


class Memory:
    """All of memory, after one more event than `previous`."""

    def __init__(self, previous: Memory | None) -> None:
        self.previous = previous

    def read(self, cell: Cell) -> Result | None:
        """None if the event leaves the cell as it was."""
        raise NotImplementedError

    def may_write(self, cell: Cell) -> bool:
        return False

    def may_reach(self, cell: Cell) -> bool:
        """Whether it may write any part of the cell's object."""
        return self.may_write(cell)

    def sources(self) -> Sequence[Memory]:
        return [self.previous] if self.previous else []


def load(memory: Memory | None, cell: Cell) -> Result:
    check_time()
    passed, result = list[Memory](), None
    while result is None:
        assert memory is not None
        if (result := cell.memo.get(memory)) is None:
            result = memory.read(cell)
            if not isinstance(memory, Store) or result is not None or not passed:
                passed.append(memory)
        memory = memory.previous
    cell.memo.update(dict.fromkeys(passed, result))
    return result


def events(ends: Sequence[Memory], start: Memory) -> Iterator[Memory]:
    """Those after `start` that lead to one of the `ends`."""
    pending, seen = list(ends), {start}
    while pending:
        if (memory := pending.pop()) not in seen:
            seen.add(memory)
            yield memory
            pending += memory.sources()


class State(NamedTuple):
    """Control is here at the iterations in `reach`, or under a doubt at some of them.

    The doubt counts from the start of the innermost loop's iteration. What memory holds is right on `reach` alone.
    """

    reach: isl.Set
    memory: Memory
    doubt: Doubt | None = None

    def at(self, reach: isl.Set) -> State:
        return self._replace(reach=reach)

    def nowhere(self) -> State:
        return self.at(isl.Set.empty(self.reach.get_space()))

    def doubted(self, doubt: Doubt | None) -> State:
        return self._replace(doubt=worst(self.doubt, doubt))


class Merge(Memory):
    """Control comes from any of the states."""

    def __init__(self, states: Sequence[State]) -> None:
        super().__init__(None)
        self._states = states

    def read(self, cell: Cell) -> Result:
        results = chained(lambda: [load(state.memory, cell) for state in self._states])
        if all(result is results[0] for result in results):
            return results[0]
        cases = [Case(result, read_on(cell, state.reach), state.doubt) for result, state in zip(results, self._states)]
        return either(cases, cell.object.name)

    def among(self, read: Callable[[Memory], Result], reach: isl.Set, what: str) -> Result | None:
        """What is read in the states that lead to these iterations, if any do."""
        states = [s for s in self._states if s.reach.dim(SET) != reach.dim(SET) or not s.reach.is_disjoint(reach)]
        return either([Case(read(s.memory), s.reach, s.doubt) for s in states], what) if states else None

    def sources(self) -> Sequence[Memory]:
        return [state.memory for state in self._states]


def read_on(cell: Cell, reach: isl.Set) -> isl.Set:
    """The iterations at which the cell is read, as far as they follow on these."""
    if cell.reach is None:
        return reach
    depth = max(reach.dim(SET), cell.reach.dim(SET))
    return pw.deepened(reach, depth).intersect(pw.deepened(cell.reach, depth))


class Unset(Opaque):
    """The value of a variable that nothing has set, on some paths at least."""


def load_on(memory: Memory, cell: Cell, reach: isl.Set) -> Result:
    """As `load`, leaving out the paths that do not lead to these iterations if the cell is not set on all."""
    if not isinstance(value := load(memory, cell), Unset) or not cell.is_fixed:
        return value
    found: dict[Memory, Result] = {}

    def on_the_paths(last: Memory) -> Result:
        while isinstance(result := load(last, cell), Unset) and isinstance(last, Store | Havoc):
            if last.may_write(cell) or not last.previous:
                break
            last = last.previous
        if not isinstance(result, Unset) or not isinstance(last, Merge):
            return result
        if last not in found:
            found[last] = last.among(on_the_paths, reach, cell.object.name) or result
        return found[last]

    return on_the_paths(memory)


class Focus(Memory):
    """Nothing changes, but what follows is reached only at these iterations."""

    def __init__(self, previous: Memory, reach: isl.Set) -> None:
        super().__init__(previous)
        self._memory, self._reach = previous, reach

    def read(self, cell: Cell) -> Result:
        return load_on(self._memory, cell, self._reach)


class Havoc(Memory):
    """Code that is not followed may change the objects that it `hits`."""

    def __init__(self, previous: Memory, hits: Callable[[Object], bool], cause: Callable[[Cell], Result]) -> None:
        super().__init__(previous)
        self._hits, self._cause = hits, cause

    def read(self, cell: Cell) -> Result | None:
        return self._cause(cell) if self.may_write(cell) else None

    def may_write(self, cell: Cell) -> bool:
        return not cell.object.is_constant and self._hits(cell.object)


@dataclass(frozen=True, slots=True, eq=False)
class Copy(Aggregate):
    """The bytes from an address on, as they were."""

    memory: Memory
    source: Address


class _Zeros(Aggregate):
    pass


ZEROS = _Zeros()


def zero(type_: Type) -> Result:
    if isinstance(type_, Floating):
        return Value(0, Ordinal(type_.size))
    return Value(0, type_) if isinstance(type_, Integer) else NULL


def reinterpreted(at: Place, value: Result, type_: Type, node: c.Node) -> Result:
    """A value that is stored with one type and loaded with another of its size."""
    if isinstance(value, Value) and isinstance(type_, Integer) and isinstance(value.type, Integer):
        return convert(at, value, type_, node, "load")
    if isinstance(type_, Floating) or isinstance(value, reals.Between):
        return reals.stored(at.integers, value, type_) or (value if type(value) is Opaque else DATA)
    return value if isinstance(value, Opaque) or (isinstance(value, Address) and isinstance(type_, Pointer)) else DATA


class Write(NamedTuple):
    """`width` bytes get a value of this type. `variable` is set if they are in one that the code names."""

    address: Thunk
    type: Type
    width: int | Thunk
    value: Thunk
    node: c.Node
    variable: Object | None = None


class Store(Memory):
    def __init__(self, previous: Memory, write: Write, at: Place, objects: Objects) -> None:
        super().__init__(previous)
        self.write, self.at, self._objects = write, at, objects

    def may_write(self, cell: Cell) -> bool:
        """In any iteration. A cell that moves may be where the store was in another one."""
        if cell.is_fixed or not self.may_reach(cell):
            return self._overlap(cell) is not None
        address = self.write.address()
        is_direct = isinstance(address, Address) and cell.object in self._objects.targets(address)
        return not (isinstance(address, Address) and is_direct and self._is_apart(address.offset(), cell))

    def _is_apart(self, offset: Offset, cell: Cell) -> bool:
        own, other = _range(offset, self.write.width), _range(cell.offset, cell.width)
        return bool(own and other and (own[1] <= other[0] or other[1] <= own[0]))

    def may_reach(self, cell: Cell) -> bool:
        item, write = cell.object, self.write
        if not item.is_addressed or item.is_constant or (write.variable and item.kind != "outside"):
            return write.variable is item
        if write.variable:
            if not item.may_be(write.variable):
                return False
        elif isinstance(address := write.address(), Address):
            targets = self._objects.targets(address)
            is_unsure = any(t.may_be(item) or (item.is_kept and t.kind == "outside") for t in targets)
            if item in targets or not is_unsure:
                return item in targets
        # The pointer may lead anywhere, but C lets a store change only what has its type, unless it stores bytes.
        if isinstance(write.type, Floating):
            return isinstance(cell.type, Floating)
        return not isinstance(write.type, Integer | Pointer) or size_of(write.type) in (1, cell.width)

    def _overlap(self, cell: Cell) -> tuple[isl.Set, pw.Function, pw.Function] | Opaque | None:
        """Where the store covers part of the cell, with the cell's offset from the store's, and the store's width."""
        if not self.may_reach(cell):
            return None
        write, item = self.write, cell.object
        if (
            write.variable is item
            and isinstance(item.type, Integer | Pointer)
            and cell.type == item.type
            and cell.is_fixed
        ):
            return self.at.reach, 0, cell.width
        unsure = Opaque(f"depends on {item.name}, which line {write.node.span.first.line} may change")
        address = write.address()
        if not isinstance(address, Address) or item not in self._objects.targets(address):
            return unsure
        if self._is_apart(offset := address.offset(), cell):
            return None
        gap = distance(cell.offset, offset, write.node)
        size = Value(write.width, Integer(64, True)) if isinstance(write.width, int) else write.width()
        if not isinstance(gap, Value) or not isinstance(size, Value):
            needs = [cause.needs for cause in (gap, size) if isinstance(cause, Opaque)]
            return (
                DATA
                if item.is_array and not cell.is_fixed
                else Opaque(unsure.cause, None, frozenset[str]().union(*needs))
            )
        where = read_on(cell, self.at.reach)
        if not isinstance(address.target, int):
            where = pw.zero(pw.subtract(address.target, item.number), where)
        where = pw.negative(pw.subtract(gap.function, size.function), where)
        where = pw.nonnegative(pw.add(gap.function, cell.width - 1), where)
        is_dead = where is self.at.reach  # the value of a variable matters even in code that never runs
        return None if not is_dead and where.is_empty() else (where, gap.function, size.function)

    def read(self, cell: Cell) -> Result | None:
        overlap = self._overlap(cell)
        if not isinstance(overlap, tuple):
            return overlap
        where, gap, width = overlap
        value = self.value_at(cell, where, gap, width)
        if where is self.at.reach or isinstance(value, Opaque):
            return value
        if (elsewhere := pw.difference(read_on(cell, self.at.reach), where)).is_empty():
            return value
        return either([Case(value, where), Case(load(self.previous, cell), elsewhere)], cell.object.name)

    def value_at(self, cell: Cell, where: isl.Set, gap: pw.Function, width: pw.Function) -> Result:
        value = self.write.value()
        if not isinstance(value, Aggregate):
            fits = pw.alike(width, cell.width) and pw.is_zero(gap, where)
            return (
                reinterpreted(self.at, value, cell.type, self.write.node) if fits or value is DATA else _unread(value)
            )
        beyond = pw.subtract(pw.subtract(width, cell.width), gap)
        if not pw.negative(gap, where).is_empty() or not pw.negative(beyond, where).is_empty():
            return DATA
        if not isinstance(value, Copy):
            return zero(cell.type)
        sources = self._objects.targets(value.source)
        offset = added(value.source.offset(), None, gap)
        return load(value.memory, sources[0].cell(offset, cell.type, where)) if len(sources) == 1 else DATA


def _unread(value: Result) -> Opaque:
    return value if type(value) is Opaque else DATA


def _range(offset: Offset, width: int | Thunk) -> tuple[int, int] | None:
    start = in_bytes(offset)
    if isinstance(start, int) and callable(width) and isinstance(size := width(), Value):
        width = size.function if isinstance(size.function, int) else width
    return (start, start + width) if isinstance(start, int) and isinstance(width, int) else offset.within
