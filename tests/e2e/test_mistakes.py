"""A mistake in a monitor or a name gets its cause."""

import json
import os
import signal
import subprocess
from pathlib import Path

import pytest
from support import (
    ROOT,
    calls,
    command,
    eventually,
    fold,
    foldt,
    monitors,
    outcomes,
    process_state,
    refusal,
    replay,
    start,
    write,
)

SUBJECT = """int peek(const char *text) { return *text; }
int measure(const char *s, int size) { return size == 3 ? -1 : peek(s); }
int main(int argc, char **argv) {
    for (int size = 0; size < 4; size++)
        measure(argc > 1 ? 0 : "x", size);
}"""
AT_MEASURE = '.procedures = FOLDT_LIST("measure"), .ports = FOLDT_PORTS(%s)'


@pytest.fixture(scope="module")
def app(program, tmp_path_factory):
    return program(write(tmp_path_factory.mktemp("source") / "app.c", SUBJECT), "-O0")


def monitor(body, parts="", kind="foldt_histogram", returns="void", more=""):
    return write(
        "m.c",
        f"""#include <foldt/monitor.h>
        #include <stdlib.h>
        #define ARG(name) foldt_variable_named(foldt_args(event), name)->integer
        static {returns} collect(const foldt_event *event, foldt_histogram *acc) {{ {body}; }}
        {more}
        FOLDT_MONITOR(m, {kind}, collect, {parts});""",
    )


@pytest.mark.parametrize(
    "name, cause",
    [
        ("sz", "they had s, size; did you mean size?"),
        ("return", "only an exit has a result, so add FOLDT_EXIT to its .ports"),
    ],
)
def test_an_unknown_variable(app, name, cause):
    source = monitor(f'foldt_count(acc, ARG("{name}"))', AT_MEASURE % "FOLDT_CALL")
    live = fold("-m", source, "--spill", "t.foldt", app)
    assert live["warnings"] == [f'm.c reads the variable "{name}", which no event had: {cause}']
    assert replay("-m", source, "t.foldt") == live


def test_a_variable_that_only_some_events_have(app):
    assert "warnings" not in fold("-m", monitor('foldt_count(acc, ARG("size"))'), app)


def test_an_unknown_procedure_or_option(app):
    source = monitor("", '.procedures = FOLDT_LIST("measrue", "peek")')
    assert fold("-m", source, "--skip", "Peek", app)["warnings"] == [
        "--skip Peek matches no procedure; did you mean peek?",
        "m.c: measrue matches no procedure; did you mean measure?",
    ]
    assert refusal("run", "-m", "protocol:rul=a", app).endswith("did you mean rule?")


@pytest.mark.parametrize(
    "index, cause",
    [('ARG("return")', "-1 is negative"), ('(unsigned)ARG("return")', "4294967295 is too large")],
)
def test_a_bad_index(app, index, cause):
    source = monitor(f"foldt_count(acc, {index})", AT_MEASURE % "FOLDT_EXIT")
    outcome = fold(*monitors(source, "calls"), app, status=125)
    assert f"at m.c:4: the index {cause}" in outcome["results"]["m"]["error"]
    assert calls(outcome)["measure"] == 4


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
@pytest.mark.parametrize("how", ["-I", "-isystem"])
def test_a_wrong_type_does_not_compile(compiler, how):
    flags = [f"{how}{ROOT / path}" for path in ("consumer/include", "ringbuf/public")]

    def compiles(source):
        return command(compiler, "-fsyntax-only", *flags, source, status=None).returncode == 0

    assert compiles(monitor(""))
    assert not compiles(monitor("", kind="int"))
    assert not compiles(monitor("", ".initialize = set", more="static void set(int *acc) {}"))
    assert not compiles(monitor("", ".ports = FOLDT_EXIT"))
    assert not compiles(monitor("", '.procedures = "measure"'))


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_a_type_that_differs_by_const_is_no_mistake(app, compiler):
    show = """static void show(const %s *acc, foldt_result *result)
        { foldt_result_int(result, "shown", acc != NULL); }"""
    env = {"FOLDT_MONITOR_CC": compiler}
    source = monitor("", ".post_process = show", more=show % "foldt_histogram")
    assert fold("-m", source, app, env=env)["results"]["m"] == {"shown": 1}
    source = monitor("", ".post_process = show", more=show % "int")
    assert "does not compile" in foldt("run", "-m", source, app, env=env, status=125).stderr


@pytest.mark.parametrize(
    "ports", ["FOLDT_CALL", "FOLDT_PORTS(FOLDT_CALL | FOLDT_EXIT)", "(int *)1"]
)
def test_ports_that_are_no_list(app, ports):
    stderr = foldt("run", "-m", monitor("", f".ports = {ports}"), app, status=125).stderr
    assert ".ports takes a list" in stderr


@pytest.mark.parametrize(
    "read",
    ["foldt_chrono(event)", "foldt_process(event)", 'ARG("size")', "foldt_earlier_exits(event)"],
)
def test_a_tally_that_reads_too_much(app, read):
    tally = f"""static void tally(const foldt_event *event, foldt_histogram *acc, uint64_t times)
        {{ foldt_add(acc, {read}, times); }}"""
    source = monitor("", ".tally = tally", more=tally)
    assert "which a tally does not have" in refusal("run", "-m", source, app)


def test_random_numbers_keep_the_tuple_law(app):
    draw = "foldt_add(acc, 0, rand()); foldt_add(acc, 1, lrand48())"
    det = fold("-m", monitor(draw), app)["results"]
    assert fold("-m", monitor(draw + "; return true", returns="bool"), app)["results"] == det


def test_a_final_stack_says_that_frames_are_left_out(app):
    source = monitor("", AT_MEASURE % "FOLDT_CALL")
    for words in [("-m", source), ("--only", "measure"), ("--calls-only",)]:
        assert "frames are left out: " in foldt("run", *words, app, "crash", status=139).stderr
        assert fold(*words, app, "crash", status=139)["partial_stacks"]
    whole = fold(*monitors(source, "calls"), app, "crash", status=139)
    assert whole["final_stacks"][0]["stack"] == ["main", "measure", "peek"]
    assert "partial_stacks" not in whole


def test_skip_refuses_an_unknown_name(app):
    foldt("record", "-o", "t.foldt", app)
    for subject in [("--", app), ("t.foldt",)]:
        done = foldt("shell", *subject, input="skip mesure\nskip zzzzzzzz\nskip peek\n")
        assert "mesure matches no procedure; did you mean measure?" in done.stderr
        assert "zzzzzzzz matches no procedure (" in done.stderr
        assert done.stdout.startswith("event 3: call of peek")
    assert "is past" in foldt("shell", "--", app, input="skip --wait mesure\n").stdout


STUCK = """#include <foldt/monitor.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
static void work(const char *part) {
    if (strcmp(part, foldt_option("in")) == 0)
        for (fclose(fopen("stuck", "w"));;) {
            void *volatile block = malloc(5000);
            free(block);
        }
}
static void initialize(int *acc) { work("initialize"); }
static void collect(const foldt_event *event, int *acc) { work("collect"); }
static void post_process(int *acc, foldt_result *result) { work("post_process"); }
static void merge(int *acc, const int *part) {}
FOLDT_MONITOR(stuck, int, collect, .initialize = initialize, .post_process = post_process,
              .merge = merge, .options = FOLDT_OPTIONS({"in", "collect", "the part"}));"""


def stop_when_stuck(*words, number=signal.SIGTERM, script=""):
    """Signals foldt as a terminal or kill would. Returns its status and what was printed."""
    write("stuck.c", STUCK)
    with start(*words, stdin=subprocess.PIPE, start_new_session=True) as run:
        print(script, file=run.stdin, flush=True)
        eventually(Path("stuck").exists)
        (os.killpg if number == signal.SIGINT else os.kill)(run.pid, number)
        out, err = run.communicate(timeout=60)
    return run.returncode, out, err


@pytest.mark.parametrize(
    "part, ticks, number",
    [
        ("collect", 0, signal.SIGINT),
        ("collect", 0, signal.SIGTERM),
        ("post_process", 9, signal.SIGINT),
    ],
)
def test_a_signal_ends_a_stuck_monitor(program, part, ticks, number):
    words = [*monitors(f"stuck.c:in={part}", "calls"), "-o", "out.json", program("ticker.c"), ticks]
    status, out, err = stop_when_stuck("run", *words, number=number)
    assert status == 125 and f"stuck.c was stuck in {part}" in err
    assert calls(outcomes()[0])["main"] == 1
    assert process_state(int(out.split()[0])) == "gone"


def test_a_signal_ends_a_stuck_initialize(app):
    status, _, err = stop_when_stuck("run", "-m", "stuck.c:in=initialize", app)
    assert status == 125 and "stuck.c was stuck in initialize" in err


def test_a_signal_ends_a_stuck_replay(app):
    foldt("record", "-o", "t.foldt", app)
    words = [*monitors("stuck.c", "calls"), "--jobs", 2, "--format", "json", "t.foldt"]
    status, out, err = stop_when_stuck("replay", *words)
    assert status == 143 and "stuck.c was stuck in collect" in err
    assert calls(json.loads(out))["main"] == 1


def test_a_terminated_shell_leaves_no_program_behind(program):
    words = ["shell", "--", program("ticker.c"), 0]
    script = "skip 100000\nfold stuck.c calls"
    status, out, err = stop_when_stuck(*words, script=script)
    assert status == 143 and "stuck.c was stuck in collect" in err and "tick" in out
    assert process_state(int(out.split()[0])) == "gone"
