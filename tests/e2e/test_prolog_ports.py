"""The events of programs under SWI-Prolog."""

import random
import re

import pytest
from logic import PROLOG, check_boxes, gnu_ports, prolog, trace_of
from support import EXAMPLES, arcs, calls, monitors, ports, write
from test_paper import CALL_GRAPH, without_arity


def calls_and_exits(outcome):
    return [
        line.rpartition("/")[0]
        for line in trace_of(outcome, "port", "procedure")
        if line.startswith(("call", "exit"))
    ]


def test_queens():
    outcome = prolog(*monitors("count_ports", "call_graph", "dump"), EXAMPLES / "queens.pl")
    assert outcome["stdout"] == "A 5 queens solution is [1, 3, 5, 2, 4]\n"
    assert ports(outcome) == {"call": 146, "exit": 149, "redo": 95, "fail": 92}
    assert without_arity(arcs(outcome)) == CALL_GRAPH
    check_boxes(outcome)


@pytest.mark.parametrize("name", ["cuts", "negation", "exceptions", "grammar", "solutions"])
def test_calls_and_exits_are_gnu_prologs(name):
    path = PROLOG / f"{name}.pl"
    outcome = prolog("-m", "dump", path)
    names = {*re.findall(r"^(\w+)", path.read_text(), re.M), "noted"}
    assert calls_and_exits(outcome) == gnu_ports(path, names)
    assert outcome["events"] > 50 and "warnings" not in outcome
    check_boxes(outcome)


def random_goal(rng, callees, size):
    """Each call has its own depth as its argument."""
    if size == 0:
        leaves = ["true", "between(1, 2, _)", "!", "fail", "true", "throw(ball)"]
        weights = [3, 3, 2, 2, 1, 1]
        if callees and rng.random() < 0.7:
            return f"{rng.choice(callees)}(E)"
        return rng.choices(leaves, weights)[0]
    shape = rng.choice(
        ["{}, {}"] * 4
        + ["{} ; {}"] * 2
        + ["call(({})) -> {} ; {}", "\\+ call(({}))", "once(({}))", "call(({} ; {}))"]
        + ["findall(x, ({}), _)", "catch(({}), ball, ({}))", "catch(({}), ball, true)"]
    )
    parts = [random_goal(rng, callees, rng.randrange(size)) for _ in range(shape.count("{}"))]
    return f"({shape.format(*parts)})"


@pytest.mark.parametrize("seed", range(20))
def test_random_programs(seed):
    rng = random.Random(seed)
    names = [f"p{number}" for number in range(5)]
    lines = [f"main :- catch({name}(2), ball, true), fail." for name in names] + ["main."]
    for number, name in enumerate(names):
        for _ in range(rng.randint(1, 3)):
            body = random_goal(rng, names[number + 1 :], 3)
            lines.append(f"{name}(D) :- E is D + 1, E > 0, {body}.")
    outcome = prolog("-m", "dump", write("random.pl", "\n".join(lines) + "\n"))
    check_boxes(outcome)
    assert calls_and_exits(outcome) == gnu_ports("random.pl", ["main", *names])
    assert all(
        row["args"] == f"A1 = {row['depth']}"
        for row in outcome["results"]["dump"]["events"]
        if row["procedure"] != "main/0"
    )


def run(text, *words, **options):
    return prolog("-m", "dump", *words, write("app.pl", text), **options)


def test_enclosing_boxes_are_redone_outermost_first():
    outcome = run("main :- a(X), X > 1. a(X) :- b(X). b(X) :- between(1, 2, X).")
    assert trace_of(outcome, "port", "procedure", "call") == [
        *("call main/0 1", "call a/1 2", "call b/1 3", "exit b/1 3", "exit a/1 2"),
        *("redo a/1 2", "redo b/1 3", "exit b/1 3", "exit a/1 2", "exit main/0 1"),
    ]


def test_arguments():
    outcome = run(
        """main :- C = f(C), X is 2**80, p(-1, 2.5, "é", 'a b', [1, [] | _], g(_, X), C).
        p(_, _, _, _, _, _, _)."""
    )
    assert trace_of(outcome, "args")[1] == (
        """A1 = -1, A2 = 2.5, A3 = "é", A4 = 'a b', A5 = '|'([1, []], _), """
        f"A6 = g(_, '{2**80}'), A7 = '(cyclic)'"
    )


def test_terms_that_are_too_deep_or_too_long():
    outcome = run(
        """main :- numlist(1, 50000, L), foldl([_, A, s(A)]>>true, L, z, T), p(T),
            numlist(1, 2000000, M), p(M).
        p(_)."""
    )
    assert trace_of(outcome, "args")[1:5] == ["A1 = -"] * 4
    assert "nested more than" in outcome["warnings"][0] and "too large" in outcome["warnings"][1]


def test_modules_and_libraries():
    write("one.pl", ":- module(one, [p/0]). p :- q. q.")
    text = ":- use_module(one). main :- maplist([_]>>q, [1, 2]), last([1], _), p. q."
    assert arcs(run(text, "-m", "call_graph")) == {
        ("user", "main/0"): 1,
        ("main/0", "user.q/0"): 2,
        ("main/0", "p/0"): 1,
        ("p/0", "one.q/0"): 1,
    }
    assert arcs(run(text, "-m", "call_graph", "--library", "lists"))["last/2", "last_/3"] == 1
    built_in = run("main :- atom(a).", "-m", "call_graph", "--library", "system")
    assert arcs(built_in)["main/0", "atom/1"] == 1


def test_temporary_modules_stay_apart():
    outcome = run(
        """main :- forall(between(1, 40, N), (atom_concat(p, N, P),
            in_temporary_module(M, assertz(M:P), M:P), garbage_collect_clauses)).""",
        *monitors("calls"),
    )
    assert calls(outcome) == {"main/0": 1, **{f"p{n}/0": 1 for n in range(1, 41)}}


def test_threads():
    outcome = run(
        """main :- findall(T, (between(1, 4, _), thread_create(count(50), T)), Ts),
            maplist(thread_join, Ts).
        count(0) :- !.
        count(N) :- M is N - 1, count(M).""",
        *monitors("calls", "max_depth"),
    )
    check_boxes(outcome)
    assert calls(outcome) == {"main/0": 1, "count/1": 204} and "warnings" not in outcome
    assert outcome["results"]["max_depth"]["depth"] == 51
    assert len(set(trace_of(outcome, "thread"))) == 5


def test_threads_that_load_and_meet_predicates_at_once():
    for n in range(8):
        write(f"m{n}.pl", f":- module(m{n}, []).\n%! p is det.\np :- sumlist([1], _),\n  q.\nq.\n")
    text = """main :- findall(T, (between(1, 8, _), thread_create(work, T)), Ts),
            maplist(thread_join, Ts).
        work :- forall(between(0, 7, N), (atom_concat(m, N, M), use_module(M), M:p))."""
    outcome = prolog(
        *monitors("determinism", "count_call", "call_site_coverage"), write("app.pl", text)
    )
    assert outcome["results"]["count_call"]["calls"] == 1 + 8 + 8 * 8 * 2
    assert outcome["results"]["determinism"]["checked"] == 8 * 8
    rows = outcome["results"]["call_site_coverage"]["lines"]
    assert [row["line"] for row in rows if row["name"].endswith("q/0")] == [4] * 8


def test_tabling_gives_one_box_for_each_call():
    outcome = run(
        """:- table fib/2, reach/1.
        fib(0, 0). fib(1, 1).
        fib(N, F) :- N > 1, A is N - 1, B is N - 2, fib(A, X), fib(B, Y), F is X + Y.
        reach(X) :- reach(Y), step(Y, X).
        reach(1).
        step(1, 2). step(2, 1).
        main :- fib(10, 55), findall(X, reach(X), [_, _]).""",
        *monitors("calls"),
    )
    check_boxes(outcome)
    assert calls(outcome) == {"main/0": 1, "fib/2": 1 + 2 * 9, "reach/1": 2, "step/2": 2}


def test_a_shifted_call_ends_in_an_exception_and_can_be_redone():
    outcome = run(
        "main :- reset(p, X, _), two(X). two(2). p :- member(X, [1, 2]), shift(X).", "--skip", "two"
    )
    check_boxes(outcome)
    assert trace_of(outcome, "port")[1:-1] == ["call", "exception", "redo", "exception"]


def test_a_time_limit_still_reaches_the_program():
    text = """main :- forall(between(1, 30, _), catch(call_with_time_limit(0.002, spin), _, true)).
        spin :- repeat, p, fail.
        p."""
    outcome = prolog("-m", "count_ports", write("app.pl", text))
    assert outcome["stderr"] == "" and "warnings" not in outcome
    assert ports(outcome)["call"] == ports(outcome)["exit"] + ports(outcome)["exception"]


def test_a_long_loop():
    text = "main :- loop(1000000). loop(0) :- !. loop(N) :- M is N - 1, loop(M)."
    outcome = prolog("-m", "max_depth", write("app.pl", text))
    assert outcome["results"]["max_depth"]["depth"] == 1000002


@pytest.mark.parametrize(
    "goal, warning",
    [
        ("engine_create(x, p, E), engine_next(E, x), p", "engines"),
        ("thread_local(t/0), assertz(t), t", "t/0 is thread-local"),
        ("call_with_depth_limit(p, 5, 1)", "call_with_depth_limit/3"),
    ],
)
def test_what_is_not_traced_is_said(goal, warning):
    outcome = prolog(write("app.pl", f"main :- {goal}. p."))
    assert all(line.startswith("foldt: ") for line in outcome["stderr"].splitlines())
    assert warning in outcome["warnings"][0]


@pytest.mark.parametrize(
    "goal, expected",
    [
        ("notrace, p", {"p/0": 1}),
        ("set_prolog_flag(debug, false), p", {"p/0": 1}),
        ("debug, p, down(3), nodebug, p", {"p/0": 2, "down/1": 4}),
        ("call_with_depth_limit(true, 5, _), p", {"p/0": 1}),
        ("set_prolog_flag(stack_limit, 5000000), down(1000000)", {"down/1": 1000001}),
        ("catch(q, _, true), catch(q, _, true), assertz(q), q", {"q/0": 3}),
    ],
)
def test_tracing_goes_on(goal, expected):
    text = f"main :- {goal}. p. down(0) :- !. down(N) :- M is N - 1, down(M)."
    assert calls(prolog(write("app.pl", text))) == {"main/0": 1, **expected}
