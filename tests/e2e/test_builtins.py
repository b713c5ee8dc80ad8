"""The built-in monitors, filters and slices, on a program small enough to trace on paper."""

import pytest
from support import arcs, calls, events, fold, folds, foldt, ports

TRACE = [
    (1, 1, 1, "call", "main"),
    (2, 2, 2, "call", "twice"),
    (3, 3, 3, "call", "once"),
    (4, 3, 3, "exit", "once"),
    (5, 4, 3, "call", "once"),
    (6, 4, 3, "exit", "once"),
    (7, 2, 2, "exit", "twice"),
    (8, 5, 2, "call", "once"),
    (9, 5, 2, "exit", "once"),
    (10, 1, 1, "exit", "main"),
]
COLUMNS = ("chrono", "call", "depth", "port", "procedure")
NAMES = [
    "count_call",
    "count_ports",
    "call_depths",
    "max_depth",
    "calls",
    "call_graph",
    "control_flow",
    "dump",
]


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
@pytest.mark.parametrize("option", ["-pie", "-no-pie"])
def test_all_of_them_tupled(program, compiler, option):
    outcome = fold(
        *(f"--monitor={name}" for name in NAMES), "--", program("tiny.c", option, compiler=compiler)
    )
    results = outcome["results"]
    assert list(results) == NAMES
    assert {key: outcome[key] for key in outcome.keys() - {"results"}} == {
        "format": 1,
        "end": "exit",
        "status": 0,
        "events": 10,
        "lost": 0,
    }
    assert events(outcome, *COLUMNS) == TRACE
    assert results["count_call"] == {"calls": 5}
    assert results["max_depth"] == {"depth": 3}
    assert results["call_depths"] == {
        "depths": [{"depth": 1, "calls": 1}, {"depth": 2, "calls": 2}, {"depth": 3, "calls": 2}]
    }
    assert ports(outcome) == {"call": 5, "exit": 5}
    assert list(calls(outcome).items()) == [("once", 3), ("main", 1), ("twice", 1)]
    assert arcs(outcome) == {
        ("user", "main"): 1,
        ("main", "twice"): 1,
        ("twice", "once"): 2,
        ("main", "once"): 1,
    }
    assert arcs(outcome, "control_flow") == {
        ("user", "main"): 1,
        ("main", "twice"): 1,
        ("twice", "once"): 2,
        ("once", "once"): 4,
        ("once", "twice"): 1,
        ("once", "main"): 1,
    }


def test_the_default_is_calls_as_text_on_standard_error(program):
    done = foldt("run", "--", program("tiny.c"), 7, status=7)
    assert done.stdout == "once\n" * 3
    assert done.stderr == (
        "calls\n"
        "  name   calls   share\n"
        "  once       3   60.0%\n"
        "  main       1   20.0%\n"
        "  twice      1   20.0%\n\n"
        "10 events; the program exited with status 7\n"
    )


def test_top_keeps_the_shares_of_the_whole(program):
    text = foldt("run", "-m", "calls:top=1", "--", program("tiny.c")).stderr
    assert "60.0%" in text and "twice" not in text


def test_dump_as_lines(program):
    lines = foldt("run", "-m", "dump", "--", program("tiny.c")).stderr.splitlines()
    assert [line.split()[:6] for line in lines[1:11]] == [
        [str(chrono), "1", str(call), str(depth), port, name]
        for chrono, call, depth, port, name in TRACE
    ]


def test_skip_hands_callees_to_the_caller(program):
    outcome = fold("-m", "call_graph", "-m", "max_depth", "--skip", "tw*", "--", program("tiny.c"))
    assert arcs(outcome) == {("user", "main"): 1, ("main", "once"): 3}
    assert (outcome["events"], outcome["results"]["max_depth"]["depth"]) == (8, 2)


def test_only_and_a_glob_that_matches_nothing(program):
    outcome = fold("-m", "call_graph", "--only", "on?e", "--only", "typo", "--", program("tiny.c"))
    assert arcs(outcome) == {("user", "once"): 3}
    assert outcome["warnings"] == ["--only typo matches no procedure"]


def test_slices_lose_no_event(program):
    slices = folds("-m", "dump", "--every", 4, "--", program("tiny.c"))
    assert [(part["end"], part["events"]) for part in slices] == [
        ("slice", 4),
        ("slice", 4),
        ("exit", 2),
    ]
    assert [event for part in slices for event in events(part, *COLUMNS)] == TRACE


def test_slices_by_time(program):
    slices = folds("--every", "20ms", "--", program("ticker.c"), 100, 3000)
    assert len(slices) > 1
    assert sum(calls(part).get("tick", 0) for part in slices) == 100


def test_each_is_listed_and_described():
    listed = [line.split()[0] for line in foldt("monitors").stdout.splitlines()]
    assert set(NAMES) <= set(listed)
    assert "top=0" in foldt("monitors", "calls").stdout
