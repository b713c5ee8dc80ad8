"""A real program, against an independent tool."""

import re
from collections import Counter
from pathlib import Path

from support import (
    WORKLOADS,
    arcs,
    calls,
    check_replay,
    command,
    fold,
    monitors,
    ports,
    replay,
    write,
)


def callgrind_calls(path):
    """By function, clones together. Callgrind takes a jump to a cold part for a call, and so
    too the way back into a function from the detour of its tail call."""
    counts, caller, callee = Counter(), "", None
    for line in Path(path).read_text().splitlines():
        if line.startswith("fn="):
            caller = line[len("fn=") :]
        elif line.startswith("cfn="):
            callee = line[len("cfn=") :]
        elif line.startswith("calls=") and ".cold" not in callee and "foldt_tail_" not in caller:
            counts[re.split(r"[.']", callee)[0]] += int(line[len("calls=") :].split()[0])
    return counts


def test_counts_equal_callgrinds(duk):
    # Duktape seeds its hashes from an address, so both tools must watch the very same run.
    outcome = fold(
        "-m",
        "calls",
        "-m",
        "call_graph",
        "-m",
        "count_ports",
        "--",
        "valgrind",
        "-q",
        "--tool=callgrind",
        "--compress-strings=no",
        "--callgrind-out-file=counts",
        duk,
        WORKLOADS / "mixed.js",
        1,
    )
    functions = {
        line.split()[2].split(".")[0]
        for line in command("nm", duk).stdout.splitlines()
        if re.search(r" [tT] (duk_|main$|print$)", line)
    }
    expected = {
        name: count for name, count in callgrind_calls("counts").items() if name in functions
    }
    assert len(expected) > 200
    assert calls(outcome) == expected

    counts = ports(outcome)
    assert counts["exception"] > 0 and counts["call"] == counts["exit"] + counts["exception"]
    assert sum(arcs(outcome).values()) == counts["call"] and outcome["lost"] == 0


def test_replay_equals_the_live_result(duk):
    script = "var a = []; for (var i = 0; i < 300; i++) try { throw a.push('n' + i); } catch (e) {}"
    assert check_replay(duk, write("short.js", script))["events"] > 100000


def test_a_whole_run_replays_from_a_small_file(duk):
    some = monitors("calls", "call_graph", "control_flow", "call_depths")
    live = fold(*some, "--spill", "t.foldt", "--", duk, WORKLOADS / "mixed.js", 10)
    assert replay(*some, "t.foldt") == live
    assert Path("t.foldt").stat().st_size < live["events"] / 4
