"""The cache analysis of random nests against their traces."""

import random
from collections import Counter
from functools import partial

import islpy as isl
import pytest
from oracles.random_kernels import Run, kernel

import loopcount
from loopcount.analysis import quantity
from loopcount.analysis.caches import outcomes
from loopcount.analysis.caches.model import memory
from loopcount.analysis.caches.prediction import prediction
from loopcount.analysis.caches.solver import distribution
from loopcount.reports import caches

LINES = [1, 4, 8, 16, 24, 32, 64, 64, 100]


def known(at, program):
    return {name: value for name, value in at.items() if name in program.parameters}


def cache_by(method, *arguments, **options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(caches, "prediction", partial(prediction, method=method))
        return loopcount.cache(*arguments, **options)


def check_fixed(seed, largest=16, depth=3, strided=False, nests=0, methods=("counting", "simulation")):
    generator, nest = random.Random(seed), kernel(seed, depth, strided, nests)
    at, line = {name: generator.randint(largest // 3, largest) for name in "nm"}, generator.choice(LINES)
    capacities = [generator.randint(1, top) for top in (3, 8, 20, 5 * largest)]
    sizes = [lines * line + generator.randrange(line) for lines in capacities]
    program, run = loopcount.parse(nest.c), Run(nest, at, line)
    reports = [cache_by(method, program, sizes=sizes, line=line, at=at) for method in methods]
    for report in reports:
        check_report(report, run, capacities, nest)
    sources = [[{(r.source, r.level, r.accesses.value) for r in e.reuses} for e in x.references] for x in reports]
    assert sources[0] == sources[-1]


def check_report(report, run, capacities, nest):
    for k, entry in enumerate(report.references):
        found = [entry.accesses.value, entry.compulsory.value, *[misses.value for misses in entry.capacity]]
        assert found == run.figures(k, capacities), nest.c
        sources = Counter()
        for reuse in entry.reuses:
            sources[reuse.source] += reuse.accesses.value
        assert sources == Counter(t.source for t in run.touches if t.reference == k and t.distance)
    assert report.accesses.value == run.accesses.total()
    assert report.compulsory.value == len(run.lines)
    assert [level.capacity.value for level in report.caches] == [
        sum(touch.distance > lines for touch in run.touches if touch.distance) for lines in capacities
    ]
    assert sum(array.elements.value for array in report.arrays) == len(run.elements)
    assert [loop.largest for loop in report.loops] == [run.largest[k] for k in range(len(report.loops))]


def check_symbolic(seed, strided=False, nests=0):
    """Returns how many references have a formula."""
    generator, nest = random.Random(seed), kernel(seed, depth=1 if nests else 2, strided=strided, nests=nests)
    line, program = generator.choice(LINES), loopcount.parse(nest.c)
    report = loopcount.cache(program, sizes=[], line=line)
    for top in (2, 7, 19):
        values = {name: generator.randint(top // 2 - 1, top) for name in "nm"}
        run, at = Run(nest, values, line), known(values, program)
        assert (report.accesses.count(at), report.compulsory.count(at)) == (run.accesses.total(), len(run.lines))
        for touch in generator.sample(run.touches, min(len(run.touches), 20)):
            distances = {}
            for reuse in report.references[touch.reference].reuses:
                count = reuse.distance and reuse.distance.count
                if count and (distance := count(known(values | touch.iterators, count))):
                    distances[reuse.source] = distance
            assert distances == ({touch.source: touch.distance} if touch.distance else {}), nest.c
        for k, entry in enumerate(report.references):
            if formula := entry.capacity_formula:
                capacities = [1, 2, 3, 5, 9, 17]
                free = known(values, formula.count)
                assert [formula(lines, free) for lines in capacities] == run.figures(k, capacities)[2:], nest.c
    return sum(entry.capacity_formula is not None for entry in report.references)


@pytest.mark.parametrize("seed", range(40))
def test_misses_at_fixed_sizes(seed):
    check_fixed(seed)


@pytest.mark.parametrize(
    ("seed", "either_kernel"),
    [(seed, ["compiled", "portable"][seed % 2]) for seed in range(200, 216)],
    indirect=["either_kernel"],
)
def test_regions_that_are_cut_as_large_ones_are(seed, monkeypatch, either_kernel):
    """At sizes that a trace can check, regions would otherwise be scanned at once."""
    for name, value in {"_FEW_POINTS": 8, "_POINTS_PER_GUARD": 8, "_LONG": 3, "_NATIVE": 2}.items():
        monkeypatch.setattr(distribution, name, value)
    check_fixed(seed, largest=50, depth=2, methods=["counting"])


def test_elements_that_do_not_divide_a_line_under_a_remainder():
    """B[j % 3][j - 1] with elements of 3 bytes: the cones of its windows multiply out to thousands of monomials."""
    check_fixed(1137, largest=110, depth=2)


def test_a_strided_loop_with_a_descending_subscript():
    """A[n - j] for j += 3: isl's own lexmax finds no previous access in the same row."""
    check_fixed(7064, largest=110, depth=2)


@pytest.mark.parametrize("seed", range(12))
def test_strided_loops(seed):
    check_fixed(seed, largest=60, depth=2, strided=True)


@pytest.mark.parametrize("seed", [100, 102, 104, 107, 108])
def test_formulas_and_distances(seed):
    assert check_symbolic(seed)


@pytest.mark.parametrize("seed", range(300, 308))
def test_sequences_of_nests(seed):
    check_fixed(seed, largest=12, depth=2, nests=5)


@pytest.mark.parametrize("seed", [401])
def test_formulas_and_distances_across_nests(seed):
    assert check_symbolic(seed, nests=3)


@pytest.mark.parametrize("seed", range(500, 506))
def test_counting_that_is_interrupted_again_and_again(seed, monkeypatch):
    """Whichever method ends first, what the other has left behind is sound."""
    memory.forget()
    for name, value in {"_SHORT": 0, "_FIRST_ALLOWANCE": 10, "_SETUP": 1, "_SETUP_EACH": 0}.items():
        monkeypatch.setattr(outcomes, name, value)
    monkeypatch.setattr(outcomes, "_CENSUS", 10 ** (seed % 3 * 2))
    check_fixed(seed, largest=30, depth=2, nests=2, methods=("auto", "counting"))


def test_reuses_are_told_however_long_counting_takes(monkeypatch):
    memory.forget()
    for name, value in {"_SHORT": 0, "_FIRST_ALLOWANCE": 10, "_SETUP": 1, "_LONG": 0, "_CENSUS": 10**12}.items():
        monkeypatch.setattr(outcomes, name, value)
    check_fixed(500, largest=30, depth=2, nests=2, methods=("auto", "counting"))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("tidy", [0, 5_000])
def test_a_formula_beside_a_value_has_that_value_when_tidying_is_cut_short(seed, tidy, monkeypatch):
    monkeypatch.setattr(quantity, "_TIDY_WORK", tidy)
    program = loopcount.parse(kernel(seed, 2, False, 0).c)
    at = known({"n": 13, "m": 9}, program)
    report = loopcount.cache(program, sizes=[], line=24, at=at).to_dict()
    for found in [report["accesses"], *[array[key] for array in report["arrays"] for key in ("elements", "lines")]]:
        formula = isl.PwQPolynomial(found["formula"])
        assert formula.eval_with_dict({name: at[name] for name in formula.get_var_dict()}) == found["value"]
