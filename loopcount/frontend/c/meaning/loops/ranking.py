"""Bounds on loops that data decides, from something that each iteration makes smaller under any branch.

One iteration is executed on symbols, with one more for each decision that data makes. A rank is an expression that is
at least 0 whenever the loop goes round. If it falls by k or more each time, or is halved, that bounds the iterations.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial, reduce
from typing import NamedTuple

import islpy as isl

from loopcount.formulas.derived.definitions import Definitions
from loopcount.frontend.c.meaning.loops.iteration import Assumed, Body
from loopcount.frontend.c.meaning.memory.history import State, load
from loopcount.frontend.c.meaning.memory.objects import Cell
from loopcount.frontend.c.meaning.values import derived
from loopcount.frontend.c.meaning.values import piecewise as pw
from loopcount.frontend.c.meaning.values.places import Frame, Place
from loopcount.frontend.c.meaning.values.results import Value
from loopcount.sets.from_isl import IN, PARAM, SET, integer
from loopcount.sets.parameters import forgotten


class Counter(NamedTuple):
    """A variable on entry to the loop, and after an iteration at whose top it is a symbol."""

    initial: pw.Function
    following: pw.Function


class Bound(NamedTuple):
    """The loop goes round at most so many times. If `is_tested_first`, its body starts no more often either."""

    rounds: pw.Function
    is_tested_first: bool


def limits(body: Body, top: State, initial: Mapping[Cell, Value], t: pw.Function) -> tuple[isl.Set, isl.Set] | None:
    """Sets that hold the tops and the starts of the body that are reached. `t` numbers the iterations."""
    integers, depth = body.machine.integers, top.reach.dim(SET)
    checks, requirements = len(integers.checks), len(integers.requirements)
    symbols = {cell: integers.unknown(depth) for cell in initial}
    values = {cell: Value(pw.parameter(name), initial[cell].type) for cell, name in symbols.items()}
    frame = Frame(body.outer, explores=True)
    again, starts = body.later(top._replace(memory=Assumed(top.memory, values)), frame)
    counters = {
        name: Counter(initial[cell].function, end.function)
        for cell, name in symbols.items()
        if isinstance(
            end := Place(integers, again.reach, frame).lazily(body.node, partial(load, again.memory, cell))(), Value
        )
    }
    del integers.requirements[requirements:]
    assert integers.definitions is not None
    frame.alive = held = _invariant(counters, top.reach, again.reach)
    if not (found := _bounds(integers.definitions, counters, held, starts.reach, again.reach)):
        del integers.checks[checks:]
        return None
    tops = starts_at = pw.universe(depth)
    for rounds, is_tested_first in found:
        tops = pw.nonnegative(pw.subtract(pw.extremum(True, [rounds, 0]), t), tops)
        last = pw.add(rounds, -1) if is_tested_first else pw.extremum(True, [rounds, 0])
        starts_at = pw.nonnegative(pw.subtract(last, t), starts_at)
    return tops, starts_at


def _invariant(counters: Mapping[str, Counter], top: isl.Set, again: isl.Set) -> isl.Set:
    """The part of `top` where each counter that never rises, or never falls, is on that side of its initial value."""
    claims = [
        [pw.scale(pw.subtract(value, initial), sign) for value in (pw.parameter(name), following)]
        for name, (initial, following) in counters.items()
        for sign in (1, -1)
    ]
    while True:
        held = reduce(lambda points, claim: pw.nonnegative(claim[0], points), claims, top)
        kept = [claim for claim in claims if pw.negative(claim[1], again.intersect(held)).is_empty()]
        if len(kept) == len(claims):
            return held
        claims = kept


def _bounds(
    definitions: Definitions, counters: Mapping[str, Counter], held: isl.Set, starts: isl.Set, again: isl.Set
) -> list[Bound]:
    """From the invariant, the iterations at which the body starts, and those that go round again."""
    ranks = _ranks(again, counters)
    starts, again, found = starts.intersect(held), again.intersect(held), list[Bound]()
    for rank in [*ranks, *([reduce(pw.add, ranks)] if len(ranks) > 1 else [])]:
        first, following = [_at(rank, {name: c[k] for name, c in counters.items()}) for k in (0, 1)]
        is_tested_first = pw.negative(rank, starts).is_empty()
        if pw.negative(pw.subtract(rank, pw.add(pw.scale(following, 2), 1)), again).is_empty():
            return [Bound(pw.add(derived.applied(definitions, "log", 2, pw.add(first, 1)), 1), is_tested_first)]
        falls = pw.flat(pw.subtract(rank, following), again.dim(SET)).intersect_domain(again)
        # isl writes floor(i/2) as i/2 where i is even, but optimises no fractions.
        least = [where.min_val(aff.floor()) for where, aff in falls.get_pieces() if not where.is_empty()]
        if least and all(value.is_int() and value.is_pos() for value in least):
            found.append(Bound(pw.add(pw.floor_divide(first, min(map(integer, least))), 1), is_tested_first))
    return found


def _ranks(again: isl.Set, counters: Mapping[str, Counter]) -> list[pw.Function]:
    """The constraints on the counters that hold wherever the loop goes round."""
    depth = again.dim(SET)
    unknown = [name for name in derived.varying(again, depth) if name not in counters]
    hull = forgotten(again, unknown).eliminate(SET, depth - 1, 1).remove_divs().simple_hull()
    ranks = [isl.PwAff.from_aff(c.get_aff()).drop_dims(IN, depth - 1, 1) for c in hull.get_constraints()]
    return [rank for rank in ranks if not counters.keys().isdisjoint(pw.involved(rank))]


def _at(rank: pw.Function, values: Mapping[str, pw.Function]) -> pw.Function:
    [(_, aff)], result = pw.flat(rank, pw.depth_of(rank)).get_pieces(), rank
    for name, value in values.items():
        if (j := aff.find_dim_by_name(PARAM, name)) >= 0:
            change = pw.subtract(value, pw.parameter(name))
            result = pw.add(result, pw.scale(change, integer(aff.get_coefficient_val(PARAM, j))))
    return result
