"""foldt prolog: goals, statuses, and the options that it shares with run."""

import pytest
from logic import prolog
from support import EXAMPLES, REFUSE, calls, command, foldt, monitors, refusal, replay, write

QUEENS = EXAMPLES / "queens.pl"


@pytest.mark.parametrize(
    "text, goal, expected",
    [
        ("p. main :- p, oops(.\nq :- p.", "q", {"q/0": 1, "p/0": 1}),
        ("p.", "nowhere", {"nowhere/0": 1}),
        ("p.", "p(", {}),
        ("p. main :- p, throw(ball).", "main", {"main/0": 1, "p/0": 1}),
        ("p. main :- p, fail.", "main", {"main/0": 1, "p/0": 1}),
        ("p. main :- p, write(bye), halt(3).", "main", {"main/0": 1, "p/0": 1}),
        ("", "true", {}),
    ],
)
def test_messages_and_status_are_prologs(text, goal, expected):
    plain = command("swipl", "-g", goal, "-t", "halt", write("app.pl", text), status=None)
    outcome = prolog("-g", goal, "app.pl", status=plain.returncode)
    assert (outcome["stdout"], outcome["stderr"]) == (plain.stdout, plain.stderr)
    assert calls(outcome) == expected


@pytest.mark.parametrize(
    "directive", ["", ":- initialization(main).", ":- initialization(main, main)."]
)
def test_main_runs_once_with_its_arguments(directive):
    text = f"#!/usr/bin/env swipl\n{directive}\nmain :- current_prolog_flag(argv, A), print(A)."
    outcome = prolog(write("my app.pl", text), "a b", "--x", "file", "y.pl")
    assert outcome["stdout"] == "['a b','--x',file,'y.pl']" and calls(outcome) == {"main/0": 1}


def test_library_main():
    text = ":- initialization(main, main).\nmain(Words) :- print(Words)."
    outcome = prolog(write("app.pl", text), "1")
    assert outcome["stdout"] == "['1']" and calls(outcome) == {"main/1": 1}


def test_refusals():
    missing = refusal("prolog", QUEENS, status=127, env={"PATH": "/nowhere"})
    assert "SWI-Prolog" in missing and "swi-prolog-nox" in missing
    assert "cannot read absent.pl" in refusal("prolog", "absent.pl", status=127)
    assert "name the program" in refusal("prolog", "-m", "calls")
    assert "semidet" in refusal("prolog", "--assume", "maybe", QUEENS)


def test_a_spilled_run_replays():
    every = monitors("dump", "call_site_coverage", "predicate_coverage", "determinism", "latency")
    live = prolog(*every, "--spill", "t.foldt", QUEENS)
    assert replay(*every, "t.foldt")["results"] == live["results"]
    assert len(live["results"]["latency"]["procedures"]) == 9


def test_filters():
    assert calls(prolog("--only", "q*", "--skip", "queen", QUEENS)) == {
        "qperm/2": 32,
        "qdelete/3": 47,
    }


@pytest.mark.parametrize("manner", ["drop", "spill"])
def test_a_small_ring(manner):
    whole = prolog(QUEENS, "8")
    outcome = prolog("--on-full", manner, "--ring-size", "64K", QUEENS, "8")
    assert outcome["events"] + outcome["lost"] == whole["events"] > 50000


@pytest.mark.parametrize("option", ["--lockstep", "--sync-at=commit"])
def test_exact_halts(option):
    text = "%! p is det.\np :- fail.\nmain :- \\+ p, commit.\ncommit :- write(done), flush_output."
    outcome = prolog("-m", "determinism", option, write("app.pl", text), status=123)
    assert outcome["stdout"] == "" and outcome["failure"]["procedure"] == "p/0"


def test_a_program_that_is_let_go_runs_on():
    words = ["-m", f"{REFUSE}:at=100", "--on-fail=detach", QUEENS, "9"]
    assert prolog(*words, status=123)["stdout"].startswith("A 9 queens solution")


def test_long_names_stay_apart():
    first, second = ("x" * 5000 + end for end in "ab")
    text = f"{first}. {second}. main :- {first}, {second}, {second}."
    assert sorted(calls(prolog(write("app.pl", text))).values()) == [1, 1, 2]


def test_help():
    assert "--library" in foldt("prolog", "--help").stdout
