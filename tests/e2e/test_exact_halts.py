"""--lockstep and --sync-at."""

import os
import re
import signal
from pathlib import Path

import pytest
from support import MONITORS, REFUSE, check_exact, command, fold, foldt, outcomes, start, write

FORBID = MONITORS / "forbid.c"

ALLOW = """#include <sys/prctl.h>
__attribute__((constructor, no_instrument_function)) static void allow(void)
{ prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY); }
"""


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_gdb_shows_the_refused_call(program, compiler):
    ledger = program("ledger.c", "-O0", Path(write("allow.c", ALLOW)).resolve(), compiler=compiler)
    with start(
        "run", "-m", FORBID, "--lockstep", "--on-fail=suspend", "-o", "out.json", "--", ledger
    ) as run:
        pid = next(
            found[1]
            for line in run.stderr
            if (found := re.search(r"process (\d+) is suspended", line))
        )
        shown = command(
            "gdb",
            "-nx",
            "-batch",
            "-iex",
            "set debuginfod enabled off",
            "-p",
            pid,
            "-ex",
            "bt",
            "-ex",
            "print entered",
        ).stdout
        os.kill(int(pid), signal.SIGKILL)
    frames = re.findall(r"^#\d+ .*?(\w+) \(.*\) at .*ledger\.c", shown, re.M)
    assert frames == ["forbidden", "misbehave", "main"] and "$1 = 0\n" in shown
    assert outcomes()[0]["failure"]["stack"] == frames[::-1]


@pytest.mark.parametrize("action", ["kill", "abort"])
def test_in_lockstep_nothing_follows_the_refused_event(program, action):
    script = 'ulimit -c 0; exec stdbuf -oL "$0"'
    words = ["-m", f"{REFUSE}:at=5,spins=1000000", "--lockstep", f"--on-fail={action}"]
    assert (
        foldt("run", *words, "--", "sh", "-c", script, program("tiny.c"), status=123).stdout
        == "once\n"
    )


def test_lockstep_changes_no_count(build, example):
    check_exact("--lockstep", "--", build("threads.c"), 2, 3, 6)
    words = ["-m", "dump", "--", example("queens")]
    assert fold("--lockstep", *words) == fold(*words)


@pytest.mark.parametrize("arguments", [(), ("thread",)])
@pytest.mark.parametrize("filter", [(), ("--skip", "commit")])
def test_the_guarded_write_never_happens(build, arguments, filter):
    words = ["-m", FORBID, *filter, "--", build("ledger.c"), *arguments]
    fold("--sync-at", "commit", *words, status=123)
    assert not Path("committed").exists()


def test_it_does_happen_unguarded_or_if_all_is_accepted(program):
    fold("-m", FORBID, "--on-fail=detach", "--", program("ledger.c"), status=123)
    Path("committed").unlink()
    outcome = fold(
        "-m",
        f"{FORBID}:call=none",
        "--sync-at",
        "comm*",
        "--sync-at",
        "comit",
        "--",
        program("ledger.c"),
        "thread",
    )
    assert Path("committed").exists() and outcome["warnings"] == [
        "--sync-at comit matches no procedure; did you mean commit?"
    ]


def test_a_predicate_can_be_guarded(example):
    words = ["-m", f"{FORBID}:call=safe", "--", "stdbuf", "-o0", example("queens")]
    assert foldt("run", "--sync-at", "nodiag/3", *words, status=123).stdout == ""
    assert "solution" in foldt("run", "--on-fail=detach", *words, status=123).stdout


def test_busy_threads_that_all_sync(build):
    check_exact("--sync-at", "leaf", "--", build("threads.c"), 2, 4, 7)
