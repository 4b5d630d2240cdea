"""The figures of a program that is not affine, where its constants and the given values decide every access."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from loopcount.analysis.caches.figures import ArrayReport, Figures, ReferenceReport, WorkingSet
from loopcount.analysis.caches.geometry import Shape
from loopcount.analysis.caches.irregular.runs import runs_of
from loopcount.analysis.caches.irregular.trace import Trace
from loopcount.analysis.caches.model.references import Placement
from loopcount.analysis.caches.model.unmodelled import doubt_on_number
from loopcount.analysis.caches.per_reference import SCATTERED, entry_of, with_conflicts
from loopcount.analysis.caches.totals import Parts, figures_of
from loopcount.analysis.quantity import Measure, Quantity
from loopcount.analysis.setting import Setting
from loopcount.counting.derived.counting import Specialiser
from loopcount.errors import LimitError, UnsupportedError
from loopcount.limits import check_time
from loopcount.program.model import Program, all_statements
from loopcount.sets.from_isl import SET

_NO_WORKING_SET = "the program is not affine"


def listed(
    plain: Figures, program: Program, setting: Setting, shapes: Sequence[Shape], placement: Placement
) -> Figures:
    """In place of the `plain` figures, which stay if not all accesses can be listed. The values are put in already."""
    derive = program._origin.derive
    derived = derive and derive(True)
    try:
        if derived and _is_decided(derived, setting):
            return _figures(plain, derived, setting, shapes, placement)
    except (LimitError, UnsupportedError) as error:
        check_time()
        return replace(plain, warnings=(*plain.warnings, f"the accesses cannot be listed: {error.message}"))
    return plain


def is_modelled(program: Program) -> bool:
    """Whether all its accesses are known, in number and in address."""
    return not any(
        access.relation is None or access.doubt or doubt_on_number(statement, access) or statement.repeats
        for statement in all_statements(program)
        for access in statement.accesses
    )


def _is_decided(program: Program, setting: Setting) -> bool:
    derivation = program._origin.derivation
    if derivation is None or not is_modelled(program):
        return False
    special = Specialiser(derivation.definitions, setting.at)
    return not any(special.proviso(premise.proviso) for premise in derivation.premises)


def _figures(
    plain: Figures, program: Program, setting: Setting, shapes: Sequence[Shape], placement: Placement
) -> Figures:
    made = [(statement, access) for statement in all_statements(program) for access in statement.accesses]
    trace = Trace(runs_of(program, made, setting.at), [access for _, access in made], program.arrays, placement)
    line, first = placement.line, trace.misses(1, 0)
    capacities = {shape.size // line for shape in shapes}
    full = {lines: trace.misses(1, lines) if lines < sum(first) else first for lines in capacities}

    def in_sets(shape: Shape) -> Sequence[int | str | None]:
        if not shape.ways or shape.sets(line) == 1:
            return [None] * len(made)
        return (
            [SCATTERED.format(trace.scattered)] * len(made)
            if trace.scattered
            else trace.misses(shape.sets(line), shape.ways)
        )

    columns, own = [*map(in_sets, shapes)], set(map(id, program.statements))
    entries: list[ReferenceReport] = []
    for k, (statement, access) in enumerate(made):
        compulsory = _exact(first[k])
        capacity = tuple([_exact(full[shape.size // line][k] - first[k]) for shape in shapes])
        pairs = [with_conflicts(compulsory, each, column[k]) for each, column in zip(capacity, columns)]
        figures = capacity, tuple([conflict for conflict, _ in pairs]), tuple([misses for _, misses in pairs])
        entry = entry_of(statement, id(statement) in own, access, None, _exact(trace.accesses[k]), compulsory, *figures)
        entries.append(replace(entry, _touches=trace.touches[k]))
    arrays = [
        ArrayReport(
            a.name,
            a.element_size,
            a.size_is_default,
            _exact(trace.elements(a.name)),
            _exact(trace.lines(a.name)),
            trace.bases.get(a.name),
        )
        for a in program.arrays
    ]
    unknown = Quantity("unknown", reason=_NO_WORKING_SET)
    loops = [
        WorkingSet(x.file, x.function, x.line, x.iterator, unknown, None, x.domain.dim(SET) - 1) for x in program.loops
    ]
    measure = Measure(replace(setting, specialise=False), derivation=program._origin.derivation)
    notes = [column[0] for column in columns if column and isinstance(column[0], str)]
    parts = Parts(
        entries, arrays, loops, ["simulation"] * len(shapes), "simulation", notes, _exact(0), shares_lines=True
    )
    return figures_of(plain.parameters, program, setting, shapes, placement, measure, parts)


def _exact(number: int) -> Quantity:
    return Quantity("exact", number)
