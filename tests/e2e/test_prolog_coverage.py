"""Determinism and coverage of Prolog programs."""

from pathlib import Path

import pytest
from logic import prolog
from support import EXAMPLES, command, foldt, monitors, outcomes, write


def missing(outcome, monitor):
    return {
        (row["name"], row["line"]): row["lacks"] for row in outcome["results"][monitor]["missing"]
    }


def test_queens_has_the_papers_coverage():
    outcome = prolog(*monitors("predicate_coverage", "call_site_coverage"), EXAMPLES / "queens.pl")
    lacks = {name: lacks for (name, _), lacks in missing(outcome, "predicate_coverage").items()}
    assert lacks == {"queen/2": "exit, fail", "qperm/2": "fail"}
    assert outcome["results"]["predicate_coverage"]["total"] == 9
    assert outcome["results"]["call_site_coverage"]["total"] == 13


DECLARED = """\
%!  a is det.
a.
%%  b(+X) is semidet.
%
%   Whether it is nondet.
b(_).
/** c(-X:atom, ?Y) is multi.

Text.
*/
c(_, _).
%!  d(+X) is det.
%!  d(-X) is multi.
d(_).
%!  e(+X) is semidet.
%!  e(-X) is multi.
e(_).
%!  f// is det.
f --> [].
:- det(g/0).
g.
%!  h(+X) is det.
%!  h(-X).
h(_).
%!  i(((broken is det.
%!  3 is det.
i.
% j is det, café.
j.
%!  k is failure.
k :- fail.
main.
"""
LACKS = {
    "det": "exit",
    "semidet": "exit, fail",
    "multi": "exit, exit",
    "nondet": "exit, exit, fail",
}


@pytest.mark.parametrize(
    "encode",
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("%!  a", ":- encoding(iso_latin_1). %!\n%!  a").encode("latin-1"),
    ],
)
@pytest.mark.parametrize("assumed", ["nondet", "semidet"])
def test_declarations(encode, assumed):
    Path("app.pl").write_bytes(encode(DECLARED))
    option = ["--assume", assumed] * (assumed != "nondet")
    outcome = prolog("-m", "predicate_coverage", *option, "-g", "true", "app.pl")
    kinds = dict(a="det", b="semidet", c="multi", d="multi", e="nondet", f="det", g="det")
    expected = {name: LACKS[kinds.get(name, assumed)] for name in [*"abcdefghij", "main"]}
    found = missing(outcome, "predicate_coverage")
    assert {name.split("/")[0]: lacks for (name, _), lacks in found.items()} == {
        **expected,
        "k": "fail",
    }
    assert outcome["stderr"] == ""


@pytest.mark.parametrize(
    "det, body, option, message",
    [
        ("det", "fail", "", "p/0 is det, but has failed"),
        ("det", "true ; true", "", "p/0 is det, but has succeeded twice"),
        ("det", "true ; fail", "", None),
        ("det", "true ; fail", ":strict=1", "p/0 is det, but has left a choice point"),
        ("det", "member(_, [1, 2]), !", ":strict=1", None),
        ("semidet", "fail", "", None),
        ("semidet", "between(1, 2, _)", "", "p/0 is semidet, but has succeeded twice"),
        ("multi", "fail", "", "p/0 is multi, but has failed"),
        ("multi", "true ; true", ":strict=1", None),
        ("failure", "true", "", "p/0 is failure, but has succeeded"),
    ],
)
def test_determinism(det, body, option, message):
    write("app.pl", f"%! p is {det}.\np :- {body}.\nmain :- p, fail ; true.")
    outcome = prolog("-m", f"determinism{option}", "app.pl", status=123 if message else 0)
    assert outcome.get("failure", {}).get("message") == message


SITES = """\
p(_).
main :- X = f(_),
    p(1),
    (   p(2)
    ->  forall(member(_, [X]),
               p(3))
    ;   p(never)
    ),
    G = p,
    call(G, 4),
    numlist(1, 200, L), findall(5, member(_, L), Fives),
    maplist(p, Fives),
    maplist([Y]>>
            p(Y), [6]),
    phrase(g, [a]),
    s(1), t(1).
g --> [a],
    { p(7) }.
s(N), N > 0,
    p(8) =>
    p(9).
:- table t/1.
t(_) :-
    p(10).
"""


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_call_sites(ending):
    write(
        "lines.c",
        """#include <foldt/monitor.h>
        static void collect(const foldt_event *event, char *unused)
        {
            const foldt_term *first = &foldt_args(event).at->value;
            foldt_emit(foldt_term_text(event, first), foldt_line_number(event));
        }
        FOLDT_MONITOR(lines, char, collect, .ports = FOLDT_PORTS(FOLDT_CALL),
                      .procedures = FOLDT_LIST("p"), .stream = "calls",
                      .columns = FOLDT_LIST("argument", "line"));""",
    )
    Path("app.pl").write_bytes(SITES.replace("\n", ending).encode())
    outcome = prolog(*monitors("lines.c", "call_site_coverage"), "--assume", "det", "app.pl")
    found = {(int(row["argument"]), row["line"]) for row in outcome["results"]["lines"]["calls"]}
    assert sorted(found) == list(enumerate([3, 4, 6, 10, 12, 14, 18, 20, 21, 24], 1))
    assert missing(outcome, "call_site_coverage") == {("p/1", 7): "exit"}


def test_a_library_of_swi_prolog_under_plunit():
    write(
        "suite.pl",
        """:- use_module(library(ugraphs)).
        :- begin_tests(ugraphs).
        test(vertices, V == [a, b]) :- vertices([a-[b], b-[]], V).
        test(sorted) :- top_sort([a-[b], b-[]], [a, b]).
        test(stranger, fail) :- neighbours(c, [a-[]], _).
        test(each, all(N == [[b]])) :- neighbours(a, [a-[b]], N).
        :- end_tests(ugraphs).""",
    )
    words = monitors("predicate_coverage", "call_site_coverage")
    outcome = prolog("--library", "ugraphs", *words, "-g", "run_tests", "suite.pl")
    assert "All 4 tests passed" in outcome["stderr"]
    rows = outcome["results"]["predicate_coverage"]["missing"]
    lacks = {row["name"]: row["lacks"] for row in rows}
    assert "neighbours/3" not in lacks and lacks["top_sort/2"] == "fail"
    assert lacks["transpose_ugraph/2"] == "exit"
    source = Path(rows[0]["file"]).read_text().splitlines()
    for row in rows + outcome["results"]["call_site_coverage"]["missing"]:
        assert row["file"].endswith("/ugraphs.pl")
        assert row["name"].split("/")[0] in source[row["line"] - 1], row


CLAUSES = """:- table fib/2.
:- dynamic fact/1.
fact(1).
fib(0, 1).
fib(1, 1).
fib(N, F) :- N > 1, A is N - 1, B is N - 2, fib(A, X), fib(B, Y), F is X + Y.
colour(X) :- X = red.
colour(X) :- X = green, true.
colour(blue).
sign(0, S) => S = zero.
sign(N, S), N > 0 => S = plus.
sign(_, S) => S = minus.
as --> [a], as.
as --> [].
never(1).
loop(0) :- !.
loop(N) :- M is N - 1, loop(M).
main :- fib(10, F), call_cleanup(colour(green), Det = true), sign(1, _), phrase(as, [a, a]),
    statistics(inferences, Before), loop(1000), statistics(inferences, After),
    Made is After - Before,
    findall(X-Body, clause(colour(X), Body), Colours), findall(Rule, rule(sign(_, _), Rule), Rules),
    numbervars(Rules, 0, _), print([F, Det, Made, Colours, Rules]), nl.
"""


def test_clause_coverage():
    write("clauses.pl", CLAUSES)
    done = foldt("prolog", "-m", "clause_coverage", "-o", "out.json", "clauses.pl")
    assert done.stdout == command("swipl", "-g", "main", "-t", "halt", "clauses.pl").stdout
    result = outcomes()[0]["results"]["clause_coverage"]
    assert {row["line"]: row["count"] for row in result["lines"]} == {
        **{4: 1, 5: 1, 6: 11, 7: 0, 8: 1, 9: 0, 10: 0, 11: 1, 12: 0},
        **{13: 2, 14: 1, 15: 0, 16: 1, 17: 1000, 18: 1},
    }
    assert {row["function"]: row["calls"] for row in result["functions"]}["loop/1"] == 1001


def test_clauses_are_reported_only_to_a_monitor_that_names_them():
    write("clauses.pl", CLAUSES)
    assert "disj" not in foldt("prolog", "-m", "count_ports", "clauses.pl").stderr
    script = "disj:sign { print(goal_path, line); }"
    assert foldt("prolog", "-e", script, "clauses.pl").stderr.split()[2:4] == ["d2;", "11"]


def test_the_score_says_how_to_ask_less():
    write("clauses.pl", CLAUSES)
    words = "prolog", "-m", "predicate_coverage"
    assert "give --assume semidet or det" in foldt(*words, "clauses.pl").stderr
    assert "hint" not in foldt(*words, "--assume", "det", "clauses.pl").stderr
