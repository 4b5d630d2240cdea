"""Bounded functions of the parameters, and their values at many points at once."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import compress, repeat
from math import lcm, prod
from operator import add, floordiv, mod, mul
from typing import NamedTuple, TypeAlias

from flint import fmpq

from loopcount.algebra.affine import Affine, Atom, Floor
from loopcount.limits import check_time


class Remainder(NamedTuple):
    """f mod d, for floor(f/d)."""

    floor: Floor


class Hinge(NamedTuple):
    """max(0, sum(coefficient * remainder) + constant)."""

    terms: tuple[tuple[Remainder, int], ...]
    constant: int


class Table(NamedTuple):
    """The entry that the remainders pick. The last of them runs fastest."""

    indices: tuple[Remainder, ...]
    entries: tuple[int, ...]


Feature: TypeAlias = Remainder | Hinge | Table
# Features with their exponents.
Product: TypeAlias = tuple[tuple[Feature, int], ...]
Bounded: TypeAlias = dict[Product, fmpq]


def total(parts: Iterable[Bounded]) -> Bounded:
    sums: Bounded = {}
    for part in parts:
        for product, coefficient in part.items():
            sums[product] = sums.get(product, 0) + coefficient
    return {product: coefficient for product, coefficient in sums.items() if coefficient}


def floors_in(part: Bounded) -> list[Floor]:
    """Of a polynomial in remainders."""
    return list(dict.fromkeys(f.floor for product in part for f, _ in product if isinstance(f, Remainder)))


def width(part: Bounded) -> int:
    """About the number of characters, if each feature is spelled out once and has a name elsewhere."""
    scale = lcm(*[int(c.q) for c in part.values()])
    features = {feature for product in part for feature, _ in product}
    return sum(map(_spelled_width, features)) + sum(
        3 + (c * scale).height_bits() // 3 + sum(2 + 2 * (e > 1) for _, e in product) for product, c in part.items()
    )


def _spelled_width(feature: Feature) -> int:
    if isinstance(feature, Table):
        return sum(3 + x.bit_length() // 4 for x in feature.entries) + sum(map(_spelled_width, feature.indices))
    form = feature if isinstance(feature, Hinge) else feature.floor.numerator
    return 6 + 4 * (len(form.terms) + bool(form.constant))


class Points:
    """Parameter values, held as a column for each name."""

    def __init__(self, columns: Mapping[str, list[int]], size: int) -> None:
        self.size = size
        self._names = columns
        self._floors: dict[Floor, list[int]] = {}
        self._features: dict[Remainder | Hinge, list[int]] = {}

    def where(self, kept: Sequence[bool]) -> Points:
        return Points({name: list(compress(column, kept)) for name, column in self._names.items()}, sum(kept))

    def at(self, positions: Sequence[int]) -> Points:
        return Points({name: [column[i] for i in positions] for name, column in self._names.items()}, len(positions))

    def linear(self, terms: Iterable[tuple[list[int], int]], constant: int = 0) -> list[int]:
        values = [constant] * self.size
        for column, c in terms:
            values = list(map(add, values, column if c == 1 else map(mul, column, repeat(c))))
        return values

    def form(self, form: Affine) -> list[int]:
        return self.linear([(self.atom(atom), c) for atom, c in form.terms], form.constant)

    def atom(self, atom: Atom) -> list[int]:
        if isinstance(atom, str):
            return self._names[atom]
        if atom not in self._floors:
            self._floors[atom] = list(map(floordiv, self.form(atom.numerator), repeat(atom.denominator)))
        return self._floors[atom]

    def feature(self, feature: Feature) -> list[int]:
        assert not isinstance(feature, Table)
        if feature not in self._features:
            if isinstance(feature, Remainder):
                values = map(mod, self.form(feature.floor.numerator), repeat(feature.floor.denominator))
            else:
                inner = self.linear([(self.feature(r), c) for r, c in feature.terms], feature.constant)
                values = map(max, inner, repeat(0))
            self._features[feature] = list(values)
        return self._features[feature]

    def product(self, product: Product) -> list[int]:
        columns = [self.feature(feature) for feature, exponent in product for _ in range(exponent)]
        return list(map(prod, zip(*columns))) if columns else [1] * self.size

    def values(self, part: Bounded) -> tuple[list[int], int]:
        """Numerators, and their denominator."""
        scale = lcm(*[int(c.q) for c in part.values()])
        terms = [([f for f, e in product for _ in range(e)], int((c * scale).p)) for product, c in part.items()]
        return self._horner(terms, 0), scale

    def _horner(self, terms: Sequence[tuple[list[Feature], int]], depth: int) -> list[int]:
        """The sum of the terms without their first `depth` factors."""
        check_time(10 + self.size // 4)
        values = [sum([c for factors, c in terms if len(factors) == depth])] * self.size
        groups: dict[Feature, list[tuple[list[Feature], int]]] = {}
        for term in terms:
            if len(term[0]) > depth:
                groups.setdefault(term[0][depth], []).append(term)
        for feature, group in groups.items():
            is_leaf = len(group) == 1 and len(group[0][0]) == depth + 1
            rest = repeat(group[0][1]) if is_leaf else self._horner(group, depth + 1)
            values = list(map(add, values, map(mul, self.feature(feature), rest)))
        return values
