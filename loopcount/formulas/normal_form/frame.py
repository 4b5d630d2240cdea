"""Coordinates in which a domain's bounded directions stand apart, and the finitely many states of its remainders.

With floor(f/d) = (f - r)/d, a quasi-polynomial is a polynomial in the free coordinates whose coefficients are
polynomials in remainders. As functions of the state those coefficients are unique, and all identities between floors,
such as Hermite's, are decided by evaluating them.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from functools import cache
from itertools import product
from math import lcm, prod
from operator import and_, or_

import islpy as isl
from flint import fmpq

from loopcount.algebra.affine import Affine, Floor, combine, nested_atoms, variable
from loopcount.algebra.lattice import Vector, dot, identity, lexicographic_sign, negated
from loopcount.algebra.periodic import slope, slopes
from loopcount.algebra.quasipolynomial import QuasiPolynomial, Ring
from loopcount.formulas.normal_form.bounded import Bounded, Points, Remainder, floors_in
from loopcount.limits import check_time
from loopcount.sets.conditions import Condition
from loopcount.sets.from_isl import integer, read_conditions
from loopcount.sets.space import Space

# The values of a direction that is thin enough to go through.
THIN = 64
_MAX_STATES = 70_000
_MAX_PRODUCTS = 12_000_000


def range_of(form: Affine, domain: isl.Set, space: Space) -> range | None:
    aff = space.aff(form)
    low = domain.min_val(aff)
    if not low.is_int():
        return None
    high = domain.max_val(aff)
    return range(integer(low), integer(high) + 1) if high.is_int() else None


class Frame:
    """Coordinate j is `forms[j]`, and a step along it adds `steps[j]` to the parameters. The change is unimodular.

    The coordinates in `ranges` take only those values where one of the `conditions` holds. The others are free.
    """

    def __init__(
        self, names: Sequence[str], conditions: Sequence[Condition] = (Condition(),), max_states: int = _MAX_STATES
    ) -> None:
        self.names, self.conditions, self._max_states = names, conditions, max_states
        self.forms = [variable(name) for name in names]
        self.steps = list(identity(len(names)))
        self.ranges: dict[int, range] = {}
        self.rates = cache(self._rates)

    @staticmethod
    def of(domain: isl.Set, space: Space, widths: Iterable[int | None], used: Collection[object]) -> list[Frame]:
        """For each of the rising widths that adds one, with the directions that have up to so many values bounded.

        Where there is a choice, the names that are `used` stay free.
        """
        conditions = read_conditions(domain, space.names)
        forms = [slope(form) for condition in conditions for forms in condition for form in forms]
        forms = [f if f.terms[0][1] > 0 else combine((-1,), (f,)) for f in forms if f.terms]
        values = cache(lambda form: range_of(form, domain, space))
        spans = {form: values(form) for form in [*map(variable, space.names), *forms]}
        bounded = sorted([(r.stop - r.start, j, form) for j, (form, r) in enumerate(spans.items()) if r is not None])
        frames: list[Frame] = []
        for width in widths:
            frame = Frame(space.names, conditions)
            for size, _, form in bounded:
                if (width is None or size <= width) and (k := frame._isolate(form, used)) is not None:
                    span = values(frame.forms[k])
                    assert span is not None
                    frame.ranges[k] = span
            if not frames or len(frame.ranges) > len(frames[-1].ranges):
                frames.append(frame)
        return frames

    def _isolate(self, form: Affine, used: Collection[object]) -> int | None:
        """By Euclid's algorithm, leave one free coordinate in the form. None if it has none."""
        normal = [dict(form.terms).get(name, 0) for name in self.names]
        row = [dot(normal, step) for step in self.steps]
        while free := [j for j in self.free() if row[j]]:
            k = min(free, key=lambda j: (abs(row[j]), self.names[j] in used, -j))
            for j in range(len(row)):
                if j != k and (times := row[j] // row[k]):
                    row[j] -= times * row[k]
                    self.forms[k] = combine((1, times), (self.forms[k], self.forms[j]))
                    self.steps[j] = tuple([a - times * b for a, b in zip(self.steps[j], self.steps[k])])
            if not any(row[j] for j in free if j != k):
                if lexicographic_sign(dict(self.forms[k].terms).get(name, 0) for name in self.names) < 0:
                    self.forms[k], self.steps[k] = combine((-1,), (self.forms[k],)), negated(self.steps[k])
                return k
        return None

    def free(self) -> list[int]:
        return [j for j in range(len(self.names)) if j not in self.ranges]

    def offset(self, j: int) -> Remainder:
        """How far a bounded coordinate is past its least value."""
        size = self.ranges[j].stop - self.ranges[j].start
        return Remainder(Floor(self.forms[j]._replace(constant=-self.ranges[j].start % size), size))

    def _rates(self, form: Affine) -> list[fmpq]:
        """How fast the form grows along each coordinate."""
        rates = slopes(form)
        return [sum([rates[x] * a for x, a in zip(self.names, step) if x in rates], fmpq(0)) for step in self.steps]

    def periods(self, floors: Iterable[Floor]) -> list[int]:
        """For each coordinate, a step along it that leaves all the remainders as they are."""
        rates = [self.rates(variable(atom)) for atom in nested_atoms(floors) if isinstance(atom, Floor)]
        return [lcm(*[int(row[j].q) for row in rates]) for j in range(len(self.names))]

    def coefficients(self, value: QuasiPolynomial) -> dict[Vector, Bounded]:
        """By the exponents of the free coordinates. Some may be 0 in every state."""
        ring = Ring(nested_atoms(value.atoms()) | set(self.names))
        places = [ring.position[name] for name in self.names]
        # A name's variable comes to stand for a coordinate or its offset, and a floor's for its remainder.
        coordinates = [ring.generators[i] for i in places]
        features = {i: Remainder(atom) for i, atom in enumerate(ring.atoms) if isinstance(atom, Floor)}
        for j, span in self.ranges.items():
            coordinates[j] = coordinates[j] * int(span.stop - span.start > 1) + span.start
            features[places[j]] = self.offset(j)
        images, zero = list(ring.generators), ring.context.constant(0)
        for i, column in zip(places, zip(*self.steps)):
            images[i] = sum([x * a for x, a in zip(coordinates, column) if a], zero)
        for i, atom in enumerate(ring.atoms):
            if isinstance(atom, Floor):
                numerator = sum([images[ring.position[a]] * c for a, c in atom.numerator.terms], zero)
                images[i] = (numerator + atom.numerator.constant - ring.generators[i]) / atom.denominator
        # An offset may also be one of the floors' remainders.
        first = {feature: i for i, feature in features.items()}
        same = [ring.generators[first[features[i]] if i in features else i] for i in range(len(images))]
        images = [image.compose(*same) for image in images] if len(first) < len(features) else images
        composed = ring.element(value).compose(*images)
        check_time(100 + 8 * (len(composed) + len(value.terms)))
        parts: dict[Vector, Bounded] = {}
        for exponents, coefficient in composed.terms():
            outer = tuple([0 if j in self.ranges else int(exponents[i]) for j, i in enumerate(places)])
            inner = tuple([(feature, int(exponents[i])) for feature, i in first.items() if exponents[i]])
            parts.setdefault(outer, {})[inner] = coefficient
        return parts

    def states(self, part: Bounded, more: Iterable[Floor] = ()) -> Points | None:
        """Points that give the remainders all the values that they take together in the domain. None if too many.

        What holds at the points holds in the domain only for functions of the part's remainders, and those of `more`.
        """
        floors = [*floors_in(part), *more]
        room = min(self._max_states, _MAX_PRODUCTS // len(part))
        moving = {j for j, period in enumerate(self.periods(floors)) if period > 1}
        known = moving | {j for j, span in self.ranges.items() if span.stop - span.start == 1}

        def is_of_the_state(form: Affine) -> bool:
            periods = self.periods([atom for atom, _ in form.terms if isinstance(atom, Floor)])
            return all(
                (j in known or period == 1) and (not rate or (j in known and j in self.ranges))
                for j, (rate, period) in enumerate(zip(self.rates(form), periods))
            )

        # Leaving a constraint out only adds states.
        guards = [Condition(*[tuple(filter(is_of_the_state, forms)) for forms in c]) for c in self.conditions]
        floors += [a for guard in guards for forms in guard for f in forms for a, _ in f.terms if isinstance(a, Floor)]
        axes = [span if j in moving else span[:1] for j, span in self.ranges.items()]
        room //= prod([span.stop - span.start for span in axes])
        sizes = self._cosets(floors, room) if room else None
        if sizes is None:
            return None
        grid = list(zip(*product(*axes, *map(range, sizes))))
        blank = Points({}, len(grid[0]) if grid else 1)
        columns = {
            name: blank.linear(
                [(list(x), self.steps[j][i]) for j, x in zip([*self.ranges, *self.free()], grid) if self.steps[j][i]]
            )
            for i, name in enumerate(self.names)
        }
        points = Points(columns, blank.size)
        return points if Condition() in guards else points.where(_holding(guards, points))

    def _cosets(self, floors: Iterable[Floor], room: int) -> list[int] | None:
        """The sides of a box in the free coordinates with one point for each value of the floors' rates modulo 1."""
        rates = {tuple(self.rates(variable(atom))) for atom in nested_atoms(floors) if isinstance(atom, Floor)}
        modulus = lcm(*[int(rate.q) for row in rates for rate in row])
        reached, sizes = {(0,) * len(rates)}, []
        for j in self.free():
            step = [int((row[j] * modulus).p) for row in rates]
            multiples: list[Vector] = [(0,) * len(rates)]
            while (following := tuple([(a + b) % modulus for a, b in zip(multiples[-1], step)])) not in reached:
                multiples.append(following)
                if len(multiples) * len(reached) > room:
                    return None
            sizes.append(len(multiples))
            if len(multiples) > 1 and j != self.free()[-1]:
                reached = {tuple([(a + b) % modulus for a, b in zip(u, v)]) for u in reached for v in multiples}
        return sizes

    def is_zero(self, value: QuasiPolynomial) -> bool:
        """True only if the value is 0 in the domain."""
        return all(map(self.is_always_zero, sorted(self.coefficients(value).values(), key=len)))

    def is_always_zero(self, part: Bounded) -> bool:
        """True only if the coefficient is 0 in every state."""
        states = self.states(part)
        return states is not None and not any(states.values(part)[0])


def _holding(conditions: Sequence[Condition], points: Points) -> list[bool]:
    some = [False] * points.size
    for zeros, nonnegatives in conditions:
        tests = [[x == 0 for x in points.form(form)] for form in zeros]
        tests += [[x >= 0 for x in points.form(form)] for form in nonnegatives]
        every = [True] * points.size
        for test in tests:
            every = list(map(and_, every, test))
        some = list(map(or_, some, every))
    return some


def vanishes(value: QuasiPolynomial, domain: isl.Set, space: Space) -> bool:
    """True only if the value is 0 on the domain. It is then also True, unless the states are too many."""
    parts = [isl.Set.from_basic_set(part) for part in domain.get_basic_sets() if not part.is_empty()]
    return all(any(frame.is_zero(value) for frame in Frame.of(part, space, (THIN, None), ())) for part in parts)
