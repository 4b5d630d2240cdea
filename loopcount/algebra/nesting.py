"""Rewrite floors inside floors, which isl's quasi-polynomials mishandle (islpy 2026.2).

When isl reorders the floors of a quasi-polynomial it does not renumber them inside other floors, and when it drops
unused floors it keeps only the first that another holds. Either needs three floors, one of them nested. Its sets and
affine expressions are not affected.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from math import gcd

from loopcount.algebra.affine import Affine, Atom, Floor, combine, floor_divide, nested_atoms, variable
from loopcount.algebra.quasipolynomial import QuasiPolynomial
from loopcount.errors import LimitError
from loopcount.limits import check_time

_MAX_MONOMIALS = 100_000


def is_nested(atom: Atom) -> bool:
    return not isinstance(atom, str) and not isinstance(atom.numerator.terms[-1][0], str)


def troubles_isl(atoms: Iterable[Atom]) -> bool:
    """Whether isl may miscompute a quasi-polynomial in these atoms."""
    floors = [atom for atom in atoms if not isinstance(atom, str)]
    return (
        any(is_nested(floor) for floor in floors) and len([a for a in nested_atoms(floors) if isinstance(a, Floor)]) > 2
    )


def unnested(polynomial: QuasiPolynomial, is_unwanted: Callable[[Atom], bool] = is_nested) -> QuasiPolynomial:
    """The same function without the unwanted floors, which must be nested ones. Raises LimitError if that is long."""
    known: dict[Atom, QuasiPolynomial] = {}

    def rewrite(polynomial: QuasiPolynomial) -> QuasiPolynomial:
        products, size = [], 0
        for monomial, coefficient in polynomial.terms.items():
            product = QuasiPolynomial.constant(coefficient)
            for atom, exponent in monomial:
                if atom not in known:
                    if isinstance(atom, Floor) and is_unwanted(atom):
                        known[atom] = rewrite(_by_residues(atom))
                    else:
                        known[atom] = _of(variable(atom))
                for _ in range(exponent):
                    _check(size + len(product.terms) * len(known[atom].terms))
                    product *= known[atom]
            check_time(10 * len(product.terms))
            products.append(product)
            size += len(product.terms)
        return QuasiPolynomial.sum(products)

    return rewrite(polynomial)


def _by_residues(floor: Floor) -> QuasiPolynomial:
    """floor((c*F + g)/d) with F = floor(f/e), as a sum over the residues of f or of F, whichever are fewer."""
    *others, (inner, c) = floor.numerator.terms
    assert isinstance(inner, Floor)
    g, d, (f, e) = Affine(tuple(others), floor.numerator.constant), floor.denominator, inner
    period = d // gcd(c, d)
    _check(4 * min(e, period))

    def has_residue(r: int, step: int, modulus: int) -> QuasiPolynomial:
        """1 where floor(f/step) = r modulo the modulus, and 0 elsewhere."""
        ends = [floor_divide(Affine(f.terms, f.constant - step * k), step * modulus) for k in (r, r + 1)]
        return _of(combine((1, -1), ends))

    if e < period:  # F = (f - r)/e
        return QuasiPolynomial.sum(
            has_residue(r, 1, e) * _of(floor_divide(combine((c, e), (f, g), -c * r), e * d)) for r in range(e)
        )
    # F = period * floor(F/period) + r
    return _of(combine((c * period // d,), (floor_divide(f, e * period),))) + QuasiPolynomial.sum(
        has_residue(r, e, period) * _of(floor_divide(Affine(g.terms, g.constant + c * r), d)) for r in range(period)
    )


def _of(form: Affine) -> QuasiPolynomial:
    return QuasiPolynomial.from_affine(form)


def _check(monomials: int) -> None:
    if monomials > _MAX_MONOMIALS:
        raise LimitError(
            f"without floors inside floors, which isl gets wrong, the formula has more than {_MAX_MONOMIALS} monomials",
            hint="The count can still be evaluated at any parameter values.",
        )
    check_time()
