"""A replay gives what the live run gave, however it is asked."""

import glob
import os
import re
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
from support import (
    DIGEST,
    FOLDT,
    REFUSE,
    ROOT,
    arcs,
    calls,
    check_replay,
    command,
    events,
    fold,
    folds,
    foldt,
    info,
    monitors,
    on_a_terminal,
    outcomes,
    ports,
    refusal,
    replay,
    replays,
    start,
    without_new_keys,
    write,
)

WATCH_QPERM = """#include <foldt/monitor.h>
typedef struct { uint64_t values; } accumulator;
static void collect(const foldt_event *event, accumulator *acc)
{ acc->values += foldt_args(event).count; }
FOLDT_MONITOR(watch, accumulator, collect, .procedures = FOLDT_LIST("qperm"));
"""


@pytest.fixture
def queens(example):
    foldt("record", "-o", "q.foldt", "--with", "all", "--", example("queens"))
    return "q.foldt"


def test_queens(example):
    assert ports(check_replay(example("queens")))["call"] == 146


@pytest.mark.parametrize(
    "words",
    [("threads.c", 3, 4, 8), ("processes.c",), ("exceptions.cc",), ("fibers.c",)],
    ids=lambda words: words[0],
)
@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_every_monitor(program, words, compiler):
    built = program(words[0], "--trace=blocks", compiler=compiler)
    check_replay(built, *words[1:], has_blocks=True)


def test_a_stripped_program(program):
    command("strip", "-o", "bare", program("tiny.c"))
    assert "is stripped" in check_replay("bare", has_main=False)["warnings"][0]


def test_record_keeps_output_and_status(program):
    done = foldt("record", "-o", "t.foldt", "--", program("tiny.c"), 7, status=7)
    assert (done.stdout, done.stderr) == ("once\n" * 3, "")
    done = foldt("replay", "t.foldt")
    assert re.search(r"once +3\b", done.stdout) and "status 7" in done.stdout and not done.stderr


def test_a_crash_keeps_its_final_stack(program):
    live = fold("--spill", "t.foldt", "--", program("endings.c"), "kill", status=137)
    assert replay("t.foldt") == live and live["final_stacks"][0]["stack"] == ["main", "die"]


@pytest.mark.parametrize("name", ["threads.c", "longjmps.c", "exceptions.cc", "fibers.c"])
def test_filters(build, name):
    arguments = (2, 2, 5) if name == "threads.c" else ()
    words = [*monitors("call_graph", "count_ports", "call_depths", "call_site_coverage")]
    words += ["--skip", "main", "--skip", "*r*"]
    foldt("record", "-o", "t.foldt", "--with", "all", "--", build(name), *arguments)
    assert replay(*words, "t.foldt") == fold(*words, "--", build(name), *arguments)


def test_the_filters_of_a_recording_stay(example):
    words = monitors("calls", "predicate_coverage")
    live = fold(*words, "--skip", "qd*", "--spill", "t.foldt", "--", example("queens"))
    assert replay(*words, "t.foldt") == live and "qdelete/3" not in calls(live)
    assert set(calls(replay("--only", "q*", "t.foldt"))) == {"queen/2", "qperm/2"}
    assert info("t.foldt")["skip"] == "'qd*'"


def test_slices_and_failures(example):
    for words in (["--every", 100], ["-m", f"{REFUSE}:at=150", "--on-fail=restart"]):
        live = folds("-m", "calls", *words, "--spill", "t.foldt", "--", example("queens"))
        assert replays("-m", "calls", *words, "t.foldt") == live and len(live) > 4
    assert replay("-m", "calls", *words[:2], "t.foldt", status=123) == live[0]


def test_time_is_that_of_the_recording(program):
    foldt("record", "-o", "t.foldt", "--", program("ticker.c"), 20, 50000)
    slices = replays("--every", "100ms", "t.foldt")
    assert 3 < len(slices) <= info("t.foldt")["seconds"] * 10 + 2
    assert sum(each["events"] for each in slices) == 42


@pytest.mark.parametrize("at", [1, 2, 511, 512, 513, 2047, 2048, 2049, 4000])
def test_a_trace_ends_on_the_refused_event(program, example, at):
    for words in ([example("queens"), 8], [program("threads.c", "--trace=blocks"), 1, 1, 12]):
        refuse = ["-m", f"{REFUSE}:at={at}", "-m", "dump"]
        live = fold(*refuse, "--spill", "t.foldt", "--", *words, status=123)
        again = replay("-m", "dump", "t.foldt")
        assert again["results"]["dump"]["events"][:-1] == live["results"]["dump"]["events"]
        assert (again["end"], again["events"], info("t.foldt")["events"]) == ("detached", at, at)
        assert info("t.foldt")["ending"].startswith(f"refuse refused event {at}: enough")


def test_several_traces_make_one_result(program, example, queens):
    foldt("record", "-o", "t.foldt", "--with", "all", "--", program("tiny.c", "--trace=blocks"))
    words = monitors("calls", "dump", "call_site_coverage", "line_coverage")
    tiny, whole = replay(*words, "t.foldt"), replay(*words, "t.foldt", queens, "t.foldt")
    assert whole["events"] == 2 * tiny["events"] + 698
    assert (calls(whole)["once"], calls(whole)["qperm/2"]) == (6, 32)
    assert events(whole, "chrono") == [(n + 1,) for n in range(whole["events"])]
    numbers = [call for port, call in events(whole, "port", "call") if port == "call"]
    assert numbers == list(range(1, 157)) and set(events(whole, "thread")) == {(1,), (2,), (3,)}
    once = tiny["results"]["line_coverage"]
    twice = [{**row, "count": 2 * row["count"]} for row in once["lines"]]
    called = [{**row, "calls": 2 * row["calls"]} for row in once["functions"]]
    assert whole["results"]["line_coverage"] == {**once, "lines": twice, "functions": called}


def test_a_file_given_twice_is_warned_of(queens):
    twice = replay(queens, queens)
    assert twice["events"] == 2 * 698 and "overlaps" in twice["warnings"][0]


def test_pipes(example, queens):
    script = '"$0" record -o - -- "$1" | "$0" replay -m count_call -'
    done = command("bash", "-o", "pipefail", "-c", script, FOLDT, example("queens"))
    assert "calls: 146" in done.stdout and "[1, 3, 5, 2, 4]" in done.stderr
    foldt("record", "-o", "r.foldt", "--", example("queens"))
    script = 'cat "$1" r.foldt | "$0" replay -m count_call /dev/stdin <(cat "$1")'
    assert "calls: 438" in command("bash", "-c", script, FOLDT, queens).stdout


def test_a_missing_attribute_names_its_option(example):
    foldt("record", "-o", "t.foldt", "--", example("queens"))
    for monitor, option in [
        ("solutions", "--with args,"),
        ("call_site_coverage", "--with call-sites,"),
        (write("watch.c", WATCH_QPERM), "--with args='qperm',"),
        (DIGEST, "--with args --with call-sites --with locals,"),
    ]:
        assert option in refusal("replay", "-m", monitor, "t.foldt")
    assert set(events(replay("-m", "dump", "--allow-missing", "t.foldt"), "args")) == {("",)}

    foldt("record", "-o", "t.foldt", "--with", "args=q*", "--", example("queens"))
    assert replay("-m", "watch.c", "t.foldt") == fold("-m", "watch.c", "--", example("queens"))
    assert "--with args," in refusal("replay", "-m", "solutions", "t.foldt")
    assert info("t.foldt")["attributes"] == "args=q*"


def test_what_a_trace_lacks_is_not_made_up(program):
    shop = program(ROOT / "examples/shop.c", "-O0")
    foldt("record", "-o", "t.foldt", "--with", "args", "--", shop)
    outcome = replay("-m", "latency:of=find", "--allow-missing", "t.foldt")
    assert outcome["results"]["latency"]["procedures"] == []
    assert outcome["warnings"] == [
        "t.foldt lacks what a monitor reads, so the results are incomplete; "
        "record with --with time='find'"
    ]
    shown = foldt("shell", "--allow-missing", "t.foldt", input="skip 3\nfold tree\n")
    assert "results are incomplete" in shown.stdout + shown.stderr and " 0 ns" not in shown.stdout
    script = "-e", "call:pay { @ = max(rounds) }"
    assert "recorded with the same -e" in replay(*script, "t.foldt")["warnings"][0]
    foldt("record", "-o", "t.foldt", *script, "--", shop)
    assert replay(*script, "t.foldt")["results"]["script"] == {"value": 1}


def test_the_shell(example, queens):
    script = "skip qdelete\nstack\nskip\nfold calls --every 50\nfold solutions\n"
    shown = foldt("shell", queens, input=script).stdout
    live = foldt("shell", "--", example("queens"), input=script).stdout
    assert shown == re.sub("A 5 queens.*\n", "", live) and "call of qdelete/3" in shown


def test_info(program):
    foldt("record", "-o", "t.foldt", "--", program("threads.c"), 2, 3, 4)
    facts, whole = info("t.foldt"), replay("t.foldt")
    assert (facts["events"], facts["threads"], facts["procedures"]) == (whole["events"], 7, 4)
    assert facts["command"] == f"{program('threads.c')} 2 3 4" and facts["format"] == 2
    assert facts["bytes"] == os.path.getsize("t.foldt")
    assert facts["modules"] == [{"path": str(program("threads.c"))}]


def test_long_work_shows_a_bar_and_can_be_interrupted(program):
    foldt("record", "-o", "t.foldt", "--", program("ticker.c"), 3000000)
    os.mkfifo("slow")
    feed = "head -c 9000 t.foldt; sleep 1; tail -c +9001 t.foldt"
    with subprocess.Popen(["sh", "-c", f"({feed}) >slow"]):
        shown = on_a_terminal("replay", "slow")
    assert re.search(r"\r\x1b\[K[\d.]+.kB read", shown) and shown.endswith("\r\x1b[K")

    with start(
        "replay", "-m", "dump", "--allow-missing", "-o", "-", "-o", "out.json", "t.foldt"
    ) as job:
        job.stdout.readline()
        job.send_signal(signal.SIGINT)
        job.communicate()
    assert job.returncode == 130 and 0 < outcomes()[0]["events"] < 6000000


@pytest.mark.parametrize(
    "trace", sorted(glob.glob(f"{ROOT}/tests/traces/*.foldt")), ids=os.path.basename
)
def test_each_released_format_opens(trace):
    """tests/traces/README.md says what they are of."""
    expected = outcomes(trace.replace(".foldt", ".json"))[0]
    files = {"digest": DIGEST, "script": trace.replace(".foldt", ".ft")}
    outcome = replay(*monitors(*(files.get(name, name) for name in expected["results"])), trace)
    # Samples that are older than latency's histogram do not list it.
    if "latency" in expected["results"] and "histogram" not in expected["results"]["latency"]:
        del outcome["results"]["latency"]["histogram"]
    if "timeline" in expected["results"]:
        del outcome["results"]["timeline"]["threads"]
    assert {key: without_new_keys(outcome)[key] for key in expected} == expected


def test_refusals(program, queens):
    tiny, before = shutil.copy(program("tiny.c"), "tiny"), Path(queens).read_bytes()
    for words, cause in [
        (["record", "--", "./tiny"], "name the trace"),
        (["record", "-o", "no/t", "--", "./tiny"], "No such file"),
        (["record", "-o", tiny, "--", "./tiny"], "would replace"),
        (["record", "-o", "/dev/stderr", "--", "./tiny"], "standard error"),
        (["record", "-o", queens, "--with", "arg", "--", "./tiny"], "it can be args"),
        (["record", "-o", queens, "--last", "lots", "--", "./tiny"], "takes a size"),
        (["record", "-o", queens, "--last", "1M", "--rotate", "1s", "--", "./tiny"], "cannot go"),
        (["record", "-o", queens, "--keep", "2", "--", "./tiny"], "needs --rotate"),
        (["record", "-o", "-", "--rotate", "1M", "--", "./tiny"], "name of a file"),
        (["record", "-o", queens, "--", "true"], "no instrumented code"),
        (["run", "--last", "1M", "--", "./tiny"], "need --spill"),
        (["run", "--spill", "x.json", "-o", "x.json", "--", "./tiny"], "both"),
        (["run", "--spill-limit", "1M", "--", "./tiny"], "needs --on-full=spill"),
        (["replay"], "name the trace"),
        (["replay", queens, "absent"], "cannot read absent"),
        (["replay", "."], "Is a directory"),
        (["replay", "--format", "json", "-o", queens, queens], "would replace"),
        (["shell", "absent"], "cannot read absent"),
    ]:
        assert cause in refusal(*words)
    assert "cannot run" in refusal("record", "-o", queens, "--", "./absent", status=127)
    assert Path(queens).read_bytes() == before and not glob.glob(".foldt*")
    assert arcs(replay("-m", "call_graph", queens))["user", "main/2"] == 1
