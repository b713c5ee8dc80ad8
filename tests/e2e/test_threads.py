"""Counts stay exact under load, and memory stays flat."""

import os
import re

import pytest
from support import FOLDT, REFUSE, check_exact, command, fold, foldt, limits_memory

ONE_CORE = ("taskset", "-c", min(os.sched_getaffinity(0)))


@pytest.mark.parametrize("prefix", [(), ONE_CORE], ids=["free", "pinned"])
@pytest.mark.parametrize(
    "shape",
    [(1, 1, 20), (1, 16, 17), (1250, 8, 3), (1, 1000, 5)],
    ids=["one", "16 busy", "10000 short", "1000 live"],
)
def test_threads(program, shape, prefix):
    check_exact("--", program("threads.c"), *shape, prefix=prefix)


@pytest.mark.parametrize("prefix", [(), ONE_CORE], ids=["free", "pinned"])
def test_a_far_slower_monitor_loses_nothing(program, prefix):
    outcome = check_exact(
        "-m",
        f"{REFUSE}:spins=10000",
        "--ring-size",
        "64K",
        "--",
        program("threads.c"),
        2,
        3,
        12,
        prefix=prefix,
    )
    assert outcome["results"]["refuse"]["seen"] == outcome["events"] > 90000


def foldt_status(*words, field):
    """A line of foldt's own /proc status, which the program's shell reads when it has finished."""
    *options, separator, executable, arguments = words
    script = f'"$0" {arguments} >/dev/null && grep {field} /proc/$PPID/status'
    return foldt("run", *options, separator, "sh", "-c", script, executable).stdout


def kibibytes(*words, field="VmHWM"):
    return int(re.search(r"\d+", foldt_status(*words, field=field))[0])


def test_rings_are_reused(program):
    # Without reuse, these threads would touch over 200 MiB.
    assert kibibytes("--", program("threads.c"), "2500 4 2", field="RssShmem") < 16 * 1024


@pytest.mark.parametrize("output", ["out.txt", "out.json"])
@limits_memory
def test_dump_keeps_no_events_in_memory(program, output):
    assert (
        kibibytes(
            "-m", "dump", "-o", output, "--ring-size", "64K", "--", program("ticker.c"), "500000"
        )
        < 32 * 1024
    )
    assert os.path.getsize(output) > 50_000_000


@pytest.mark.parametrize("prefix", [(), ONE_CORE], ids=["free", "pinned"])
def test_the_program_sees_the_same_surroundings(program, prefix):
    # Ignored and blocked signals are inherited too.
    launcher = ("env", "--ignore-signal=CHLD,HUP", "--block-signal=USR2", *prefix)
    words = (program("surroundings.c"), "a b", "", "--", "-m", "\udcff")
    plain = command(*launcher, *words, input="typed\n")
    monitored = command(*launcher, FOLDT, "run", "--", *words, input="typed\n")
    assert monitored.stdout == plain.stdout
    assert "errno 33" in plain.stdout and plain.stdout.endswith("typed\n") and plain.stderr == ""
    assert "busy  3000000" in monitored.stderr


def test_a_thread_comes_after_the_call_that_started_it(program):
    outcome = fold("-m", "dump", "--", program("threads.c"), 1, 4, 1)
    rows = outcome["results"]["dump"]["events"]
    assert (rows[0]["procedure"], rows[0]["thread"]) == ("main", 1)
    assert {row["thread"] for row in rows} == {1, 2, 3, 4, 5}
