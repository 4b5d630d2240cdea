"""A count as the text of an isl piecewise quasi-polynomial."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import islpy as isl

from loopcount.algebra.affine import Floor
from loopcount.algebra.nesting import troubles_isl, unnested
from loopcount.errors import LimitError
from loopcount.formulas.cases import Case, Cases
from loopcount.formulas.closed_form import SizeLimit, expand
from loopcount.formulas.printing.identifiers import identifiers
from loopcount.formulas.printing.writer import Writer
from loopcount.formulas.term_sum import TermSum, assuming
from loopcount.formulas.terms import PolytopeCount, collected
from loopcount.limits import check_time
from loopcount.sets.from_isl import PARAM, SET
from loopcount.sets.notation import KEYWORDS
from loopcount.sets.space import Space

_FEW = SizeLimit(20, 1_000)


class _IslWriter(Writer):
    infinity = "infty"

    def __init__(self, names: Sequence[str], spellings: Sequence[str]) -> None:
        super().__init__(names, spellings)
        self._floors: dict[Floor, str] = {}

    def _fraction(self, numerator: int, factors: Sequence[str], denominator: int) -> str:
        # isl divides only numbers, so the fraction goes in front.
        if denominator == 1:
            return super()._fraction(numerator, factors, 1)
        if factors[0].lstrip("-").isdigit():
            return f"{numerator * int(factors[0])}/{denominator}"
        return f"{numerator}/{denominator}*{'*'.join(factors)}"

    def _floor(self, floor: Floor) -> str:
        if floor not in self._floors:
            self._floors[floor] = f"floor(({self.affine(floor.numerator)})/{floor.denominator})"
        return self._floors[floor]

    def _remainder(self, floor: Floor) -> str:
        return f"(({self.affine(floor.numerator)}) mod {floor.denominator})"


def _is_keyword(name: str) -> bool:
    return name.lower() in KEYWORDS


def _spellings(names: Sequence[str]) -> list[str]:
    """isl reads primes after a name, so they stay."""
    stems = list(dict.fromkeys(name.rstrip("'") for name in names))
    spelling = dict(zip(stems, identifiers(stems, _is_keyword)))
    return [spelling[stem := name.rstrip("'")] + name[len(stem) :] for name in names]


def _tuple(space: isl.Space, names: Iterator[str]) -> str:
    label = identifiers([space.get_tuple_name(SET)], _is_keyword)[0] if space.has_tuple_name(SET) else ""
    if space.is_wrapping():
        return f"{label}[{_tuple(space.unwrap().domain(), names)} -> {_tuple(space.unwrap().range(), names)}]"
    return f"{label}[{', '.join([next(names) for _ in range(space.dim(SET))])}]"


def _written(cases: Cases, space: Space) -> str:
    """isl adds up the pieces that it reads, so they need not be disjoint."""
    spellings, parameters = _spellings(space.names), space.isl.dim(PARAM)
    writer = _IslWriter(space.names, spellings)
    point = "" if space.isl.is_params() else f"{_tuple(space.isl, iter(spellings[parameters:]))} -> "
    pieces = []
    must_unnest = troubles_isl({atom for case in cases.rows if case.value for atom in case.value.atoms()})
    for case in cases.rows:
        value = unnested(case.value) if must_unnest and case.value else case.value
        check_time(50 * len(value.terms) if value else 0)
        condition = writer.conditions(case.conditions)
        pieces.append(point + writer.polynomial(value, case.point) + f" : {condition}" * bool(condition))
    return f"[{', '.join(spellings[:parameters])}] -> " * bool(parameters) + f"{{ {'; '.join(pieces) or point + '0'} }}"


def isl_text(count: TermSum, *, readable: bool = False, context: isl.Set | None = None) -> str:
    """Text that `isl.PwQPolynomial` reads back. With `readable`, a long closed form is a quick LimitError."""
    count, restricted = assuming(count, context)
    return _written(restricted(count.cases(readable)), count.space)


def term_by_term(count: TermSum, limit: SizeLimit = _FEW) -> str | None:
    """isl text with pieces that overlap, which isl adds up. None if the cones of a term multiply out past the limit."""
    space, cases = count.space, []
    # Those that may be too long come first.
    terms = sorted(collected(count.terms), key=lambda term: -sum([_cones(factor) for factor in term.factors]))
    try:
        for term in terms:
            pieces = expand([term], space, max_pieces=limit.pieces, max_monomials=limit.monomials)
            cases += [Case.of(value, domain.remove_redundancies(), space) for domain, value in pieces]
        return _written(Cases(cases, disjoint=False), space)
    except LimitError:
        check_time()
        return None


def _cones(factor: object) -> int:
    return sum([len(summand.cones) for summand in factor.summands]) if isinstance(factor, PolytopeCount) else 0
