"""Loops that are not affine, against gcc."""

import pytest
from oracles import random_shapes
from oracles.random_programs import compare, listing
from oracles.small_programs import Case, needs_gcc

import loopcount
from loopcount.limits import watched

HEAD = "#include <math.h>\n#define MIN(a, b) ((a) < (b) ? (a) : (b))\n"
SIZES = [{"n": 0, "m": 1, "T": 1}, {"n": 16, "m": 3, "T": 4}, {"n": 21, "m": 4, "T": 5}]

FORMULAS = {
    "a thread's share": "for (i = m * n / T; i < (m + 1) * n / T; i++) @A[i] = 0;",
    "a convolution": "int out = (n + 2 - m) / T + 1; for (i = 0; i < out; i++) for (j = 0; j < m * m; j++) @A[j] = 0;",
    "numbered tiles": "for (k = 0; k < (n + T - 1) / T; k++) for (i = k * T; i < MIN(k * T + T, n); i++) @A[i] = 0;",
    "two tile sizes": """
        for (int a = 0; a < n; a += T) for (int b = 0; b <= a; b += T)
        for (int c = a; c < MIN(a + T, n); c += m) for (int d = b; d < MIN(b + T, n); d += m)
        for (i = c; i < MIN(MIN(c + m, a + T), n); i++) for (j = d; j < MIN(MIN(d + m, b + T), i + 1); j++)
            @A[i * n + j] += 1;""",
    "a remainder loop": "for (i = 0; i + T <= n; i += T) @A[i] = 0; for (; i < n; i++) @A[i] = 1;",
    "a pointer's step": "for (double *p = A; p < A + n; p += T) @*p = 0;",
    "a step down": "for (i = n; i > 0; i -= T) @A[i] = 0;",
    "a product of counters": "for (i = 0; i < n; i++) for (j = 0; j < i; j++) for (k = 0; k < i * j; k++) @A[k] = 0;",
    "a packed triangle": "for (i = k = 0; i < n; i++) { k += i; for (j = 0; j < k; j++) @A[j] = 0; }",
    "a reduction": "for (i = n / 2; i > 0; i >>= 1) for (j = 0; j < i; j++) @A[j] += A[i + j];",
    "levels": "for (i = n; i > 1; i = (i + 1) / 2) for (j = 0; j < i * i; j++) @A[j] = 0;",
    "merge passes": """
        for (i = 1; i < n; i += i) for (j = 0; j < n; j += 2 * i) for (k = j; k < MIN(j + 2 * i, n); k++) @A[k] = 0;""",
    "the next power": "for (i = 1; i < n; i <<= 1) {} for (j = 0; j < i; j++) @A[j] = 0;",
    "a root and a logarithm": "for (i = 0; i < sqrt(n); i++) for (j = 0; j < (int) ceil(log2(T)); j++) @A[j] = 0;",
    "a disc": "for (i = -m; i <= m; i++) for (j = -m; j <= m; j++) if (i * i + j * j <= m * m) @A[i + m] += 1;",
    "bit tests": "for (i = 0; i < n; i++) for (j = 0; j < T; j++) if (!(i & j)) @A[i ^ j] = 0;",
}
NUMBERS = {
    "tenths": "for (double t = 0; t < m; t += 0.1) @A[0] = 0;",
    "floats": "for (float t = 0, h = 1.0f / n; t <= 1 && n; t += h) @A[0] = 0;",
    "a share": "for (i = 0; i < (int) (0.35 * n); i++) @A[i] = 0;",
    "set bits": "for (i = 0; i < n; i++) for (j = i; j; j &= j - 1) @A[__builtin_ctz(j)] = 0;",
    "a Fenwick tree": "for (i = 1; i <= n; i++) for (j = i; j <= n; j += j & -j) @A[j] += 1;",
    "Euclid": "for (i = 1; i < n; i++) for (j = i, k = n; j;) { int r = k % j; k = j; @j = r; }",
    "Collatz": "for (i = 1; i < n; i++) for (j = i; j != 1; j = j % 2 ? 3 * j + 1 : j / 2) @A[0] = 0;",
}


def kernel(body):
    return f"{HEAD}void kernel(int n, int m, int T, double *A) {{ int i, j, k; {body} }}"


@needs_gcc
@pytest.mark.parametrize("name", [*FORMULAS, *NUMBERS])
def test_against_gcc(name):
    body, marked = FORMULAS.get(name) or NUMBERS[name], "formulas" * (name in NUMBERS)
    Case(kernel(body), SIZES, marked=marked, rows=False).check()


@needs_gcc
@pytest.mark.parametrize("length", [2, 40])
def test_a_table_of_which_the_sizes_leave_few_entries_within_reach(length):
    table = f"int t[40] = {{{', '.join(str(k * k % 7 + 1) for k in range(40))}}};"
    loops = "for (i = 0; i < MIN(n, 40); i++) for (j = 0, k = t[i] * m; j < k; j++) @A[j] = 0;"
    source = f"static const {table}\n{kernel(loops)}"
    entries = [(k * k % 7 + 1) * 3 for k in range(length)]
    Case(source, [{"n": length, "m": 3, "T": 1}], traced=False).check()
    report = loopcount.cache(loopcount.parse(source.replace("@", "")), sizes=[4096], line=8, at={"n": length, "m": 3})
    assert (report.accesses.value, report.compulsory.value) == (length + sum(entries), length // 2 + max(entries))


def last(body, at=None):
    return loopcount.analyze(loopcount.parse(kernel(body), file="k.c"), at=at).statements[-1].executions


@pytest.mark.parametrize(
    ("loop", "bound"),
    [
        (
            "i = 0, j = n - 1; while (i <= j) { k = (i + j) / 2; if (A[k]) i = k + 1; else j = k - 1; S(); }",
            "floor(log2(n)) + 1",
        ),
        (
            "i = 0, j = n; while (i < j) { k = i + (j - i) / 2; if (A[k]) i = k + 1; else j = k; S(); }",
            "floor(log2(n)) + 1",
        ),
        ("i = j = 0; while (i < n && j < m) { if (A[i] < A[j]) i++; else j++; S(); }", "n + m - 1"),
        ("for (i = 0; i < n; i++) { if (A[i]) i += 2; S(); }", "n"),
        ("for (i = 0; i < n;) { i += A[i] ? 2 : 3; S(); }", "floor((n + 1)/2)"),
    ],
)
def test_bounds_where_data_decides(loop, bound):
    assert str(last(loop)).split("  if ")[0] == f"at most {bound}"


@pytest.mark.parametrize(
    "loop",
    [
        "for (i = 0; i < n;) { if (A[i]) i++; S(); }",
        "for (i = 0; i < n; i++) { if (A[i]) i -= 2; S(); }",
        "i = 0, j = n; while (i < j) { k = (i + j) / 2; if (A[k]) i = k; else j = k; S(); }",
        "unsigned a = 0, b = n; while (a <= b) { k = (a + b) / 2; if (A[k]) a = k + 1; else b = k - 1; S(); }",
    ],
)
def test_no_bound_if_a_branch_makes_no_progress(loop):
    quantity = last(loop, {"n": 9})
    assert quantity.kind == "unknown" or quantity.value >= 2**31


def test_a_loop_that_data_ends_makes_only_itself_unknown():
    body = "for (i = 0; i < n * m; i += T) { while (A[i] > 1) A[i] /= 2; S(); }"
    report = loopcount.analyze(loopcount.parse(kernel(body)))
    assert [statement.executions.kind for statement in report.statements] == ["unknown", "exact"]
    assert report.statements[1].executions.count(n=5, m=3, T=2) == 8


@pytest.mark.parametrize(
    ("loop", "at", "expected"),
    [
        ("for (i = 0; i < n; i += T) S();", {"n": 5, "T": 0}, "infinite"),
        ("for (i = 0; i < n; i += T) if (T < 1) S();", {"n": 5, "T": -1}, "infinite"),
        ("for (i = 0; i != n; i += T) S();", {"n": 5, "T": 2}, "infinite"),
        ("for (i = m; i < n; i *= 2) S();", {"n": 5, "m": 0}, "infinite"),
        ("for (i = 0; i < n / T; i++) S();", {"n": 5, "T": 0}, "unknown"),
        ("for (i = 0; i < 1 << T; i++) S();", {"T": 32}, "unknown"),
        ("for (i = 0; i < n; i++) for (j = 0; j < n; j += i) S();", {"n": 5}, "infinite"),
        ("for (i = 0; i < ceil((double) n / T); i++) S();", {"n": -7, "T": -2}, "4"),
        ("for (unsigned a = 0; a < (unsigned) n * m; a++) S();", {"n": 65536, "m": 65537}, "65536"),
    ],
)
def test_values_at_which_a_proviso_fails(loop, at, expected):
    assert str(last(loop, at)) == expected


def test_a_logarithm_beside_the_greatest_value_of_a_type():
    loop = """for (unsigned long a = 0; a <= n >> m; a++) {
        if (a >= log2(n + 1)) continue;
        if (a <= sqrt(a)) A[n ^ a] += 1;
    }"""
    assert last(loop).value is None
    assert [last(loop, {"n": n, "m": 2}).value for n in (0, 2, 100)] == [0, 1, 2]


def test_few_variables_are_enumerated():
    n = 10**5
    assert last(
        "for (i = 2; i < n; i++) for (j = 0; j < n; j += i) for (k = 0; k < m; k++) S();", {"n": n, "m": n}
    ).value == n * sum(-(-n // i) for i in range(2, n))


def test_a_long_enumeration_shows_progress_and_a_longer_one_is_refused():
    sieve, shown = "for (i = 2; i < n; i++) for (j = 0; j < n; j += i) S();", []
    with watched(lambda done, most: shown.append((done, most))):
        assert last(sieve, {"n": 50_000}).kind == "exact"
    assert shown
    refused = last(sieve, {"n": 10**9})
    assert (refused.kind, refused.reason) == ("unknown", "it takes more steps to work out than the limit, 3,000,000")


def test_a_count_with_no_formula_names_the_parameters_to_fix():
    report = loopcount.analyze(loopcount.parse(kernel("for (double t = 0; t < n; t += 0.1) S();"), file="k.c"))
    assert report.statements[0].executions.kind == "unknown"
    assert report.warnings[0].startswith("k.c:3: the count depends on t")
    assert report.warnings[0].endswith("Fix n with --at n=... to count it.")


@needs_gcc
@pytest.mark.parametrize("first", range(2000, 2016, 4))
def test_random_shapes(first):
    [tasks], exact = random_shapes.batches(first, first + 4), 0
    for case, runs in tasks:
        verdict = compare(case, runs)
        assert not verdict.wrong, listing(case, runs)
        exact += verdict.tally["formulas exact"]
    assert exact > 8


@needs_gcc
@pytest.mark.parametrize(
    ("seed", "group", "exact"),
    [
        pytest.param(2634, "cache", 6, id="a halving counter whose cases isl cannot soon compare"),
        pytest.param(2970, "counts", 5, id="a rank that isl writes as a fraction"),
    ],
)
def test_random_shapes_that_trouble_isl(seed, group, exact):
    [[(case, runs)]] = random_shapes.batches(seed, seed + 1)
    verdict = compare(case, runs)
    assert not verdict.wrong
    assert verdict.tally[f"{group} exact"] == exact
