"""Solve constraints for one iterator, so that no derived variable in them depends on it.

a*T < n becomes a <= floor((n - 1)/T), 2^k < n becomes k <= log2(n - 1), and i*i <= n a range between two roots. Each
step undoes one monotone function, with a case for each sign that it depends on.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations

from loopcount.algebra.affine import Affine, Atom, Floor
from loopcount.counting.derived.identities import Case, as_power, quotient
from loopcount.formulas.derived.conjunctions import Conjunction
from loopcount.formulas.derived.definitions import Definitions, is_derived
from loopcount.formulas.derived.polynomials import (
    ONE,
    ZERO,
    Polynomial,
    by_powers,
    constant,
    fails,
    names_of,
    number_in,
    of_atom,
    plus,
    product,
)

_MAX_DEPTH = 12
_MAX_PARTS = 48
# A logarithm that is compared with more, such as the greatest value of a type, stays as it is.
_MAX_LOG = 1_000


class _UnsolvedError(Exception):
    pass


def blocked(definitions: Definitions, items: Sequence[Affine | Polynomial]) -> frozenset[str]:
    """The iterators on which their derived variables depend."""
    return definitions.iterators(*filter(is_derived, names_of(items)))


def solved(whole: Conjunction, x: str, inner: Sequence[str] = ()) -> list[Conjunction]:
    """Disjoint parts. A constraint stays as it is if it cannot be solved, or has one of the `inner` iterators."""
    definitions = whole.definitions
    hard = [
        form
        for form in whole.forms
        if x in blocked(definitions, [form]) and definitions.iterators(*names_of([form])).isdisjoint(inner)
    ]
    for first, second in combinations(hard, 2):
        # Of two bounds that differ by what is free of x, the tighter is chosen while both are still simple.
        gap = definitions.expanded(first) - definitions.expanded(second)
        if x not in definitions.iterators(*gap.atoms()):
            cases = whole.without(first).where(gap), whole.without(second).where(fails(gap))
            return [part for case in cases if not case.is_empty() for part in solved(case, x, inner)]
    parts = [whole.without(*hard)] if hard else [whole]
    for form in hard:
        try:
            parts = _all_required(whole, parts, [definitions.expanded(form)], x, 0)
        except _UnsolvedError:
            parts = [Conjunction(definitions, [*part.forms, form]) for part in parts]
    return parts


def _all_required(
    whole: Conjunction, parts: list[Conjunction], nonnegatives: Sequence[Polynomial], x: str, depth: int
) -> list[Conjunction]:
    for nonnegative in nonnegatives:
        parts = [new for part in parts for new in _required(whole, part, nonnegative, x, depth)]
        if len(parts) > _MAX_PARTS:
            raise _UnsolvedError
    return parts


def _required(whole: Conjunction, part: Conjunction, nonnegative: Polynomial, x: str, depth: int) -> list[Conjunction]:
    """The part with one more constraint. What is outside the `whole` may be left out, as it will be in the end."""
    definitions = whole.definitions
    if part.implies(nonnegative):
        return [part]
    both = Conjunction(definitions, [*whole.forms, *part.forms])
    if both.implies(fails(nonnegative)):
        return []
    if x not in blocked(definitions, [definitions.linear(nonnegative)]):
        return [part.where(nonnegative)]
    if depth == _MAX_DEPTH:
        raise _UnsolvedError
    cases = list(_equivalents(both, nonnegative, x))
    return [new for c, last in cases for new in _all_required(whole, [part], [*c, last], x, depth + 1)]


def _equivalents(where: Conjunction, polynomial: Polynomial, x: str) -> Iterator[Case]:
    """In each case, something simpler that is at least 0 just where the polynomial is."""
    definitions = where.definitions
    varying = sorted([atom for atom in polynomial.atoms() if x in definitions.iterators(atom)], key=repr)
    for z in varying:
        powers = by_powers(polynomial, z)
        degree, rest = max(powers), powers.get(0, ZERO)
        leading = number_in(powers[degree])
        if len(varying) > 1:
            is_quotient = isinstance(z, Floor) or definitions.operator(z) in ("floor", "trunc")
            if degree == 1 and leading in (1, -1) and is_quotient and x in blocked(definitions, [of_atom(z)]):
                return _signed(_inverse(definitions, z, -rest if leading > 0 else plus(rest, 1)), leading > 0)
        elif powers.keys() <= {0, degree}:
            return _divided_out(where, powers[degree], z, degree, rest)
        elif degree == 2 and leading:  # 4a(az^2 + bz + c) = (2az + b)^2 - (b^2 - 4ac)
            y = of_atom(z) * constant(2 * leading) + powers[1]
            discriminant = powers[1] * powers[1] - rest * constant(4 * leading)
            return _signed(_roots(definitions, y, 2, plus(discriminant, leading < 0)), leading > 0)
    raise _UnsolvedError


def _signed(cases: Iterator[Case], holds: bool) -> Iterator[Case]:
    return cases if holds else (Case(conditions, fails(value)) for conditions, value in cases)


def _divided_out(where: Conjunction, a: Polynomial, z: Atom, degree: int, b: Polynomial) -> Iterator[Case]:
    """For a*z^degree + b >= 0."""
    definitions, size = where.definitions, number_in(a)
    power = as_power(definitions, of_atom(z))
    if power and degree == 1 and size and not size % power[0] and where.implies(power[1]):
        higher = definitions.apply("power", power[0], power[1] + ONE)
        yield Case([power[1]], higher * constant(size // power[0]) + b)
        return
    for sign, divisor in ((1, a), (-1, -a)):
        if (side := where.where(divisor - ONE)).is_empty():
            continue
        for conditions, q in quotient(side, b, divisor):
            bound = -q if sign > 0 else q + ONE
            cases = _roots(definitions, of_atom(z), degree, bound) if degree > 1 else _inverse(definitions, z, bound)
            yield from (Case([divisor - ONE, *conditions, *more], value) for more, value in _signed(cases, sign > 0))
    yield Case([a, -a], b)


def _roots(definitions: Definitions, y: Polynomial, degree: int, bound: Polynomial) -> Iterator[Case]:
    """For y^degree >= bound."""
    least = definitions.apply("root", degree, bound - ONE) + ONE
    yield Case([y], y - least)
    yield Case([fails(y)], definitions.apply("root", degree, -bound) + y if degree % 2 else -y - least)


def _inverse(definitions: Definitions, z: Atom, bound: Polynomial) -> Iterator[Case]:
    """For z >= bound."""
    if isinstance(z, Floor):
        yield Case([], definitions.expanded(z.numerator) - bound * constant(z.denominator))
    elif (definition := definitions.get(z)) is None:
        yield Case([], of_atom(z) - bound)
    elif definition.operator in ("floor", "trunc"):
        a, b = definition.arguments
        for numerator, divisor in ((a, b), (-a, -b)):
            if definition.operator == "floor":
                yield Case([divisor - ONE], numerator - bound * divisor)
            else:
                yield Case([divisor - ONE, bound - ONE], numerator - bound * divisor)
                yield Case([divisor - ONE, -bound], numerator - (bound - ONE) * divisor - ONE)
        yield Case([b, -b], -bound)
    elif definition.operator == "power":
        base, exponent = definition.arguments
        yield Case([bound - ONE], exponent - definitions.apply("log", base, bound - ONE) - ONE)
        yield Case([-bound], ZERO)
    elif definition.operator in ("log", "exact log", "root"):
        k, y = definition.arguments
        is_root = definition.operator == "root"
        if not is_root and (number_in(bound) or 0) > _MAX_LOG:
            raise _UnsolvedError
        yield Case(
            [bound], y - (product([bound] * (number_in(k) or 0)) if is_root else definitions.apply("power", k, bound))
        )
        yield Case([fails(bound)], ZERO)
    else:
        raise _UnsolvedError


def plainest(whole: Conjunction) -> Conjunction:
    """The same points. floor((n - 1)/T) >= 0 is n >= 1, and a constraint that facts and others imply is left out."""
    definitions, pending = whole.definitions, list(whole.forms)
    while pending:
        form = pending.pop()
        if form not in whole.forms or not any(map(is_derived, names_of([form]))):
            continue
        rest, [(z, a), *others] = whole.without(form), form.terms
        if rest.implies(definitions.expanded(form)):
            whole = rest
        elif not others and definitions.get(z) and z not in definitions.labels:
            bound = constant(-(form.constant // a) if a > 0 else form.constant // -a + 1)
            with suppress(_UnsolvedError):
                for conditions, value in _signed(_inverse(definitions, z, bound), a > 0):
                    if all(map(rest.implies, conditions)):
                        whole = rest.where(value)
                        pending.append(definitions.linear(value))
                        break
    return whole
