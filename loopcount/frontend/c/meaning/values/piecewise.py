"""Piecewise quasi-affine functions of the loop iterators and the parameters, and the sets that they cut out.

A function may have fewer dimensions than the set that it meets: it then ignores the inner iterators.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextvars import ContextVar
from functools import cache, partial, reduce
from math import gcd
from typing import NamedTuple, TypeAlias

import islpy as isl

from loopcount.formulas.derived import definitions
from loopcount.limits import check_time
from loopcount.sets.from_isl import DIV, IN, PARAM, SET, integer
from loopcount.sets.interruptible import attempted, interruptible
from loopcount.sets.operations import coalesced, isl_value
from loopcount.sets.parameters import involved as involved

MAX_PARTS = 256
_MAX_LEAVES = 64
# Counting slows down steeply with the floors of a set whose parts overlap.
_MAX_FLOORS = 96
_LOOK = 100_000  # of isl's operations

max_parts = ContextVar("max_parts", default=MAX_PARTS)


class TooManyPartsError(Exception):
    """A set or a function has more parts than `max_parts` allows, or too many floors."""


class Extremum(NamedTuple):
    """The maximum or minimum of its parts. Left unsplit, so that i <= min(a, b) is one conjunction."""

    is_max: bool
    parts: tuple[Function, ...]


Function: TypeAlias = "int | isl.PwAff | Extremum"


@cache
def universe(depth: int) -> isl.Set:
    return isl.Set.universe(isl.Space.set_alloc(isl.DEFAULT_CONTEXT, 0, depth))


def parameter(name: str) -> isl.PwAff:
    space = isl.Space.set_alloc(isl.DEFAULT_CONTEXT, 1, 0).set_dim_name(PARAM, 0, name)
    return isl.PwAff.var_on_domain(isl.LocalSpace.from_space(space), PARAM, 0)


@cache
def iterator(position: int) -> isl.PwAff:
    return isl.PwAff.var_on_domain(isl.LocalSpace.from_space(universe(position + 1).get_space()), SET, position)


def deepened(points: isl.Set, depth: int) -> isl.Set:
    return points.add_dims(SET, depth - points.dim(SET)) if depth > points.dim(SET) else points


def simplified(points: isl.Set) -> isl.Set:
    check_time((50 + 10 * points.dim(PARAM)) * points.n_basic_set() ** 2)
    limit = max_parts.get()
    if points.n_basic_set() > 4 * limit or (points := coalesced(points)).n_basic_set() > limit:
        raise TooManyPartsError
    return points


def check_intricacy(item: Function | isl.Set) -> None:
    if isinstance(item, isl.Set):
        if item.involves_locals() and sum([part.dim(DIV) for part in item.get_basic_sets()]) > _MAX_FLOORS:
            raise TooManyPartsError
    elif isinstance(item, isl.PwAff) and item.n_piece() > 2:
        floors = [aff.dim(DIV) + sum([p.dim(DIV) for p in where.get_basic_sets()]) for where, aff in item.get_pieces()]
        if len(floors) > max_parts.get() or sum(floors) > _MAX_FLOORS:
            raise TooManyPartsError


def difference(points: isl.Set, other: isl.Set) -> isl.Set:
    """With existentials this can take isl very long, so it is kept under the time limits."""
    return simplified(interruptible(partial(points.subtract, other), points.get_ctx()))


def explicit(points: isl.Set) -> isl.Set:
    """With floors in place of existentials."""
    return simplified(interruptible(points.compute_divs, points.get_ctx()))


def flat(f: Function, depth: int) -> isl.PwAff:
    """As one isl function of `depth` iterators."""
    if isinstance(f, int):
        return isl.PwAff.val_on_domain(universe(depth), isl_value(f))
    if isinstance(f, Extremum):
        return reduce(isl.PwAff.max if f.is_max else isl.PwAff.min, [flat(part, depth) for part in f.parts])
    missing = depth - f.dim(IN)
    return f.add_dims(IN, missing) if missing > 0 else f.drop_dims(IN, depth, -missing) if missing else f


def _leaves(f: Function) -> list[isl.PwAff | int]:
    return [leaf for part in f.parts for leaf in _leaves(part)] if isinstance(f, Extremum) else [f]


def depth_of(*functions: Function) -> int:
    return max((leaf.dim(IN) for f in functions for leaf in _leaves(f) if not isinstance(leaf, int)), default=0)


def parameters_of(f: Function) -> frozenset[str] | None:
    """The parameters on which f depends, or None if it depends on an iterator too."""
    leaves = [leaf for leaf in _leaves(f) if not isinstance(leaf, int)]
    if any(leaf.involves_dims(IN, 0, leaf.dim(IN)) for leaf in leaves):
        return None
    names = frozenset(name for leaf in leaves for name in involved(leaf))
    return None if any(map(definitions.depth_of, names)) else names


def mentioned(item: Function | isl.Set | isl.Map) -> list[str]:
    """The parameters that went into it, whether or not it still depends on them."""
    leaves = (
        [item] if isinstance(item, isl.Set | isl.Map) else [leaf for leaf in _leaves(item) if not isinstance(leaf, int)]
    )
    return [str(leaf.get_dim_name(PARAM, j)) for leaf in leaves for j in range(leaf.dim(PARAM))]


def numbers(f: Function) -> list[int]:
    """The values of a function that is constant on each of its pieces."""
    pieces = [] if isinstance(f, int) else flat(f, depth_of(f)).get_pieces()
    return [f] if isinstance(f, int) else sorted({integer(aff.get_constant_val()) for _, aff in pieces})


def constant(f: Function, within: isl.Set) -> int | None:
    """Its one value on the set, if it has one and the set is not empty."""
    if isinstance(f, int):
        return f
    g = flat(f, within.dim(SET)).intersect_domain(within)
    point = g.domain().sample_point()
    if point.is_void():
        return None
    number = integer(g.eval(point))
    return number if is_zero(subtract(f, number), within) else None


def is_zero(f: Function, within: isl.Set) -> bool:
    if isinstance(f, int):
        return not f or within.is_empty()
    return within.is_subset(flat(f, within.dim(SET)).zero_set())


def alike(f: Function, g: Function) -> bool:
    """True only if they are equal everywhere."""
    if isinstance(f, int) or isinstance(g, int):
        return isinstance(f, int) and isinstance(g, int) and f == g
    depth = depth_of(f, g)
    return f is g or flat(f, depth).is_equal(flat(g, depth))


def uses_iterators(f: Function) -> bool:
    return parameters_of(f) is None


def key(f: Function) -> int | str:
    """Equal only for functions that are alike."""
    if isinstance(f, int):
        return f
    g = flat(f, depth_of(f) * uses_iterators(f))
    return str(g.drop_unused_params())


def primitive(f: Function) -> Function:
    """With the same sign, and with no factor that all its coefficients share."""
    if not isinstance(f, isl.PwAff) or not f.isa_aff() or (aff := f.as_aff()).dim(DIV):
        return f
    values = [aff.get_coefficient_val(kind, j) for kind in (PARAM, IN) for j in range(aff.dim(kind))]
    return f.scale_down_val(isl_value(gcd(*map(integer, [aff.get_constant_val(), *values])) or 1))


def folded(f: isl.PwAff) -> Function:
    if f.n_piece() == 1 and f.is_cst():
        return integer(f.get_pieces()[0][1].get_constant_val())
    return f


def extremum(is_max: bool, parts: Iterable[Function]) -> Function:
    spread = [q for p in parts for q in (p.parts if isinstance(p, Extremum) and p.is_max == is_max else (p,))]
    numbers = [part for part in spread if isinstance(part, int)]
    kept = [part for part in spread if not isinstance(part, int)] + sorted(numbers, reverse=is_max)[:1]
    if len(kept) < 2:
        return kept[0]
    whole = Extremum(is_max, tuple(kept))
    return whole if len(_leaves(whole)) <= 2 * _MAX_LEAVES else folded(flat(whole, depth_of(whole)).coalesce())


def _monotone(f: Extremum, apply: Callable[[Function], Function], *, increasing: bool = True) -> Function:
    return extremum(f.is_max == increasing, map(apply, f.parts))


def add(f: Function, g: Function) -> Function:
    if isinstance(f, int):
        if isinstance(g, int):
            return f + g
        f, g = g, f
    if isinstance(g, int) and isinstance(f, isl.PwAff):
        return folded(f.add_constant_val(isl_value(g))) if g else folded(f)
    if isinstance(f, Extremum) and len(_leaves(f)) * len(_leaves(g)) <= _MAX_LEAVES:
        return _monotone(f, lambda part: add(part, g))
    if isinstance(g, Extremum) and len(_leaves(f)) * len(_leaves(g)) <= _MAX_LEAVES:
        return add(g, f)
    depth = depth_of(f, g)
    return folded(flat(f, depth).add(flat(g, depth)))


def scale(f: Function, factor: int) -> Function:
    if isinstance(f, int):
        return f * factor
    if isinstance(f, Extremum):
        return _monotone(f, lambda part: scale(part, factor), increasing=factor > 0)
    return f.scale_val(isl_value(factor)) if factor else 0


def subtract(f: Function, g: Function) -> Function:
    return add(f, scale(g, -1))


def multiply(f: Function, g: Function) -> Function | None:
    """None unless one of them is constant on each of its pieces."""
    if isinstance(g, int):
        return scale(f, g)
    if isinstance(f, int):
        return scale(g, f)
    if any(isinstance(h, isl.PwAff) and h.is_cst() for h in (f, g)):
        depth = depth_of(f, g)
        return flat(f, depth).mul(flat(g, depth))
    return None


def floor_divide(f: Function, divisor: int) -> Function:
    if divisor < 0:
        return floor_divide(scale(f, -1), -divisor)
    if isinstance(f, int):
        return f // divisor
    if isinstance(f, Extremum):
        return _monotone(f, lambda part: floor_divide(part, divisor))
    return f.scale_down_val(isl_value(divisor)).floor()


def ceil_divide(f: Function, divisor: int) -> Function:
    return scale(floor_divide(scale(f, -1), divisor), -1)


def modulo(f: Function, divisor: int) -> Function:
    """In [0, divisor)."""
    return f % divisor if isinstance(f, int) else flat(f, depth_of(f)).mod_val(isl_value(divisor))


def nonnegative(f: Function, within: isl.Set) -> isl.Set:
    if isinstance(f, int):
        return within if f >= 0 else isl.Set.empty(within.get_space())
    if not isinstance(f, Extremum):
        return simplified(within.intersect(flat(f, within.dim(SET)).nonneg_set()))
    if f.is_max:
        return simplified(reduce(isl.Set.union, [nonnegative(part, within) for part in f.parts]))
    return reduce(lambda points, part: nonnegative(part, points), f.parts, within)


def negative(f: Function, within: isl.Set) -> isl.Set:
    return nonnegative(subtract(-1, f), within)


def zero(f: Function, within: isl.Set) -> isl.Set:
    return simplified(within.intersect(flat(f, within.dim(SET)).zero_set()))


def bounded(points: isl.Set, name: str, low: int, high: int | None) -> isl.Set:
    """Where the parameter is within these."""
    if points.find_dim_by_name(PARAM, name) < 0:
        points = points.add_dims(PARAM, 1).set_dim_name(PARAM, points.dim(PARAM), name)
    position = points.find_dim_by_name(PARAM, name)
    points = points.lower_bound_val(PARAM, position, isl_value(low))
    return points if high is None else points.upper_bound_val(PARAM, position, isl_value(high))


def outside(f: Function, low: int, high: int, within: isl.Set) -> isl.Set:
    return negative(subtract(f, low), within).union(negative(subtract(high, f), within))


def nonzero(f: Function, within: isl.Set) -> isl.Set:
    return simplified(negative(f, within).union(negative(scale(f, -1), within)))


def restricted(f: Function, within: isl.Set) -> Function:
    """Equal to f on the set, and without the pieces that miss it."""
    if not isinstance(f, isl.PwAff) or f.n_piece() < 2:
        return f
    depth = max(within.dim(SET), f.dim(IN))
    within = deepened(within, depth)
    met = [(domain, aff) for domain, aff in flat(f, depth).get_pieces() if not domain.is_disjoint(within)]
    return folded(isl.PwAff.from_aff(met[0][1])) if len(met) == 1 else f


def join(f: Function, where_f: isl.Set, g: Function, where_g: isl.Set) -> Function:
    """f on one set and g on another, disjoint one."""
    depth = max(where_f.dim(SET), where_g.dim(SET), depth_of(f, g))
    f, g = [flat(h, depth).intersect_domain(deepened(where, depth)) for h, where in ((f, where_f), (g, where_g))]
    return folded(f.union_add(g))


def _is_seen_within(points: isl.Set, other: isl.Set) -> bool:
    """False also if that takes isl long to tell, as it can with nested floors."""
    return bool(attempted(partial(points.is_subset, other), points.get_ctx(), _LOOK))


def choose(f: Function, where_f: isl.Set, g: Function, where_g: isl.Set) -> Function:
    """As `join`, but sees the one formula, minimum or maximum that a macro such as floord spells in two cases."""
    if f is g or (isinstance(f, int) and isinstance(g, int)):
        return f if alike(f, g) else join(f, where_f, g, where_g)
    for h, elsewhere in ((f, where_g), (g, where_f)):
        limited = [leaf for leaf in _leaves(h) if not isinstance(leaf, int) and not leaf.isa_aff()]
        if not all(_is_seen_within(elsewhere, flat(leaf, elsewhere.dim(SET)).domain()) for leaf in limited):
            return join(f, where_f, g, where_g)
    excess = subtract(f, g)
    f_above, g_above = [negative(excess, where).is_empty() for where in (where_f, where_g)]
    f_below, g_below = [negative(scale(excess, -1), where).is_empty() for where in (where_f, where_g)]
    if g_above and g_below:
        return f
    if f_above and f_below:
        return g
    if (f_above and g_below) or (f_below and g_above):
        return extremum(f_above, (f, g))
    return join(f, where_f, g, where_g)
