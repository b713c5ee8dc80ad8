"""Input that is too large, too deep or not understood gets a clear answer."""

import json
import os
import sys
from pathlib import Path

import pytest
from support import FOLDT, command, events, fold, foldt, limits_memory, refusal, replay, write
from tracers import GPROLOG, MDB, SWIPL

MIB = 1 << 20
# A child's peak includes that of its parent before the exec, so the parent must be small.
PEAK = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


def imported(text):
    foldt("import", "-o", "t.foldt", write("log", text))
    return replay("-m", "dump", "t.foldt")


def results(name, content):
    return write(name, json.dumps({"format": 1, "end": "exit", "results": content}))


def test_a_rule_with_many_parentheses(program):
    def rule(depth):
        return ["-m", f"protocol:rule={'(' * depth}main{')' * depth}", program("tiny.c")]

    assert fold(*rule(1000))["end"] == "exit"
    assert "parentheses more than 1000 deep" in refusal("run", *rule(30000))


def test_a_real_trace_deeper_than_a_thousand():
    write("down.pl", "down(0) :- !.\ndown(N) :- M is N - 1, down(M), true.\n")
    text = command("swipl", "-g", "leash(-all),trace,down(1100),notrace", "-t", "halt", "down.pl")
    outcome = imported(text.stderr)
    ports = [port for port, name in events(outcome, "port", "procedure") if name == "down/1"]
    assert (ports.count("call"), ports.count("exit")) == (1101, 1101)
    assert "warnings" not in outcome


@pytest.mark.parametrize("mark", ["", ",", ".", "'", " ", "\u00a0", "\u202f"])
def test_the_digits_of_a_depth_may_be_grouped(mark):
    lines = ["Call: (999) a", f"Call: (1{mark}000) b", f"Exit: (1{mark}000) b", "Exit: (999) a"]
    outcome = imported("".join(f"   {line}\n" for line in lines))
    assert events(outcome, "depth") == [(1,), (2,), (2,), (1,)] and "warnings" not in outcome


@pytest.mark.parametrize(
    "text, strange",
    [
        (
            SWIPL,
            ["   Call: (1_000) b", "   Exit: (12", "   Call: b", "   Fail: (3) b(", "T Call: b"],
        ),
        (
            SWIPL,
            ["   Call: a", "      1    1  Call: a", "       1:      1  1 CALL pred a.b/0-0 (det)"],
        ),
        (GPROLOG, ["      7    0  Call: b", "  1,000 1,000 Exit: b", "   Call: (1) b"]),
        (
            MDB,
            ["     900:     9  1 WARP pred a.b/0-0 (det)", "   1,000: 9 CALL pred a.b/0-0 (det)"],
        ),
    ],
    ids=["swipl", "others", "gprolog", "mdb"],
)
def test_a_line_that_looks_like_an_event_is_counted(text, strange):
    whole = imported(text + "\nExit: done\nError: (3) of 4 failed\n12: 3 apples\n")
    assert "warnings" not in whole
    outcome = imported("\n".join([strange[0], text, *strange[1:]]))
    assert outcome["results"] == whole["results"]
    assert outcome["warnings"][-1] == (
        f"log: {len(strange)} lines look like events but are not understood; the first is line 1"
    )


def test_a_text_with_nothing_but_such_lines():
    assert "not understood: line 2" in refusal("import", "-o", "t", write("log", "\n   Call: a\n"))
    renumbered = write("log", "      E1:     C1  1 CALL pred a.main/2-0 (det) a.m:5\n")
    assert "renumbered" in refusal("import", "-o", "t", renumbered)


def test_unify_lines_are_counted():
    text = "   Call: (1) a\n   Unify: (1) a\n   Unify: (1) a\n   Exit: (1) a\n"
    assert "2 lines are left out" in foldt("import", "-o", "t", write("log", text)).stderr


@limits_memory
@pytest.mark.parametrize(
    "goal, name",
    [
        (lambda n: f"f(7,[{'1,' * n}1],x)", "f/3"),
        (lambda n: f"f(7,{'1,' * n}x)", "f/7000002"),
        (lambda n: f"f(7,{'(' * n}1{')' * n})", "f/2"),
        (lambda n: f"f(7,'{'ab' * n}')", "f/2"),
    ],
    ids=["list", "arguments", "brackets", "atom"],
)
def test_a_long_line_takes_a_few_times_its_size(goal, name):
    write("log", f"   Call: (1) {goal(7_000_000)}\n")
    peak = command(sys.executable, "-c", PEAK, FOLDT, "import", "-o", "t.foldt", "log").stdout
    assert int(peak) * 1024 < 7 * os.path.getsize("log")
    [(procedure, arguments)] = events(replay("-m", "dump", "t.foldt"), "procedure", "args")
    assert procedure == name and arguments.startswith("A1 = 7, ")


@pytest.mark.parametrize(
    "content, cause",
    [
        ({"calls": {"t": [{f"c{i}": 1 for i in range(900)}] + [{}] * 900}}, "lack most of its"),
        ({"calls": {"t": [{f"c{i}": 1 for i in range(1001)}]}}, "more than 1000 columns"),
        ({"calls": {f"f{i}": 1 for i in range(10001)}}, "more than 10000 fields"),
        ({f"calls#{i}": {} for i in range(10001)}, "more than 10000 monitors"),
        ({"calls": {"t": [{"c" * 1001: 1}]}}, "more than 1000 bytes"),
    ],
    ids=["sparse", "columns", "fields", "monitors", "name"],
)
def test_results_out_of_all_proportion(content, cause):
    results("a.json", content)
    for verb in ["diff", "merge"]:
        assert cause in refusal(verb, "a.json", "a.json")


def test_json_that_is_nested_too_deeply():
    assert "depth" in refusal("merge", write("a.json", "[" * 100000))


@limits_memory
@pytest.mark.parametrize("verb", ["import", "diff", "merge"])
def test_running_out_of_memory(verb):
    if verb == "import":
        inputs = [write("log", f"   Call: (1) f([{'1,' * 300000}1])\n")]
    else:
        rows = [{"name": f"f{i}", "calls": i} for i in range(40000)]
        inputs = [results("a.json", {"calls": {"procedures": rows}})] * 2
    check_every_limit(verb, "-o", "old.json", *inputs)


@limits_memory
def test_a_replay_that_runs_out_of_memory_does_not_blame_the_trace():
    imported(SWIPL)
    check_every_limit("replay", "-o", "old.json", "t.foldt")
    check_every_limit("info", "t.foldt")


@limits_memory
def test_a_long_name_is_not_repeated_for_each_callee():
    rows = [{"id": i + 2, "parent": 1, "name": f"f{i}", "calls": 1} for i in range(10000)]
    top = {"id": 1, "parent": 0, "name": "x" * 500000, "calls": 1}
    results("a.json", {"stacks": {"stacks": [top, *rows]}})
    command("prlimit", f"--as={200 * MIB}", FOLDT, "diff", "a.json", "a.json")


def check_every_limit(*words):
    """From a limit under which foldt can just be loaded, up to one that is enough."""
    write("old.json", "old")
    before, refusals = sorted(os.listdir()), 0
    for limit in range(8 * MIB, 400 * MIB, 3 * MIB):
        done = command("prlimit", f"--as={limit}", FOLDT, *words, status=None)
        if done.returncode == 0:
            break
        if "error while loading shared libraries" not in done.stderr:
            assert done.returncode == 125 and "out of memory" in done.stderr, (limit, done.stderr)
            refusals += 1
        assert Path("old.json").read_text() == "old" and sorted(os.listdir()) == before
    assert done.returncode == 0 and refusals > 0
