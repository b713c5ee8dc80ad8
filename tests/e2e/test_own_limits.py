"""Programs that lower their own limits, lock their memory, or filter their system calls."""

import os
import re
import signal

import pytest
from puppets import running
from support import (
    ROOT,
    calls,
    check_exact,
    command,
    eventually,
    fold,
    limits_memory,
    outcomes,
    start,
)

# What confined.c needs without foldt, for its threads and its child.
ITS_OWN = """read write exit exit_group clone clone3 wait4 brk set_robust_list rseq rt_sigaction
    getrandom""".split()


def documented(when):
    """The system calls in that row of the manual's table."""
    [row] = re.findall(rf"^\| {when}.*", (ROOT / "docs/production.md").read_text(), re.M)
    return re.findall(r"`(\w+)`", row.split("|")[2])


def numbers(names):
    text = "#include <sys/syscall.h>\n" + " ".join(f"SYS_{name}" for name in names)
    return command("gcc", "-E", "-P", "-", input=text).stdout.split()


@limits_memory
def test_a_lower_limit_on_address_space(program):
    check_exact("--", program("confined.c"), "space")


def test_locking_all_memory(program):
    command(program("confined.c"), "lock")
    assert calls(fold(program("confined.c"), "lock")) == {"work": 1, "leaf": 10}


def test_a_lower_limit_on_locks(program):
    check_exact("--", program("confined.c"), "locks", f"WITNESS={os.environ['WITNESS']}")
    check_exact("--", "sh", "-c", 'prlimit --locks=7 "$0" & wait', program("confined.c"))


@pytest.mark.parametrize("ring", ["64K", "8M"])
def test_the_filter_for_a_thread_that_is_under_way(program, ring):
    allowed = numbers(["exit_group", *documented("a thread that is under way")])
    check_exact("--ring-size", ring, "--", program("confined.c"), "filter", *allowed)


def whole_filter():
    rows = [
        "a thread that is under way",
        "threads and processes that start",
        "attaching",
        "strings",
    ]
    return numbers([*ITS_OWN, *(name for row in rows for name in documented(row))])


@pytest.mark.parametrize(
    "more", ["-m latency", "-m solutions -m call_site_coverage", "--lockstep", "-m profile"]
)
def test_the_whole_filter(program, more):
    check_exact(*more.split(), "--", program("confined.c"), "busy", *whole_filter(), input="..")


def test_the_whole_filter_while_attaching(program):
    with running(program("confined.c"), "busy", *whole_filter()) as app:

        def is_monitored():
            app.stdin.write(".")
            app.stdin.flush()
            assert app.stdout.readline() == "ran\n"
            return "memfd:foldt" in open(f"/proc/{app.pid}/maps").read()

        for ending in [signal.SIGTERM, signal.SIGKILL, signal.SIGTERM]:
            eventually(lambda: not is_monitored())
            words = "-m", "calls", "-m", "dump", "--stall-limit", "60s", "-o", "out.json"
            with start("attach", *words, app.pid) as foldt:
                eventually(is_monitored)
                foldt.send_signal(ending)
                foldt.wait()
        assert calls(outcomes()[0])["leaf"] > 0
        app.stdin.close()
        assert app.wait() == 0
