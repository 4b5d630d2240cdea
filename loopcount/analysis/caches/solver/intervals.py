"""Interval arithmetic: bounds on forms and quasi-polynomials over a box of integer points."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, lru_cache
from itertools import compress
from math import gcd, lcm
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly

from loopcount.algebra.affine import Affine, Atom, Floor
from loopcount.algebra.quasipolynomial import Ring

Interval = tuple[int, int]

# Bounds may creep for ever on a thin polytope, and a box need not be tight.
_MAX_SWEEPS = 4
_ZERO = fmpq(0)


class Trend(NamedTuple):
    """A form is (sum(slope * name) + e) / scale for an e from `low` to `high`, which the floors' remainders decide."""

    slopes: Mapping[str, int]
    low: int
    high: int
    scale: int


@lru_cache(maxsize=4096)
def trend(form: Affine) -> Trend:
    parts = [(c, _trend_of(atom)) for atom, c in form.terms]
    scale = lcm(*[part.scale for _, part in parts])
    slopes: dict[str, int] = {}
    low = high = form.constant * scale
    for c, part in parts:
        c *= scale // part.scale
        for name, slope in part.slopes.items():
            slopes[name] = slopes.get(name, 0) + c * slope
        low += min(c * part.low, c * part.high)
        high += max(c * part.low, c * part.high)
    return Trend({name: slope for name, slope in slopes.items() if slope}, low, high, scale)


def _trend_of(atom: Atom) -> Trend:
    if isinstance(atom, str):
        return Trend({atom: 1}, 0, 0, 1)
    slopes, low, high, scale = trend(atom.numerator)
    return Trend(slopes, low - scale * (atom.denominator - 1), high, scale * atom.denominator)


def periods(atoms: Iterable[Atom]) -> dict[str, int]:
    """For each name in the floors, a step that leaves all their remainders alone. Nested atoms must be listed too."""
    found: dict[str, int] = {}
    for atom in atoms:
        if isinstance(atom, Floor):
            slopes, _, _, scale = _trend_of(atom)
            for name, slope in slopes.items():
                found[name] = lcm(found.get(name, 1), scale // gcd(slope, scale))
    return found


class Spread(NamedTuple):
    """Bounds on the integer values of a polynomial."""

    low: int
    high: int
    over_unit_cube: fmpq_mpoly


class Box:
    """An interval for each name. The ring's atoms include those that are nested in its floors."""

    def __init__(self, sides: Mapping[str, Interval], ring: Ring) -> None:
        self.sides = sides
        self._ring = ring
        self._atoms: dict[Atom, Interval] = dict(sides.items())

    def width(self, name: str) -> int:
        low, high = self.sides[name]
        return high - low

    def atom(self, atom: Atom) -> Interval:
        if atom not in self._atoms and isinstance(atom, Floor):
            low, high = self.form(atom.numerator)
            self._atoms[atom] = low // atom.denominator, high // atom.denominator
        return self._atoms[atom]

    def _sum(self, terms: Iterable[tuple[Atom, int]], low: int, high: int) -> Interval:
        for atom, coefficient in terms:
            least, most = self._atoms.get(atom) or self.atom(atom)
            if coefficient < 0:
                least, most = most, least
            low += coefficient * least
            high += coefficient * most
        return low, high

    def form(self, form: Affine) -> Interval:
        low, high = self._sum(form.terms, form.constant, form.constant)
        if len(form.terms) > 1 and isinstance(form.terms[-1][0], Floor):
            slopes, least, most, scale = trend(form)
            least, most = self._sum(slopes.items(), least, most)
            return max(low, -(-least // scale)), min(high, most // scale)
        return low, high

    def narrowed(self, forms: Sequence[Affine]) -> Box:
        """A box that still holds the points at which all the forms are >= 0, of which there must be some."""
        sides = dict(self.sides)
        for _ in range(_MAX_SWEEPS):
            before = dict(sides)
            for form in forms:
                slopes, _, room, _ = trend(form)
                room += sum([slope * sides[name][slope > 0] for name, slope in slopes.items()])
                for name, slope in slopes.items():
                    low, high = sides[name]
                    if abs(slope) * (high - low) > room:
                        sides[name] = (high - room // slope, high) if slope > 0 else (low, low + room // -slope)
            if sides == before:
                break
        return Box(sides, self._ring)

    def settled(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        """With numbers for the atoms that take one value."""
        values: dict[str | int, int] = {}
        for j, (atom, degree) in enumerate(zip(self._ring.atoms, polynomial.degrees())):
            if degree > 0 and (side := self.atom(atom))[0] == side[1]:
                values[j] = side[0]
        return polynomial.subs(values) if values else polynomial

    @cached_property
    def _over_unit_cube(self) -> list[fmpq_mpoly]:
        """Each atom in variables that run from 0 to 1.

        A floor with many values is (f - r)/d with r for its variable, so that it cancels against the others in f.
        """
        ring = self._ring
        images = list(ring.generators)
        for j, atom in enumerate(ring.atoms):
            low, high = self.atom(atom)
            if isinstance(atom, Floor) and high - low > 1:
                numerator = ring.linear(atom.numerator).compose(*images)
                images[j] = (numerator - images[j] * (atom.denominator - 1)) / atom.denominator
            else:
                images[j] = images[j] * (high - low) + low
        return images

    def spread(self, polynomial: fmpq_mpoly) -> Spread:
        if not polynomial.is_constant():
            polynomial = polynomial.compose(*self._over_unit_cube)
        constant, coefficients = polynomial[(0,) * len(self._ring.generators)], polynomial.coeffs()
        # A term other than the constant lies within |c|/2 of c/2.
        middle, reach = sum(coefficients, constant), sum(map(abs, coefficients), -abs(constant))
        return Spread(int(((middle - reach) / 2).ceil()), int(((middle + reach) / 2).floor()), polynomial)

    def shares(self, spread: Spread) -> dict[Atom, fmpq]:
        """How much of the gap between its bounds each atom accounts for."""
        shares: dict[Atom, fmpq] = {}
        for exponents, coefficient in spread.over_unit_cube.terms():
            for atom in compress(self._ring.atoms, exponents):
                shares[atom] = shares.get(atom, _ZERO) + abs(coefficient)
        return shares
