"""Many calls and many functions, and bad spots that stay local. Expected counts are worked out by hand."""

import pytest

import loopcount
from loopcount import limits
from loopcount.frontend.c.meaning.control import calls

SWEEP = "void {name}(int n, double *A) {{ for (int i = 0; i < n; i++) A[i] += 1; }}\n"


def flops(source, entry, **at):
    quantity = loopcount.analyze(loopcount.parse(source, entry=entry), at=at).calls[0].flops
    return quantity.kind, quantity.value


def test_a_trillion_paths_of_calls_are_not_walked():
    source = SWEEP.format(name="f0")
    source += "".join(f"void f{k + 1}(int n, double *A) {{ f{k}(n, A); f{k}(n, A + n); }}\n" for k in range(40))
    program = loopcount.parse(source, entry="f40")
    report = loopcount.analyze(program)
    assert report.calls[0].flops.count(n=7) == 7 * 2**40
    assert {call.function: call.calls.value for call in report.calls} == {f"f{k}": 2 ** (40 - k) for k in range(41)}
    assert len(program.statements) == 81


def test_halving_recursion_on_a_million_elements(monkeypatch):
    monkeypatch.setattr(calls, "MAX_INLINED", 50)  # only to save time
    source = """void sort(double *x, int n) {
        if (n < 2) return;
        sort(x, n / 2);
        sort(x + n / 2, n - n / 2);
        for (int i = 0; i < n; i++) x[i] += 1;
    }"""
    # Merge sort moves n * ceil(log2 n) - 2^ceil(log2 n) + n elements.
    assert flops(source, "sort", n=10**6) == ("exact", 10**6 * 20 - 2**20 + 10**6)
    assert flops(source, "sort") == ("unknown", None)


def test_recursion_on_data_spoils_only_what_it_reaches():
    source = "static void walk(double *x) { if (*x > 0) { *x -= 1; walk(x + 1); walk(x + 2); } }\n"
    source += SWEEP.format(name="sweep") + "void kernel(int n, double *A) { walk(A); sweep(n, A); }"
    tree = loopcount.analyze(loopcount.parse(source, entry="kernel"), at={"n": 5}).calls
    assert {call.function: (call.flops.kind, call.flops.value) for call in tree if not call.caller} == {
        "kernel": ("unknown", None),
        "walk": ("unknown", None),
        "sweep": ("exact", 5),
    }


def test_two_hundred_functions_do_not_share_the_limit_on_parameters():
    source = "".join(
        f"void f{k}(int n{k}, int m{k}) {{ for (int i = n{k}; i < m{k} + {k}; i++) S(); }}\n" for k in range(200)
    )
    report = loopcount.analyze(loopcount.parse(source))
    assert len(report.parameters) == 400
    assert [s.executions.count({f"n{k}": 2, f"m{k}": 5}) for k, s in enumerate(report.statements)] == [*range(3, 203)]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("A[0] = = 1;", "bad cannot be read: syntax error"),
        ("int k __attribute__((cleanup(done))) = 0;", "bad cannot be read: the cleanup attribute"),
        ("".join(f"for (int i{k} = 0; i{k} < 2; i{k}++)" for k in range(33)) + "A[0] = 1;", "bad cannot be counted"),
    ],
    ids=["syntax", "unsupported", "limit"],
)
def test_a_bad_function_stays_local(body, cause):
    source = f"static int changed, spared;\nstatic void bad(double *A) {{ while (changed--) A[1] = 0; {body} }}\n"
    source += """void kernel(int n, double *A) {
        changed = spared = n;
        bad(A);
        for (int i = 0; i < spared; i++) S();
        for (int i = 0; i < changed; i++) S();
    }"""
    for entry in (None, "kernel"):
        report = loopcount.analyze(loopcount.parse(source, entry=entry), at={"n": 5})
        assert [(s.executions.kind, s.executions.value) for s in report.statements if s.text == "S();"] == [
            ("exact", 5),
            ("unknown", None),
        ]
        assert {s.executions.kind for s in report.statements if s.function == "bad"} == {"unknown"}
        assert any(warning.startswith(f"<text>:2: {cause}") for warning in report.warnings)


def test_values_that_no_bound_uses_are_not_worked_out():
    steps = "".join(f"v = (v * {2 * k + 3} + (w >> {k % 5 + 1})) / 7; w = v > 99 ? 99 : v % 11 - w;" for k in range(25))
    source = f"void f(short v, short w, int *A) {{ for (int i = 0; i < 5; i++) {{ {steps} A[i] = v; }} }}"
    report = loopcount.analyze(loopcount.parse(source))
    assert {(s.executions.kind, s.executions.value) for s in report.statements} == {("exact", 5)}


@pytest.mark.parametrize(
    ("limit", "body", "cause"),
    [
        ("MAX_RECURSION", "if (k < 40) walk(k + 1);", "the recursion of walk goes deeper than the limit, 10"),
        ("MAX_DEPTH", "if (k < 40) walk(k + 1);", "calls nest deeper than the limit, 10"),
        ("MAX_UNLIKE", "if (k < 1 << 30) walk(2 * k), walk(2 * k + 1);", "more different calls than the limit, 10"),
    ],
)
def test_limits_on_calls_stay_local(monkeypatch, limit, body, cause):
    monkeypatch.setattr(calls, "MAX_INLINED", 20)
    monkeypatch.setattr(calls, limit, 10)
    source = f"static void walk(int k) {{ {body} }}\nvoid kernel(int n) {{ walk(1); while (n-- > 0) S(); }}"
    report = loopcount.analyze(loopcount.parse(source, entry="kernel"), at={"n": 5})
    assert [(loop.iterations.kind, loop.iterations.value) for loop in report.loops] == [("exact", 5)]
    assert report.calls[0].executions.kind == "unknown"
    assert any(cause in warning for warning in report.warnings)


@pytest.mark.parametrize(("link", "added"), [("n = n + 1;", 600), ("if (A[0]) A[1] = 0;", 0)])
def test_a_chain_of_statements_is_not_limited_by_the_stack(monkeypatch, link, added):
    monkeypatch.setattr(limits, "_RECURSION_LIMIT", 1_000)
    monkeypatch.setattr(limits, "_LINKS_ON_A_STACK", 50)
    program = loopcount.parse(f"void f(int n, double *A) {{ {link * 600} for (int i = 0; i < n; i++) S(); }}")
    assert loopcount.analyze(program, at={"n": 5}).statements[-1].executions.value == 5 + added


def test_a_limit_that_is_met_far_down_a_chain_ends_it(monkeypatch):
    monkeypatch.setattr(limits, "_LINKS_ON_A_STACK", 3)

    def link():
        limits.check_time(1)
        return limits.chained(link)

    with pytest.raises(loopcount.LimitError, match="spent"), limits.at_most(20, "spent"):
        link()
