"""A count as a short list of formulas with conditions, for people and for the outputs that people read."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import islpy as isl

from loopcount.algebra.periodic import length
from loopcount.algebra.quasipolynomial import QuasiPolynomial
from loopcount.errors import LimitError
from loopcount.formulas.closed_form import Piece, SizeLimit, expand
from loopcount.formulas.normal_form.forms import passes_degree
from loopcount.formulas.simplification import tidy
from loopcount.formulas.terms import Term, collected
from loopcount.limits import check_time
from loopcount.sets.conditions import Condition
from loopcount.sets.from_isl import disjoint_pieces, read_conditions
from loopcount.sets.operations import coalesced
from loopcount.sets.space import Space

# What a reader can take in. Up to the first, disjoint pieces are always preferred to a sum.
_FEW_PIECES = 6
_READABLE_SUMMANDS = 400
# The monomials are those before any cancel.
READABLE = SizeLimit(60, 60_000)
_READABLE_LENGTH = 10_000

# A multiple of most periods.
_FAR = 2**6 * 3**2 * 5 * 7


class Case(NamedTuple):
    """`value` where one of the `conditions` holds, as one does at `point` and at `corner`. None stands for infinity."""

    value: QuasiPolynomial | None
    domain: isl.Set
    conditions: list[Condition]
    point: dict[str, int]
    corner: tuple[int, ...]

    @staticmethod
    def of(value: QuasiPolynomial | None, domain: isl.Set, space: Space) -> Case:
        conditions = read_conditions(domain, space.names)
        # The order of a union's parts differs between isl's versions, and must not decide that of the cases.
        parts = [isl.Set.from_basic_set(part) for part in domain.get_basic_sets() if not part.is_empty()]
        corner = min(map(space.sample, parts), key=lambda point: tuple(point.values()))
        # At a corner a factor is often 0, so a point far inside tells more about signs.
        slopes = [[1] * len(corner), [*range(1, len(corner) + 1)], [*range(len(corner), 0, -1)]]
        inside = [{name: x + _FAR * a for (name, x), a in zip(corner.items(), slope)} for slope in slopes]
        point = next((point for point in inside if any(c.holds(point) for c in conditions)), corner)
        return Case(value, domain, conditions, point, tuple(corner.values()))


class Cases(NamedTuple):
    """The sum of the cases that hold. If they are `disjoint`, that is one at most. An infinite case comes last."""

    rows: list[Case]
    disjoint: bool

    def length(self) -> int:
        return sum(
            (length(case.value) if case.value else 0) + sum(6 * (len(z) + len(n)) for z, n in case.conditions)
            for case in self.rows
        )


def disjoint_cases(terms: Sequence[Term], infinite: Sequence[Condition], space: Space, *, readable: bool) -> Cases:
    """One case for each chamber. With `readable`, raise LimitError early rather than build a long closed form."""
    return _cases(_expanded(collected(terms), space, readable), infinite, space, disjoint=True)


def short_cases(terms: Sequence[Term], infinite: Sequence[Condition], space: Space, *, readable: bool) -> Cases:
    """The chambers, or else the summands if there are many chambers and that is much shorter."""
    terms = collected(terms)
    chambers = None
    if len(terms) <= 1:
        chambers = disjoint_cases(terms, infinite, space, readable=readable)
    else:
        with suppress(LimitError):
            chambers = disjoint_cases(terms, infinite, space, readable=True)
        check_time()
        if chambers is None or len(chambers.rows) > _FEW_PIECES:
            summands = _cases(_summands(terms, space, readable), infinite, space, disjoint=False)
            if chambers is None or 3 * summands.length() <= 2 * chambers.length():
                chambers = summands
    if readable and chambers.length() > _READABLE_LENGTH:
        raise too_long()
    return chambers


def simplified_guards(terms: Sequence[Term], context: isl.Set, space: Space) -> list[Term]:
    """Terms with the same sum within the context."""
    kept = []
    for term in collected(terms):
        check_time()
        domain = space.set(term.guard)
        if not domain.intersect(context).is_empty():
            guards = read_conditions(domain.gist(context), space.names)
            kept.append(Term(guards[0], term.factors) if len(guards) == 1 else term)
    return kept


def within(cases: Cases, context: isl.Set, space: Space) -> Cases:
    """Cases that are right within the context, and do not repeat what it says."""
    met = [(case.value, case.domain.intersect(context)) for case in cases.rows]
    pieces = [Piece(domain, value) for value, domain in met if value is not None and not domain.is_empty()]
    infinite = [c for value, domain in met if value is None for c in read_conditions(domain, space.names)]
    rows = _cases(pieces, infinite, space, disjoint=cases.disjoint).rows
    gists = [read_conditions(coalesced(case.domain.gist(context)), space.names) for case in rows]
    return Cases([case._replace(conditions=gist) for case, gist in zip(rows, gists)], cases.disjoint)


def kept_to_degree(cases: Cases, space: Space, degree: int | None) -> Cases:
    """Split the unions on which a formula has too high a degree, as n*m has where now n is bounded and now m."""
    rows = []
    for case in cases.rows:
        value, domain = case.value, case.domain
        if value and degree is not None and domain.n_basic_set() > 1 and passes_degree(value, domain, space, degree):
            parts = [isl.Set.from_basic_set(part) for part in disjoint_pieces(domain) if not part.is_empty()]
            if not any(passes_degree(value, part, space, degree) for part in parts):
                rows += [Case.of(value, part.remove_redundancies(), space) for part in parts]
                continue
        rows.append(case)
    return Cases(rows, cases.disjoint)


def too_long() -> LimitError:
    return LimitError("the closed form is too long to read", hint="The count can still be evaluated and exported.")


def _expanded(terms: Sequence[Term], space: Space, readable: bool) -> list[Piece]:
    if not readable:
        return expand(terms, space)
    return expand(terms, space, max_pieces=READABLE.pieces, max_monomials=READABLE.monomials)


def _summands(terms: Sequence[Term], space: Space, readable: bool) -> list[Piece]:
    """The pieces of each term, added up where their domains are the same."""
    sums: dict[str, Piece] = {}
    monomials = 0
    for term in terms:
        for domain, value in tidy(_expanded([term], space, readable), space):
            key = str(domain)
            sums[key] = Piece(domain, sums[key].value + value if key in sums else value)
            monomials += len(value.terms)
        if readable and (len(sums) > _READABLE_SUMMANDS or monomials > READABLE.monomials):
            raise too_long()
    return [piece for piece in sums.values() if piece.value]


def _cases(pieces: list[Piece], infinite: Sequence[Condition], space: Space, *, disjoint: bool) -> Cases:
    unbounded = coalesced(space.union(infinite))
    if infinite:
        pieces = [Piece(domain.subtract(unbounded), value) for domain, value in pieces]
        pieces = [piece for piece in pieces if not piece.domain.is_empty()]
    rows = [Case.of(value, domain, space) for domain, value in (tidy(pieces, space, unbounded) if disjoint else pieces)]
    rows.sort(key=lambda case: (0 if disjoint or not case.value else -case.value.degree(), case.corner))
    if not unbounded.is_empty():
        rows.append(Case.of(None, unbounded, space))
    return Cases(rows, disjoint)
