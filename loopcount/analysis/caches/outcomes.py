"""The misses of each reference, by whichever of counting and simulation is quicker."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Literal, NamedTuple, NoReturn, TypeVar

from loopcount.algebra.affine import Affine
from loopcount.analysis.caches import simulator
from loopcount.analysis.caches.kernels.library import speed
from loopcount.analysis.caches.model.borders import arrivals, counted, footprint, size
from loopcount.analysis.caches.model.memory import Text, remembered
from loopcount.analysis.caches.model.nests import Nest, Placed, Sequencing
from loopcount.analysis.caches.model.references import Placement, Reference
from loopcount.analysis.caches.race import MAX_SIMULATION, finished, race
from loopcount.analysis.caches.solver.descriptions import Description, Distance, described
from loopcount.analysis.caches.solver.misses import expected_work, misses_across, misses_within
from loopcount.analysis.caches.solver.reuses import Flow, Reuses, within
from loopcount.analysis.caches.solver.symbolic import Misses
from loopcount.errors import LimitError, LoopcountError
from loopcount.formulas.terms import Term
from loopcount.limits import SpentError, allowed
from loopcount.program.model import Program
from loopcount.sets.conditions import Condition
from loopcount.workers import run_all

if TYPE_CHECKING:
    from loopcount.analysis.caches.simulator.simulation import Run, Simulation

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

Method = Literal["auto", "counting", "simulation"]

# All in units of work. What it takes to set up a simulation, and more for each reference.
_SETUP, _SETUP_EACH = 40_000, 2_000
# A census that takes no more is made without trying to count, unless the nests are many, and so may well be alike.
_SHORT, _FEW_NESTS = 60_000, 10
_FIRST_ALLOWANCE = 250_000
# Where counting is out of the race, a census that takes more gives way to one with jumps.
_LONG = 16_000_000
# The lookups of a compiled LRU cache that take as long as one of a census.
_CENSUS = 5


class Reused(NamedTuple):
    """The accesses with one source and level."""

    source: int
    level: int
    accesses: list[Term]
    distance: Distance | None = None


class Outcome(NamedTuple):
    """Of a reference. Its capacity misses are `numbers`, or the `parts` of a formula, or have an `obstacle`."""

    compulsory: list[Term]
    reuses: list[Reused]
    numbers: list[int] | None = None
    parts: list[Misses] | None = None
    obstacle: str | None = None


class Task(NamedTuple):
    """`at` has the values of the parameters that are not `free`, and the schedule has `steps` coordinates."""

    program: Program
    references: Sequence[Reference]
    steps: int
    placement: Placement
    bases: Mapping[str, int]
    at: Mapping[str, int]
    free: Sequence[str]
    method: Method
    jobs: int
    progress: Callable[[int], None]


class Finder:
    """`methods` are those that `outcomes` has used."""

    def __init__(self, task: Task, touches: Callable[[], int]) -> None:
        """`touches` gives the number of lines that are touched, with repeats."""
        self._task, self._touches = task, touches
        self._sequencing = Sequencing(task.references, task.steps)
        self._runs: dict[int, Run] = {}
        self.methods: set[str] = set()

    def outcomes(self, capacities: Sequence[int], distances: bool) -> list[Outcome]:
        """In fully associative caches of these many lines. Free parameters imply `distances`."""
        task, nests = self._task, self._sequencing.nests
        count = partial(self._counted, capacities, distances or bool(task.free))
        if task.free or distances or task.method == "counting" or not nests:
            found = count()
        elif task.method == "simulation" or (len(nests) <= _FEW_NESTS and self._census_work <= _SHORT):
            found = self._simulated(capacities, MAX_SIMULATION) or _too_long()
        else:
            found = race(count, partial(self._simulated, capacities), _FIRST_ALLOWANCE + _SETUP * len(nests))
        return [outcome._replace(reuses=self._in_order(outcome.reuses)) for outcome in found]

    def set_associative(self, sets: int, ways: int) -> list[int]:
        """All misses of each reference."""
        run = self._simulation.lru(sets, ways)

        def report() -> None:
            self._task.progress(min(100 * run.spent // (run.estimate + 1), 99))

        if run.estimate > MAX_SIMULATION or not run.advance(MAX_SIMULATION, report):
            _too_long()
        return run.misses()

    def _in_order(self, reuses: Sequence[Reused]) -> list[Reused]:
        """The innermost level first, and within it the latest place."""
        places = {r[:2]: (self._sequencing.constants[r.source] + [r.source])[r.level] for r in reuses}
        places |= {r[:2]: r.source for r in reuses if r.level == self._task.steps}
        in_loops = {level for (_, level), place in places.items() if place is None}
        return sorted(reuses, key=lambda r: (-r.level, 0 if r.level in in_loops else -(places[r[:2]] or 0), r.source))

    # By simulation of the whole program.

    @cached_property
    def _census_work(self) -> int:
        return _CENSUS * self._touches() // speed()

    @cached_property
    def _simulation(self) -> Simulation:
        return _simulation_of(self._task, self._task.references, self._task.bases)

    def _simulated(self, capacities: Sequence[int], allowance: int) -> list[Outcome] | None:
        task, is_alone = self._task, allowance >= MAX_SIMULATION
        has_census = self._census_work <= (_LONG if is_alone else allowance)
        # A simulation with jumps cannot tell the reuses, which a report under rows has wherever counting can end.
        if not has_census and not is_alone and task.placement.layout == "rows":
            return None
        # An infinite cache goes by the size 0, and tells which others never evict.
        if has_census:
            first, reuses = self._simulation.census()
        elif finished([self._run(0)], allowance):
            first, reuses = self._run(0).misses(), [Counter()] * len(task.references)
        else:
            return None
        runs = {lines: self._run(lines) for lines in capacities if lines < sum(first)}
        if not has_census and not finished([*runs.values()], allowance):
            return None
        misses = [runs[lines].misses() if lines in runs else first for lines in capacities]
        self.methods = {"simulation"}
        return [
            Outcome(
                _constant(first[k]),
                [Reused(*key, _constant(accesses)) for key, accesses in reuses[k].items()],
                [row[k] - first[k] for row in misses],
            )
            for k in range(len(first))
        ]

    def _run(self, lines: int) -> Run:
        if lines not in self._runs:
            self._runs[lines] = self._simulation.lru(1, lines) if lines else self._simulation.first_touches()
        return self._runs[lines]

    # By counting, nest by nest.

    def _counted(self, capacities: Sequence[int], distances: bool) -> list[Outcome]:
        task, flow = self._task, Flow(self._sequencing.nests)
        found = [
            Outcome([], [], None, []) if task.free else Outcome([], [], [0] * len(capacities)) for _ in task.references
        ]
        wanted: list[tuple[int, tuple[Reuses, ...], Text]] = []
        self.methods = {"counting"}
        for position, placed in enumerate(flow.nests):
            inner = [] if task.free else self._within(placed, capacities)
            for k, member in enumerate(placed.members):
                own, crossings = within(placed.nest, k), list(flow.crossings(position, k))
                reuses = [Reused(placed.members[r.source], placed.levels[r.level], counted(r.accesses)) for r in own]
                reuses += [Reused(c.source, c.level, counted(c.accesses)) for c in crossings]
                found[member] = Outcome(counted(flow.compulsory(position, k)), reuses)
                if not task.free:
                    rows = [[row[k] for row in inner], *[misses_across(flow, c, capacities) for c in crossings]]
                    found[member] = found[member]._replace(numbers=[*map(sum, zip(*rows))])
                if distances:
                    every: tuple[Reuses, ...] = (*own, *[flow.across(crossing, passing=True) for crossing in crossings])
                    wanted.append((member, every, Text.of(placed.times[k], named=True)))
            if not distances:
                task.progress(99 * (position + 1) // len(flow.nests))
        for (member, _, _), (written, parts, obstacle) in zip(wanted, self._described([w[1:] for w in wanted])):
            compulsory, reuses, numbers, _, _ = found[member]
            reuses[: len(written)] = [reuse._replace(distance=distance) for reuse, distance in zip(reuses, written)]
            found[member] = Outcome(compulsory, reuses, numbers, parts, obstacle)
        return found

    def _described(self, wanted: Sequence[tuple[tuple[Reuses, ...], Text]]) -> list[Description]:
        distinct, found = list(dict.fromkeys(wanted)), {}
        for j, description in _each(_description, distinct, self._task.jobs):
            found[distinct[j]] = description
            self._task.progress(99 * len(found) // len(distinct))
        return [found[key] for key in wanted]

    def _within(self, placed: Placed, capacities: Sequence[int]) -> list[list[int]]:
        """For each cache, the misses of each reference on lines that the nest has touched before."""
        nest, known = placed.nest, _known(placed.nest)
        missing = sorted({lines for lines in capacities if lines < footprint(nest)} - known.misses.keys())

        def count() -> None:
            rows = dict(_each(partial(misses_within, nest, missing), range(len(nest.touches)), self._task.jobs))
            known.misses |= {lines: [rows[k][j] for k in range(len(rows))] for j, lines in enumerate(missing)}
            known.is_measured = True

        def simulate(allowance: int) -> bool | None:
            """From a cold start, it misses there and at the first access to each line."""
            if known.simulation is None:
                known.simulation = _simulation_of(self._task, [self._task.references[k] for k in placed.members], {})
            runs.extend([] if runs else [known.simulation.lru(1, lines) for lines in missing])
            if not finished(runs, allowance):
                return None
            first = [size(arrivals(nest, k)) for k in range(len(nest.touches))]
            known.misses |= {lines: [a - b for a, b in zip(run.misses(), first)] for lines, run in zip(missing, runs)}
            known.simulated.update(missing)
            return True

        runs: list[Run] = []
        if missing and self._task.method == "counting":
            count()
        elif missing:
            setup = _SETUP + _SETUP_EACH * len(nest.touches)
            expected = 0 if known.is_measured else expected_work(nest, missing[0])
            with allowed(None):
                if expected < setup or not simulate(expected - setup):
                    race(count, simulate, 2 * max(expected, setup))
        self.methods |= {"simulation"} if known.simulated.intersection(capacities) else set()
        return [known.misses.get(lines) or [0] * len(nest.touches) for lines in capacities]


class _Known:
    """Of a nest: by a cache's lines, the misses of each reference within it, and which of those were simulated."""

    def __init__(self) -> None:
        self.misses: dict[int, list[int]] = {}
        self.simulated: set[int] = set()
        self.simulation: Simulation | None = None
        self.is_measured = False


@remembered
def _known(nest: Nest) -> _Known:
    return _Known()


def _too_long() -> NoReturn:
    raise LimitError(
        "simulating this cache would take over an hour", hint="Give smaller sizes, or a cache with no number of ways."
    )


def _simulation_of(task: Task, references: Sequence[Reference], bases: Mapping[str, int]) -> Simulation:
    streams = simulator.addresses.streams_of(task.program, references, task.placement, bases, task.at)
    return simulator.simulation.Simulation(streams, task.steps, task.placement.line)


def _constant(number: int) -> list[Term]:
    return [Term(Condition(), (Affine((), number),))] if number else []


def _description(wanted: tuple[tuple[Reuses, ...], Text]) -> Description:
    return described(*wanted)


def _each(function: Callable[[_Item], _Result], items: Sequence[_Item], jobs: int) -> Iterator[tuple[int, _Result]]:
    for j, result in run_all(partial(_unless_spent, function), items, jobs=jobs):
        if isinstance(result, LoopcountError | SpentError):
            raise result
        yield j, result


def _unless_spent(function: Callable[[_Item], _Result], item: _Item) -> _Result | SpentError:
    """Another process has to hand the exception back."""
    try:
        return function(item)
    except SpentError as error:
        return error
