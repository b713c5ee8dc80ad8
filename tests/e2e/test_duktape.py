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


CALLGRIND = """valgrind -q --tool=callgrind --compress-strings=no --compress-pos=no --dump-instr=yes
    --dump-line=no --callgrind-out-file=counts""".split()


def callgrind_calls(path, program):
    """How often each function's first instruction has run, clones together. Callgrind's own calls
    are guesses where functions jump to one another."""
    starts = {
        int(address, 16): name.split(".")[0]
        for address, name in re.findall(r"(\w+) [tTW] (\S+)", command("nm", program).stdout)
        if ".cold" not in name
    }
    counts, is_ours, previous = Counter(), False, ""
    for line in Path(path).read_text().splitlines():
        is_ours = line == f"ob={program}" if line.startswith("ob=") else is_ours
        if is_ours and line.startswith("0x") and not previous.startswith("calls="):
            address, count = line.split()
            counts[starts.get(int(address, 16))] += int(count)
        previous = line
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
        *CALLGRIND,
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
        name: count for name, count in callgrind_calls("counts", duk).items() if name in functions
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
