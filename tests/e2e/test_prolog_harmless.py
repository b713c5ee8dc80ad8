"""A Prolog program does under foldt what it does under plain swipl."""

import random

import pytest
from logic import check_boxes, prolog
from support import calls, command, monitors, write
from test_prolog_ports import random_goal

# Arguments and call sites keep frames that are otherwise reused.
MODES = [["calls"], ["calls", "dump"], ["calls", "call_site_coverage"]]


def same_as_plain(text, *words, options=()):
    plain = command("swipl", *options, "-g", "main", "-t", "halt", write("app.pl", text))
    outcome = prolog(*options, *words, "app.pl")
    assert outcome["stdout"] == plain.stdout != ""
    return outcome


PROGRAMS = {
    "database": """
        :- dynamic d/1. d(1). d(2) :- s(_). s(a). s(b) :- d(1).
        main :- listing(d/1), listing(s/1), forall(clause(s(a), B), print(B)),
            forall(d(X), (assertz(d(X)), print(X))), retract(d(1)), findall(Y, d(Y), L), print(L),
            findall(N, (current_predicate(N, H), \\+ predicate_property(H, multifile),
                        \\+ predicate_property(H, imported_from(_)), source_file(H, _)), Ns),
            msort(Ns, S), print(S), predicate_property(s(_), number_of_clauses(C)), print(C),
            assertz(n(1)), n(1), abolish(n/1), catch(n(_), error(E, _), print(E)).""",
    "determinism": """
        a(1). a(2). b(X) :- a(X). :- det(d/1). d(X) :- b(X). s(X), X > 0 => true.
        t(G) :- catch((G -> print(yes) ; print(no)), error(E, _),
            (arg(_, E, nondet) -> print(nondet) ; functor(E, F, _), print(F))).
        k(D) :- b(2), deterministic(D). g(X) :- $(b(X)).
        main :- forall(call_cleanup(b(X), D = det), (var(D) -> print(X) ; print(X-D))),
            k(K), print(K), t(d(_)), t(d(2)), t(d(3)), t(s(0)), t(g(_)), t(g(2)).""",
    "errors": """
        a :- nowhere, b. b. c(X) :- Y is X + 1, print(Y). e :- assertz((b :- true)).
        t(G) :- catch(G, error(E, context(C, _)), print(E-C)), nl.
        main :- t(a), t(c(a)), t(e), t(assertz(_)).""",
    "modules": """
        :- dynamic m:late/1. :- meta_predicate m:late(0), m:run(0).
        m:(run(G) :- print(G), G). m:(late(G) :- print(G)).
        :- module_transparent m:where/0. m:(where :- context_module(M), print(M)).
        :- m:export(run/1), m:export(late/1), m:export(where/0).
        :- import(m:run/1), import(m:late/1), import(m:where/0).
        p. last :- run(p).
        main :- run(p), late(p), where, last, n:assertz(q), n:q,
            \\+ current_predicate(user:q/0).""",
    "continuations": """
        g(0) :- !. g(N) :- y(N), M is N - 1, g(M). y(N) :- shift(N), true.
        h(G) :- call_cleanup(reset(G, B, C), D = det), print(D),
            (C == 0 -> true ; print(B), h(C)).
        main :- h(g(3)), reset(g(1), _, C), call(C), call(C).""",
    "tabling": """
        :- dynamic e/2 as incremental. e(1, 2). e(2, 1). :- discontiguous r/2.
        :- table r/2 as incremental, w/0, s(_, min).
        r(X, Y) :- r(X, Z), e(Z, Y). r(X, Y) :- e(X, Y). w :- tnot(w). s(a, 2). s(a, 1).
        main :- setof(Y, r(1, Y), A), assertz(e(2, 3)), setof(Y, r(1, Y), B), s(a, M),
            call_delays(w, D), print(A-B-M-D).""",
    "attributes": """
        p(1). p(2). w(X) :- X > 1, print(woken).
        main :- freeze(X, w(X)), p(X), dif(Y, 1), p(Y), print(X-Y).""",
    "ancestor cuts": """
        r(!, C) :- !, prolog_cut_to(C). r((A, B), C) :- !, r(A, C), r(B, C), true.
        r(G, _) :- G.
        s(G) :- prolog_current_choice(C), r(G, C), true. n(1). n(2).
        main :- forall(member(G, [(n(X), !), (n(X), !, fail), (n(_), !, n(X))]),
                       (findall(X, s(G), L), print(L))).""",
    "depth limits": """
        d(0). d(s(N)) :- d(N).
        main :- forall(between(1, 5, L), (call_with_depth_limit(d(s(s(0))), L, R), print(R))).""",
    "reloading": """
        w(T) :- open('part.pl', write, S), write(S, T), close(S), load_files(part, []).
        main :- w('p(1). p(2).'), forall(p(X), print(X)), w(':- meta_predicate p(:). p(_:3).'),
            garbage_collect_clauses, forall(p(X), print(X)), unload_file(part),
            catch(p(_), error(E, _), print(E)).""",
}


@pytest.mark.parametrize("mode", MODES, ids=lambda mode: mode[-1])
@pytest.mark.parametrize("name", PROGRAMS)
def test_the_same_output(name, mode):
    outcome = same_as_plain(PROGRAMS[name], *monitors(*mode))
    is_partial = name == "depth limits" or (name == "ancestor cuts" and "dump" in mode)
    assert calls(outcome)["main/0"] == 1 and ("warnings" in outcome) == is_partial
    if "dump" in mode:
        check_boxes(outcome)


def test_garbage_collection_keeps_what_another_branch_needs():
    text = """known(none). find(K) :- known(K).
        pick(I, Out) :- Term = t(I), ( find(Term) -> Out = found ; Out = Term ).
        range(I, I, Bad) :- !, pick(I, Out), ( Out == t(I) -> Bad = 0 ; Bad = 1 ).
        range(L, H, Bad) :- M is (L + H) // 2, N is M + 1, range(L, M, A), range(N, H, B),
            Bad is A + B.
        main :- range(1, 100000, Bad), print(Bad)."""
    assert calls(same_as_plain(text))["find/1"] == 100000


STACKS = {
    "a loop": "main :- l(300000). t(no). l(0) :- !, print(done). "
    "l(I) :- (t(I) -> true ; true), J is I - 1, l(J).",
    "a deep recursion": "main :- d(50000, N), print(N). d(0, 0) :- !. "
    "d(I, N) :- J is I - 1, d(J, M), N is M + 1.",
    "a runaway": "main :- catch(u(0), error(resource_error(_), _), print(full)). "
    "u(N) :- M is N + 1, u(M), u(M).",
}


@pytest.mark.parametrize("monitor", ["calls", "call_site_coverage"])
@pytest.mark.parametrize("name", STACKS)
def test_the_stack_limit_is_the_programs(name, monitor):
    same_as_plain(STACKS[name], "-m", monitor, options=["--stack-limit=8m"])


def test_a_lazy_list_is_collected_behind_its_parser():
    write("big", "x" * 1000000)
    text = "main :- phrase_from_file(f, big), print(done). f --> x, []. x --> [_], !, x. x --> []."
    same_as_plain(text, options=["--stack-limit=8m"])


def test_a_loop_without_room_for_its_arguments():
    outcome = same_as_plain(
        STACKS["a loop"], *monitors("calls", "dump"), "--only", "main", options=["--stack-limit=8m"]
    )
    assert "no room" in outcome["warnings"][0]


@pytest.mark.parametrize("seed", range(4))
def test_inferences_of_random_programs(seed):
    rng = random.Random(seed)
    names = [f"p{number}" for number in range(5)]
    lines = [
        f"main :- forall(member(P, [{', '.join(names)}]), count(P)).",
        "count(P) :- statistics(inferences, A), forall(catch(call(P, 2), ball, true), true),",
        "    assertz(done(P)), statistics(inferences, B), N is B - A, print(N), nl.",
    ]
    for number, name in enumerate(names):
        for _ in range(rng.randint(1, 3)):
            body = random_goal(rng, names[number + 1 :], 3)
            lines.append(f"{name}(D) :- E is D + 1, E > 0, {body}.")
    same_as_plain("\n".join(lines) + "\n")


def test_an_inference_limit_ends_a_loop_at_the_same_turn():
    text = """turn :- flag(n, N, N + 1), step, turn. step.
        few(0) :- !. few(N) :- M is N - 1, few(M).
        main :- flag(n, _, 0), step, forall(between(50, 60, L),
            (call_with_inference_limit(turn, L, _), flag(n, N, 0), print(N))),
            call_with_inference_limit(few(50), 110, R), print(R)."""
    assert calls(same_as_plain(text))["few/1"] == 51


def test_at_halt_goals_are_traced():
    assert calls(same_as_plain(":- at_halt(bye). bye :- print(bye). main."))["bye/0"] == 1


@pytest.mark.parametrize(
    "text",
    [
        ":- initialization(go).\ngo :- print(hello).",
        ":- initialization(go, main).\ngo :- print(hello).",
        ":- initialization(go, program).\ngo :- print(hello).",
        "#!/usr/bin/env swipl\ngo :- print(hello).\n:- go.",
        ":- print(hello).",
        ":- use_module(library(main)).\n:- initialization(main).\nmain(Words) :- print(Words).",
        ":- module(m, [main/0]).\n:- initialization(main).\nmain :- print(hello).",
        "#!/usr/bin/env swipl\n:- initialization(main, main).\n"
        "main :- current_prolog_flag(os_argv, W), print(W), "
        "current_prolog_flag(argv, A), print(A).",
        ":- use_module(library(main)).\n:- initialization(main, main).\n"
        "opt_type(n, n, integer).\nmain(Words) :- argv_options(Words, _, _).",
    ],
)
def test_a_script_that_starts_itself(text):
    plain = command("swipl", write("app.pl", text), "--help", input="", status=None)
    outcome = prolog("app.pl", "--help", status=plain.returncode)
    has_prompted = "% halt" in plain.stderr
    assert outcome["stdout"].strip() == plain.stdout.strip()
    assert outcome["stderr"] == ("" if has_prompted else plain.stderr)


def test_a_file_that_does_nothing_is_told_of_main():
    assert "main/0" in prolog(write("app.pl", "p."), status=2)["stderr"]


def test_several_files():
    write("one.pl", "p.")
    outcome = prolog("--load", "one", write("app.pl", "main :- p."))
    assert calls(outcome) == {"main/0": 1, "p/0": 1}
    assert "--load" in prolog("app.pl", "one.pl", status=2)["stderr"]


@pytest.mark.parametrize(
    "options", [["-O"], ["--traditional"], ["--no-signals"], ["-p", "here=."], ["--stack-limit=9m"]]
)
def test_options_of_swipl(options):
    text = """%! p is det.
        p :- X = "a", print(X), findall(D, file_search_path(here, D), Ds), print(Ds).
        main :- p, forall(member(F, [optimise, signals, stack_limit]),
            (current_prolog_flag(F, V), print(V)))."""
    outcome = same_as_plain(text, "-m", "determinism", options=options)
    assert outcome["results"]["determinism"]["checked"] == 1 and "warnings" not in outcome


def test_any_other_option_of_swipl():
    text = "main :- current_prolog_flag(packs, false)."
    assert calls(prolog("--swipl=--no-packs", write("app.pl", text))) == {"main/0": 1}
