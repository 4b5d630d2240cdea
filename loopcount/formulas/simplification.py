"""Make a closed form short: simplify each formula on its domain, and merge pieces where formulas agree."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import islpy as isl

from loopcount.algebra.affine import Floor, atom_order, variable
from loopcount.algebra.nesting import troubles_isl
from loopcount.algebra.periodic import length, reduce_floors
from loopcount.algebra.quasipolynomial import QuasiPolynomial
from loopcount.formulas.closed_form import Piece, join_equal
from loopcount.formulas.normal_form.floors import fewest_floors
from loopcount.formulas.normal_form.frame import range_of, vanishes
from loopcount.limits import check_time
from loopcount.sets.from_isl import read_conditions, read_polynomial
from loopcount.sets.operations import coalesced
from loopcount.sets.space import Space

# Tidying is a courtesy to readers. It is skipped where the result is too long to read, and its searches are bounded.
_MAX_PIECES = 60
_MAX_TERMS = 300
_MAX_FLOORS = 12
# A formula that is longer than a second condition would be.
_LONG = 60


def tidy(pieces: Sequence[Piece], space: Space, infinite: isl.Set | None = None) -> list[Piece]:
    """The same function. Every merge is proved, never inferred from samples.

    With the set where it is `infinite`, which no piece may enter, pieces also grow over values where it is 0.
    """
    if len(pieces) > _MAX_PIECES:
        return list(pieces)
    pieces = join_equal(Piece(domain, reduce_floors(value)) for domain, value in pieces)
    pieces = [
        Piece(domain, fewest_floors(value) if len(value.terms) > _MAX_TERMS else value) for domain, value in pieces
    ]
    pieces = _absorb([Piece(coalesced(domain), value) for domain, value in pieces], space)
    if infinite is not None:
        pieces = _filled(pieces, infinite, space)
    pieces = [Piece(_simplest(domain), _on_domain(fewest_floors(value), domain, space)) for domain, value in pieces]
    return [piece for piece in join_equal(pieces) if piece.value]


def _simplest(domain: isl.Set) -> isl.Set:
    """The set, with no constraint that it can do without, and with no floor if it can do without them."""
    domain = coalesced(domain.detect_equalities())
    if domain.involves_locals() or domain.n_basic_set() > 1:
        hull = isl.Set.from_basic_set(domain.remove_divs().simple_hull())
        if hull.is_subset(domain):
            domain = hull
    return domain.remove_redundancies()


def _absorb(pieces: list[Piece], space: Space) -> list[Piece]:
    """Drop the pieces that are 0, and give thin pieces to a neighbour whose formula holds on them too."""
    i = 0
    while i < len(pieces):
        domain, value = pieces[i]
        check_time(200 + sum([len(piece.value.terms) for piece in pieces]))
        samples = _samples(domain, space)
        expected = [value.evaluate(point) for point in samples]
        if not any(expected) and vanishes(value, domain, space):
            del pieces[i]
            continue
        for j, other in enumerate(pieces):
            if j != i and all(other.value.evaluate(point) == at for point, at in zip(samples, expected)):
                union = coalesced(other.domain.union(domain))
                joins = union.n_basic_set() < other.domain.n_basic_set() + domain.n_basic_set()
                if (joins or length(value) > _LONG) and vanishes(other.value - value, domain, space):
                    pieces[j] = Piece(union, other.value)
                    del pieces[i]
                    i = 0
                    break
        else:
            i += 1
    return pieces


def _filled(pieces: list[Piece], infinite: isl.Set, space: Space) -> list[Piece]:
    """Give a piece of several parts its hull, if no other is in the way and its formula is 0 on the rest of that."""
    for i, (domain, value) in enumerate(pieces):
        if domain.n_basic_set() > 1:
            hull = isl.Set.from_basic_set(domain.remove_divs().simple_hull())
            others = [infinite, *[piece.domain for piece in pieces[:i] + pieces[i + 1 :]]]
            if all(map(hull.is_disjoint, others)) and not (rest := hull.subtract(domain)).is_empty():
                is_plausible = not any(map(value.evaluate, _samples(rest, space)))
                pieces[i] = Piece(hull if is_plausible and vanishes(value, rest, space) else domain, value)
    return pieces


def _samples(domain: isl.Set, space: Space) -> list[dict[str, int]]:
    """A few points of the domain, to rule out most pairs of formulas cheaply."""
    start = space.sample(domain)
    conditions = read_conditions(domain, space.names)
    moved = [{**start, name: start[name] + step} for name, step in product(start, (-7, -1, 1, 7))]
    moved += [{name: value + step for name, value in start.items()} for step in (5, 12)]
    return [start, *[point for point in moved if any(condition.holds(point) for condition in conditions)]]


def _on_domain(value: QuasiPolynomial, domain: isl.Set, space: Space) -> QuasiPolynomial:
    """A formula, no longer than `value`, that equals it on the domain."""
    floors = sorted((atom for atom in value.atoms() if isinstance(atom, Floor)), key=atom_order)
    if len(value.terms) > _MAX_TERMS or len(floors) > _MAX_FLOORS or not value.degree():
        return value
    for floor in floors:
        values = range_of(variable(floor), domain, space)
        if values is not None and values.stop - values.start == 1:
            value = value.fixed(floor, values.start)
    if troubles_isl(value.atoms()) or domain.affine_hull().plain_is_universe():
        return value
    return min(reduce_floors(read_polynomial(space.polynomial(value).gist(domain), space.names)), value, key=length)
