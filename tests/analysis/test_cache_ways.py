"""Set-associative caches and the simulator, against plain simulation."""

import json
import random
from collections import Counter, OrderedDict, defaultdict

import pytest
from oracles.random_kernels import check_ways

import loopcount
from loopcount.analysis.caches import machine, outcomes
from loopcount.analysis.caches.model import memory
from loopcount.analysis.caches.simulator import warping
from loopcount.analysis.caches.simulator.portable import Geometry
from loopcount.analysis.caches.simulator.states import cold_cache
from loopcount.analysis.caches.solver import reuses

TRANSPOSE = """void f(int n, double A[n][n], double B[n][n]) {
    for (int i = 0; i < n; i++) for (int j = 0; j < n; j++) B[j][i] = A[i][j];
}"""


@pytest.fixture
def eager(monkeypatch):
    """At sizes that a trace can check, no jump would be worth trying, and a census would find the first touches."""
    monkeypatch.setattr(warping, "_ATTEMPT", 0)
    for name, value in {"_CENSUS": 10**12, "_FIRST_ALLOWANCE": 0, "_SETUP": 1}.items():
        monkeypatch.setattr(outcomes, name, value)


@pytest.mark.parametrize("seed", range(8))
def test_random_programs(seed):
    check_ways(seed, largest=14, depth=3)


@pytest.mark.parametrize("seed", range(100, 110))
def test_random_programs_with_jumps(seed, either_kernel, eager):
    check_ways(seed)


@pytest.mark.parametrize("seed", range(10))
def test_batches_from_any_walker(seed, either_kernel):
    generator = random.Random(seed)
    line, sets, ways = generator.choice([8, 24, 64]), generator.choice([1, 3, 4]), generator.choice([1, 2, 40])
    batch, trace = [], []
    for _ in range(30):
        trips, strides = generator.randint(0, 40), generator.choice([[0, 1, -2, 3], [0, 8, -70, 64]])
        accesses = [
            (
                generator.randrange(5),
                generator.randint(-900, 900),
                generator.choice(strides),
                generator.choice([1, 8, 70]),
            )
            for _ in range(generator.randint(1, 4))
        ]
        batch += [trips, len(accesses), *[number for access in accesses for number in access]]
        trace += [(k, start + n * stride, width) for n in range(trips) for k, start, stride, width in accesses]
    for shape in Geometry(line, "lru", sets, ways), Geometry(line, "infinite"):
        held, misses = defaultdict(OrderedDict), [0] * 5
        for k, address, width in trace:
            for number in range(address // line, (address + width - 1) // line + 1):
                misses[k] += not (own := held[number % shape.sets]).pop(number, False)
                own[number] = True
                if 0 < shape.ways < len(own):
                    own.popitem(last=False)
        cache = cold_cache(shape, 5, 10**6)
        cache.runs(batch)
        assert list(cache.misses) == misses
        assert Counter(dict(enumerate(cache.accesses))) == Counter(k for k, _, _ in trace)


@pytest.mark.parametrize(("n", "misses", "fully_associative"), [(256, 73_728, 16_384), (250, 15_813, 15_813)])
def test_the_cliff_of_a_transpose(n, misses, fully_associative):
    report = loopcount.cache(loopcount.parse(TRANSPOSE), sizes=[(2**15, 8), 2**15], at={"n": n})
    assert [(level.ways, level.misses.value) for level in report.caches] == [(8, misses), (None, fully_associative)]
    assert (report.layout, report.caches[0].method) == ("c", "simulation")


@pytest.mark.parametrize("steps", [10**9, 10**30])
def test_what_repeats_takes_no_time(steps, either_kernel):
    """Three streams in one set of two ways evict one another at every access."""
    source = "void f(long n, double *A, double *B, double *C) { for (long i = 0; i < n; i++) A[i] = B[i] + C[i]; }"
    repeated = loopcount.Program.from_isl(
        f"{{ S[t, i] : 0 <= t < {steps} and 0 <= i < {8 * 10**11} }}",
        "{ S[t, i] -> [t, i] }",
        reads=["{ S[t, i] -> B[i] }", "{ S[t, i] -> C[i] }"],
        writes="{ S[t, i] -> A[i] }",
    )
    bases = {"A": 0, "B": 2**50, "C": 2**51}
    for program, at, times in [(repeated, {}, steps), (loopcount.parse(source), {"n": 8 * 10**11}, 1)]:
        report = loopcount.cache(program, sizes=[(1024, 2), (1024, 4)], bases=bases, at=at)
        assert [level.misses.value for level in report.caches] == [24 * 10**11 * times, 3 * 10**11 * times]


def test_a_caller_pays_only_for_what_changed(monkeypatch):
    def nests(*bodies):
        loops = "for (int i = 0; i < 900; i++) for (int j = 0; j < 700; j++)"
        return loopcount.parse("\n".join(f"{loops} {body}" for body in bodies))

    def windows(program, size):
        counted.clear()
        return loopcount.cache(program, sizes=[size]).caches[0].misses.value, len(counted)

    counted, original = [], reuses.distance
    monkeypatch.setattr(reuses, "distance", lambda *arguments: counted.append(1) or original(*arguments))
    first, second, edited = "A[i][j] += B[j][i];", "C[i][j] += D[j][i];", "C[i][j] += D[j];"
    memory.forget()
    misses, one = windows(nests(first), 2**15)
    memory.forget()
    assert windows(nests(first, second), 2**15) == (2 * misses, one)
    assert one
    assert windows(nests(first, second), 2**16)[1] == 0
    after_edit = windows(nests(first, edited), 2**15)
    memory.forget()
    assert windows(nests(first, edited), 2**15) == (after_edit[0], after_edit[1] + one)


def test_sets_can_help():
    """A cycle over five lines misses every time in four, but in four sets only two of them do."""
    program = loopcount.parse(
        "void f(char *A) { for (int t = 0; t < 9; t++) for (int i = 0; i < 5; i++) A[64 * i]++; }"
    )
    [level] = loopcount.cache(program, sizes=[(256, 1)]).caches
    assert (level.misses.value, level.capacity.value, level.conflict.value) == (5 + 8 * 2, 8 * 5, -8 * 3)


def test_hits_are_by_the_line(command, tmp_path):
    source = "void f(char *A, char *B) { for (int i = 0; i < 10; i++) __builtin_memcpy(A, B, 64 * (i + 1)); }"
    (tmp_path / "copy.c").write_text(source)
    _, output, _ = command("cache", tmp_path / "copy.c", "--size=4K:4")
    assert ["write", "A", "10", "10", "45", "0", "0"] in [line.split() for line in output.splitlines()]


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("void f(int n, double *A) { for (int i = 0; i < n; i++) A[i] = 0; }", "--at for n"),
        ("void f(int *I, double *A) { for (int i = 0; i < 999; i++) A[I[i]] = 0; }", "A[I[i]]"),
        (
            "void *malloc(long); void f(void) { for (int i = 0; i < 99; i++) { int *p = malloc(8); *p = 0; } }",
            "blocks",
        ),
    ],
)
def test_misses_that_are_not_known(source, cause):
    [level] = loopcount.cache(loopcount.parse(source), sizes=[(1024, 2)]).caches
    for quantity in level.misses, level.conflict:
        assert (quantity.kind, quantity.value) == ("unknown", None)
        assert cause in quantity.reason


def test_a_simulation_that_would_not_end_is_refused():
    source = "void f(long n, char *A) { for (long i = 0; i < n; i++) for (long j = 0; j < i; j++) A[j] = 0; }"
    with pytest.raises(loopcount.LimitError, match="over an hour"):
        loopcount.cache(loopcount.parse(source), sizes=[(1024, 2)], at={"n": 10**12})


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--size=32K:7"], "whole number of sets"),
        (["--size=128:4"], "only 2 lines"),
        (["--size=32K:8", "--layout=rows"], "no addresses"),
        (["--size=32K:8", "--base=D=0"], "no D"),
    ],
)
def test_impossible_caches(command, options, cause):
    status, _, errors = command("cache", "examples/matmul.c", "--at=m=2,n=2,k=2", *options)
    assert status == 2
    assert cause in errors


@pytest.mark.parametrize("size", ["32K:0", "32K:", "32K:x", ":8", "32K:8:2"])
def test_sizes_that_cannot_be_read(command, size):
    with pytest.raises(SystemExit, match="2"):
        command("cache", "examples/matmul.c", "--size", size)


def test_verify(command):
    status, _, errors = command("cache", "examples/matmul.c", "--at=m=5,n=16,k=6", "--size=512:2", "--verify")
    assert status == 0
    assert "agree" in errors


def test_the_host(command, monkeypatch, tmp_path):
    def describe(index, **entries):
        (tmp_path / f"index{index}").mkdir(exist_ok=True)
        for name, text in entries.items():
            (tmp_path / f"index{index}" / name).write_text(f"{text}\n")

    def ask(*options):
        return command("cache", "examples/matmul.c", "--at=m=2,n=2,k=2", "--machine=host", "--format=json", *options)

    monkeypatch.setattr(machine, "_HOST", tmp_path)
    assert "no data cache" in ask()[2]
    describe(0, type="Instruction")
    describe(1, type="Unified", level=2, size="1280K", ways_of_associativity=20, coherency_line_size=128)
    describe(2, type="Data", level=1, size="48K", ways_of_associativity=12, coherency_line_size=128)
    report = json.loads(ask("--size=1K")[1])
    assert [(c["size"], c["ways"]) for c in report["caches"]] == [(48 * 1024, 12), (1280 * 1024, 20), (1024, None)]
    assert report["line_size"] == 128
    assert "--line is 64" in ask("--line=64")[2]
    describe(2, coherency_line_size=64)
    assert "64 and 128" in ask()[2]
    describe(2, size="")
    assert "index2/size" in ask()[2].replace("\\", "/")
