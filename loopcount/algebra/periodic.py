"""Shorten a quasi-polynomial by the relations between its floors, such as (n mod 2)^2 = n mod 2."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from math import lcm
from operator import mul

from flint import fmpq, fmpq_mpoly, fmpz_mat

from loopcount.algebra.affine import Affine, Floor, atom_order, combine, nested_atoms, variable
from loopcount.algebra.lattice import Vector, primitive
from loopcount.algebra.quasipolynomial import QuasiPolynomial, Ring
from loopcount.limits import check_time

# Past these sizes a formula is left as it is: still right, and too long to read in any case.
_MAX_FLOORS = 24
_MAX_TERMS = 3000
_MAX_TABLE = 200_000
_MAX_RESIDUES = 1100


def length(polynomial: QuasiPolynomial) -> int:
    """Roughly how long the polynomial is to read."""
    return sum(
        1 + coefficient.height_bits() // 4 + sum(2 if isinstance(atom, str) else 8 for atom, _ in monomial)
        for monomial, coefficient in polynomial.terms.items()
    )


def slopes(form: Affine) -> dict[str, fmpq]:
    """The linear form from which this one differs by a bounded amount."""
    rates: dict[str, fmpq] = {}
    pending = [(atom, fmpq(c)) for atom, c in form.terms]
    while pending:
        atom, weight = pending.pop()
        if isinstance(atom, Floor):
            pending += [(inner, weight * c / atom.denominator) for inner, c in atom.numerator.terms]
        else:
            rates[atom] = rates.get(atom, fmpq(0)) + weight
    return rates


def slope(form: Affine) -> Affine:
    """The primitive positive multiple of `slopes`."""
    rates = slopes(form)
    scale = lcm(*[int(c.q) for c in rates.values()])
    return combine(primitive([int((c * scale).p) for c in rates.values()]), map(variable, rates))


def reduce_floors(polynomial: QuasiPolynomial) -> QuasiPolynomial:
    """The same function, with as few floors as a bounded search finds.

    Writing floor(f/d) = (f - r)/d turns it into a polynomial in the parameters whose coefficients are polynomials in
    the remainders r. These take finitely many values together, so each coefficient is a finite table, which is
    fitted again from the simplest monomials in r.
    """
    atoms = nested_atoms(polynomial.atoms())
    floors = sorted((atom for atom in atoms if isinstance(atom, Floor)), key=atom_order)
    if not floors or len(floors) > _MAX_FLOORS or len(polynomial.terms) > _MAX_TERMS:
        return polynomial
    ring = Ring(atoms)
    generators = ring.generators

    # The variable of a floor stands for its remainder between these two substitutions.
    to_remainders, to_floors = list(generators), list(generators)
    for floor in floors:
        i, numerator = ring.position[floor], ring.linear(floor.numerator)
        to_remainders[i] = (numerator.compose(*to_remainders) - generators[i]) / floor.denominator
        to_floors[i] = numerator - generators[i] * floor.denominator

    periodic = ring.element(polynomial).compose(*to_remainders)
    check_time(8 * (len(periodic) + len(polynomial.terms)))
    for group in _related(floors):
        residues = _joint_remainders(group)
        if residues:
            periodic = _refit(periodic, [ring.position[floor] for floor in group], residues)
    return min(ring.read(periodic.compose(*to_floors)), polynomial, key=length)


def _names(floors: Sequence[Floor]) -> set[str]:
    return {atom for atom in nested_atoms(floors) if isinstance(atom, str)}


def _related(floors: Sequence[Floor]) -> list[list[Floor]]:
    """Groups of floors that share no parameter, and so no relation."""
    groups: list[list[Floor]] = []
    for floor in floors:
        names = _names([floor])
        joined = [other for group in groups if names & _names(group) for other in group]
        groups = [group for group in groups if not names & _names(group)]
        groups.append(sorted([*joined, floor], key=atom_order))
    return groups


def _joint_remainders(floors: Sequence[Floor]) -> list[Vector]:
    """Every vector of remainders that some parameter values give, or none if there are too many.

    The remainders at q fix those at q + e_i, so a search along unit steps that stops at known vectors is complete.
    """
    names = _names(floors)
    seen: set[Vector] = set()
    pending = [dict.fromkeys(names, 0)]
    while pending:
        check_time(len(floors))
        values = pending.pop()
        remainders = tuple([floor.numerator.evaluate(values) % floor.denominator for floor in floors])
        if remainders not in seen:
            if len(seen) == _MAX_RESIDUES:
                return []
            seen.add(remainders)
            pending += [{**values, name: values[name] + 1} for name in names]
    return sorted(seen)


def _refit(periodic: fmpq_mpoly, positions: Sequence[int], residues: Sequence[Vector]) -> fmpq_mpoly:
    """Rewrite the dependence on the variables at `positions`, keeping the values at `residues` and the degree."""
    degree = int(periodic.total_degree())
    # By the degree left for the remainders, then by monomial in the other variables.
    coefficients: dict[int, dict[Vector, dict[Vector, fmpq]]] = {}
    for exponents, coefficient in periodic.terms():
        inner = tuple([int(exponents[i]) for i in positions])
        outer = tuple([0 if i in positions else int(e) for i, e in enumerate(exponents)])
        coefficients.setdefault(degree - sum(outer), {}).setdefault(outer, {})[inner] = coefficient

    terms: dict[Vector, fmpq] = {}
    for room, by_outer in coefficients.items():
        present = {inner for polynomial in by_outer.values() for inner in polynomial}
        candidates = {divisor for inner in present for divisor in product(*[range(e + 1) for e in inner])}
        size = len(positions)
        candidates |= {(0,) * i + (e,) + (0,) * (size - i - 1) for i in range(size) for e in range(room + 1)}
        if len(candidates) * len(residues) > _MAX_TABLE:
            return periodic
        check_time(len(candidates) * len(residues) // 3)
        # Monomials that avoid the later floors come first, so the echelon form expresses the others by them.
        columns = sorted(candidates, key=lambda monomial: monomial[::-1])
        echelon, scale, rank = fmpz_mat(_values(columns, residues)).transpose().rref()
        for i in range(rank):
            weights = {monomial: x for j, monomial in enumerate(columns) if (x := echelon[i, j])}
            pivot = dict(zip(positions, next(iter(weights))))
            for outer, polynomial in by_outer.items():
                total = sum((c * weights[inner] for inner, c in polynomial.items() if inner in weights), fmpq(0))
                if total:
                    terms[tuple([pivot.get(i, e) for i, e in enumerate(outer)])] = total / scale
    return periodic.context().from_dict(terms)


def _values(monomials: Sequence[Vector], points: Sequence[Vector]) -> list[list[int]]:
    """Of each monomial at all the points. Its divisors come before it."""
    coordinates, rows = list(zip(*points)), {monomials[0]: [1] * len(points)}
    for monomial in monomials[1:]:
        i = next(i for i, e in enumerate(monomial) if e)
        rows[monomial] = list(map(mul, rows[(*monomial[:i], monomial[i] - 1, *monomial[i + 1 :])], coordinates[i]))
    return list(rows.values())
