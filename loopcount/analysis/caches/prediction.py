"""The accesses, footprints and misses of a program."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import islpy as isl

from loopcount.analysis.caches import irregular
from loopcount.analysis.caches.figures import (
    ArrayReport,
    Figures,
    WorkingSet,
)
from loopcount.analysis.caches.footprints import WorkingSets, footprint
from loopcount.analysis.caches.geometry import Shape, positive
from loopcount.analysis.caches.model.memory import make_room
from loopcount.analysis.caches.model.references import (
    Placement,
    Reference,
    free_parameters,
    lines_of,
    modelled,
    references_of,
    times_of,
)
from loopcount.analysis.caches.model.unmodelled import Suspect, Unmodelled
from loopcount.analysis.caches.outcomes import Finder, Method, Outcome, Task
from loopcount.analysis.caches.per_reference import SCATTERED, Entries, InSets
from loopcount.analysis.caches.placement import all_bases, checked_placement, extents_of, in_layout, never_evicts
from loopcount.analysis.caches.totals import Parts, figures_of
from loopcount.analysis.quantity import Measure, Quantity, doubted
from loopcount.analysis.setting import Setting
from loopcount.program.model import Program, all_statements
from loopcount.program.parts import Access, Array, Doubt
from loopcount.sets.from_isl import OUT, SET
from loopcount.sets.operations import scaled_down, without
from loopcount.sets.space import Space

_ENDLESS = "a loop never ends"


def prediction(
    original: Program,
    program: Program,
    setting: Setting,
    shapes: Sequence[Shape],
    placement: Placement,
    distances: bool = False,
    jobs: int = 1,
    progress: Callable[[int], None] = lambda percent: None,
    method: Method = "auto",
) -> Figures:
    """Of a program that `prepare` has made from the `original`. The `method` is for the fully associative caches.

    Only "auto" goes beyond the affine model.
    """
    placement, jobs = checked_placement(placement, program), positive(jobs, "jobs")
    line, program = placement.line, in_layout(program, placement.layout, setting.at)
    make_room()
    free = free_parameters(program, setting.at)
    at = {name: setting.at.get(name, 0) for name in program.parameters if name not in free}
    measure = Measure(replace(setting, specialise=bool(free)), _ENDLESS)
    universe = isl.Set.universe(program.schedule.get_space().params())
    nothing = measure.points(isl.Set.empty(universe.get_space().set_from_params()))

    references = references_of(program, placement, at)
    endless = [reference for reference in references if not reference.times.domain().is_bounded()]
    groups = {reference.access.array: reference.group for reference in references}
    doubts = Unmodelled(
        program, setting.at, [Suspect(r.statement, r.access, Doubt("unknown", _ENDLESS)) for r in endless], groups
    )
    may_gain, special = doubts.every and program._origin.derive and method == "auto", None
    if may_gain and not free and program._origin.remodel:
        special = program._origin.remodel(setting.at, placement.layout)
        # The values can make it affine, as when they leave few entries of a table within reach.
        if irregular.figures.is_modelled(special) and not irregular.figures.is_modelled(program):
            return prediction(original, special, Setting(setting.at), shapes, placement, distances, jobs, progress)
    if endless:
        references = references_of(program, placement, at, leave_out=[r.access for r in endless])
    steps = times_of(references[0].statement, references[0].access, program).dim(OUT) if references else 0
    extents = extents_of(program, references) if placement.layout == "c" else {}
    bases = all_bases(placement, extents)
    task = Task(program, references, steps, placement, bases, at, free, method, jobs, progress)
    finder = Finder(task, lambda: sum([measure.points(r.times.domain()).value or 0 for r in references]))
    capacities = [shape.size // line for shape in shapes]
    outcomes = _outcomes(finder, task, capacities, distances, doubts)
    in_sets = [_in_sets(finder, task, shape, extents, outcomes) for shape in shapes]

    writer = Entries(task, Space(without(universe, at).get_space()), capacities, measure, doubts)
    known = {
        id(r.access): writer.modelled(r, outcomes[k], [column[k] for column, _ in in_sets])
        for k, r in enumerate(references)
    }
    suspects = {id(suspect.access): suspect.doubt for suspect in doubts.every}
    entries = [
        known.get(id(a)) or writer.left_out(s, a, suspects.get(id(a)))
        for s in all_statements(program)
        for a in s.accesses
    ]
    by_array: dict[str, list[Access]] = {array.name: [] for array in program.arrays}
    for _, access in modelled(program):
        by_array[access.array].append(access)
    arrays = [
        _array(a, by_array[a.name], placement, measure, doubts, nothing, bases.get(a.name)) for a in program.arrays
    ]
    inside: list[list[Reference]] = [[] for _ in program.loops]
    for reference in references:
        for k in reference.statement.loops:
            inside[k].append(reference)
    working_sets = WorkingSets(at, measure.setting.narrowed())
    loops = [_loop(k, program, own, working_sets, doubts) for k, own in enumerate(inside)]
    used = " and ".join(sorted(finder.methods))
    methods = ["simulation" if is_simulated else used for _, is_simulated in in_sets]
    notes = [str(suspect.doubt) for suspect in doubts.every]
    notes += [column[0] for column, _ in in_sets if column and isinstance(column[0], str)]
    parts = Parts(entries, arrays, loops, methods, used, notes, nothing, len(set(groups.values())) < len(groups))
    parameters = tuple(dict.fromkeys([*original.parameters, *program.parameters]))
    if may_gain and not setting.at.keys() >= set(program.parameters):
        parts = irregular.formulas.with_formulas(parts, program, setting)
    figures = figures_of(parameters, program, setting, shapes, placement, measure, parts)
    if special:
        return irregular.figures.listed(figures, special, setting, shapes, placement)
    formulas = [entry.capacity_formula for entry in entries if entry.capacity_formula]
    formula = writer.formulas.total(formulas) if free and len(formulas) == len(entries) else None
    return replace(figures, _formula=formula, _free=free)


def _outcomes(finder: Finder, task: Task, capacities: list[int], distances: bool, doubts: Unmodelled) -> list[Outcome]:
    """An access that may or may not be made does no harm if it would hit in a cache of one line."""
    unsure = {id(suspect.access) for suspect in doubts.suspects if suspect.doubt.kind == "upper" and not task.free}
    if unsure.isdisjoint(id(reference.access) for reference in task.references):
        return finder.outcomes(capacities, distances)
    found = finder.outcomes([*capacities, 1], distances)
    last = [outcome.numbers.pop() for outcome in found if outcome.numbers is not None]
    doubts.acquit(
        [
            r.access
            for r, o, misses in zip(task.references, found, last)
            if id(r.access) in unsure and not o.compulsory and not misses
        ]
    )
    return found


def _in_sets(
    finder: Finder, task: Task, shape: Shape, extents: Mapping[str, Sequence[int]], outcomes: Sequence[Outcome]
) -> tuple[Sequence[InSets], bool]:
    """For each reference, and whether it took a simulation."""
    sets, n = shape.sets(task.placement.line), len(outcomes)
    if shape.ways is None or sets == 1:
        return [None] * n, False
    if task.free:
        return [f"the misses of a cache with ways need --at for {', '.join(task.free)}"] * n, False
    if scattered := next((r.access.array for r in task.references if r.lines.dim(OUT) > 1), None):
        return [SCATTERED.format(scattered)] * n, False
    if never_evicts(extents, sets, shape.ways):
        return [None] * n, False
    return finder.set_associative(sets, shape.ways), True


def _array(
    array: Array,
    accesses: Sequence[Access],
    placement: Placement,
    measure: Measure,
    doubts: Unmodelled,
    nothing: Quantity,
    base: int | None,
) -> ArrayReport:
    size, elements, lines = array.element_size, nothing, nothing
    if accesses:
        touched = [
            access.relation if access._bytes is None else scaled_down(access._bytes, size) for access in accesses
        ]
        elements = footprint([relation for relation in touched if relation is not None], measure)
        lines = footprint([lines_of(access, size, placement) for access in accesses], measure)
    doubt = doubts.of_array(array.name)
    return ArrayReport(array.name, size, array.size_is_default, doubted(elements, doubt), doubted(lines, doubt), base)


def _loop(k: int, program: Program, inside: Sequence[Reference], sets: WorkingSets, doubts: Unmodelled) -> WorkingSet:
    loop, doubt = program.loops[k], doubts.of_loop(k)
    lines, peak = Quantity("unknown", reason=doubt.reason if doubt else None), None
    if doubt is None or doubt.kind == "upper":
        lines, peak = sets.of(loop, inside)
        lines = doubted(lines, doubt)
    return WorkingSet(loop.file, loop.function, loop.line, loop.iterator, lines, peak, loop.domain.dim(SET) - 1)
