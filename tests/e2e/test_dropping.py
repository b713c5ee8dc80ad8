"""--on-full=drop."""

import signal
from pathlib import Path

import pytest
from puppets import attached, running, tell
from support import (
    MONITORS,
    arcs,
    eventually,
    fold,
    info,
    monitors,
    outcomes,
    process_state,
    read_witness,
    refusal,
    replay,
    start,
    write,
)

GATE = MONITORS / "gate.c"
CENSUS = MONITORS / "census.c"
SLOW = MONITORS / "refuse.c:spins=300"


def check_census(outcome, expected):
    """What was folded is a part of what happened, with the right callers and depths."""
    assert outcome["lost"] > 0 and outcome.get("warnings") is None
    for row in outcome["results"]["census"]["tallies"]:
        calls, exits = expected[row["caller"], row["name"], row["depth"]]
        assert (
            row["calls"] <= calls and row["exits"] <= exits and row["exceptions"] <= calls - exits
        )
    assert outcome["events"] + outcome["lost"] == 2 * sum(calls for calls, _ in expected.values())


@pytest.mark.parametrize("ring", ["64K", "8M"])
def test_folded_plus_lost_is_produced(build, ring):
    words = ["--on-full=drop", "--ring-size", ring, "--spill", "t.foldt"]
    outcome = fold(*monitors(CENSUS, SLOW), *words, "--", build("threads.c"), 2, 3, 18)
    check_census(outcome, read_witness())
    assert replay(*monitors(CENSUS, SLOW), "t.foldt") == outcome
    assert info("t.foldt")["lost"] == outcome["lost"]


def test_the_program_ends_while_a_monitor_is_stuck(program):
    words = [
        "--on-full=drop",
        "-m",
        GATE,
        "-o",
        "out.json",
        "-o",
        "out.txt",
        "-o",
        "out.dot",
        "-o",
        "out.prom",
    ]
    with start("run", *words, "-m", "control_flow", "--", program("ticker.c"), 5_000_000) as run:
        run.stdout.readline()
        assert run.stdout.readline() == "done\n"
        write("open", "")
        assert run.wait() == 0
    [outcome] = outcomes()
    lost = outcome["lost"]
    assert lost > 5_000_000 and outcome["events"] + lost == 10_000_002
    assert f"and {lost} lost" in Path("out.txt").read_text()
    assert f"{lost} events were lost" in Path("out.dot").read_text()
    assert f"foldt_lost_events_total {lost}\n" in Path("out.prom").read_text()


GAPS = """#include <foldt/monitor.h>
typedef struct { uint64_t lost, next, misfits; } accumulator;
static void collect(const foldt_event *event, accumulator *acc)
{ acc->misfits += foldt_chrono(event) != ++acc->next; }
static void gap(accumulator *acc, uint64_t lost) { acc->lost += lost; acc->next += lost; }
FOLDT_MONITOR(gaps, accumulator, collect, .gap = gap);
"""


@pytest.mark.parametrize("depth", [1, 5000])
def test_the_program_does_not_wait_even_for_a_stopped_foldt(program, depth):
    words = [
        "--on-full=drop",
        "--ring-size",
        "256K",
        *monitors(write("gaps.c", GAPS), "call_graph", "max_depth"),
    ]
    with running(program("puppet.c"), depth) as puppet, attached(puppet, *words) as run:
        for _ in range(3):
            tell(puppet, "rare")
            run.send_signal(signal.SIGSTOP)
            eventually(lambda: process_state(run.pid) == "T")
            tell(puppet, "ticks 300000")
            run.send_signal(signal.SIGCONT)
        tell(puppet, "rare")
    [outcome] = outcomes()
    assert outcome["lost"] > 1_000_000 and outcome["events"] + outcome["lost"] == 3 * 600004 + 2
    assert outcome["results"]["gaps"] == {
        "lost": outcome["lost"],
        "next": 3 * 600004 + 2,
        "misfits": 0,
    }
    assert arcs(outcome).keys() == {("inner", "rare"), ("inner", "ticks"), ("ticks", "tick")}
    assert outcome["results"]["max_depth"] == {"depth": depth + 4}


def test_backtracking_goes_on_after_a_gap(example):
    whole = fold("-m", "control_flow", "--", example("queens"), 10)
    part = fold(*monitors("control_flow", SLOW), "--on-full=drop", "--", example("queens"), 10)
    assert part["lost"] > 0 and part["events"] + part["lost"] == whole["events"]
    assert part.get("warnings") is None
    expected = arcs(whole, "control_flow")
    assert all(count <= expected[arc] for arc, count in arcs(part, "control_flow").items())


def test_nothing_is_lost_while_the_monitors_keep_up(example):
    words = ["-m", "dump", "--", example("queens")]
    assert fold("--on-full=drop", *words) == fold(*words)


def test_it_cannot_go_with_waiting(program):
    assert "need --on-full=block" in refusal(
        "run", "--on-full=drop", "--lockstep", "--", program("tiny.c")
    )
