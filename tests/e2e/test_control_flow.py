"""Programs that leave frames early, change stacks, fork and die."""

import os
import signal
import struct
from pathlib import Path

import pytest
from support import (
    FOLDT,
    calls,
    check_exact,
    command,
    fold,
    foldt,
    outcomes,
    ports,
    read_witness,
    start,
    write,
)


@pytest.mark.parametrize(
    "source", ["longjmps.c", "exceptions.cc", "thread_ends.c", "fibers.c", "signal_stacks.c"]
)
def test_exact(build, source):
    plain = command(build(source))
    read_witness()
    assert check_exact("--", build(source))["stdout"] == plain.stdout != ""


@pytest.mark.parametrize(
    "source, option",
    [
        ("longjmps.c", "-D_FORTIFY_SOURCE=2"),
        ("longjmps.c", "-static"),
        ("exceptions.cc", "-static"),
        ("exceptions.cc", "-flto"),
        ("thread_ends.c", "-fexceptions"),
    ],
)
def test_exact_with(program, source, option):
    check_exact("--", program(source, option))


@pytest.mark.parametrize("source", ["longjmps.c", "exceptions.cc", "fibers.c"])
def test_exact_while_arguments_are_read(program, source):
    check_exact("-m", "solutions", "-m", "call_site_coverage", "--", program(source))


def test_a_catcher_in_an_uninstrumented_library(build):
    write(
        "catch.cc",
        'extern "C" void attempt(void (*f)(void *), void *x) { for (int i = 0; i < 3; i++) try '
        "{ f(x); } catch (...) {} }",
    )
    command("g++", "-O2", "-shared", "-fPIC", "catch.cc", "-o", "libcatch.so")
    source = Path(
        write(
            "app.cc",
            """#include "witness.h"
        extern "C" void attempt(void (*)(void *), void *);
        TRACED static void inner(const call *caller) { CALLED(caller); throw 1; }
        TRACED static void callback(void *caller) { CALLED((call *)caller); inner(&self); }
        TRACED static void roomy(const call *caller) { CALLED(caller); volatile char a[999];
            a[0] = a[1] = 0; RETURNED(); }
        int main() { CALLED(0); attempt(callback, (void *)&self); roomy(&self); RETURNED(); }""",
        )
    ).resolve()
    check_exact("--", build(source, Path("libcatch.so").resolve()))


@pytest.mark.parametrize(
    "options, monitors",
    [((), ()), ((), ("-m", "latency")), (("-fcf-protection", "-fPIC"), ("-m", "solutions"))],
)
def test_registers_and_errno(build, options, monitors):
    done = foldt(
        "run",
        "-m",
        "count_ports",
        *monitors,
        "-o",
        "out.json",
        "--",
        build("registers.c", *options),
    )
    assert ports(outcomes()[0]) == {"call": int(done.stdout), "exit": int(done.stdout)}


def test_processes(build):
    assert check_exact("--", build("processes.c"), balanced=False)["stdout"] == "done\n"


def test_started_by_make_and_scripts(program):
    write(
        "Makefile",
        "test: a b c\na b:\n\t$(APP) 1 2 3\nc:\n"
        "\t(sleep 0.2; env -i WITNESS=$$WITNESS $(APP) 1 1 1) &\n",
    )
    check_exact("--", "make", "-j3", f"APP={program('threads.c')}", "test")


def test_with_a_hard_limit_on_locks(program):
    check_exact("--", program("threads.c"), 1, 2, 3, prefix=("prlimit", "--locks=100:100"))


def test_an_uninstrumented_daemon_is_not_waited_for(program):
    script = '"$0"; sleep 200 </dev/null >/dev/null 2>&1 & echo $! >pid'
    assert fold("--", "sh", "-c", script, program("tiny.c"))["events"] == 10
    os.kill(int(Path("pid").read_text()), signal.SIGKILL)


NO_CORE = ("prlimit", "--core=0", "--stack=1000000")


@pytest.mark.parametrize(
    "how, end, status", [("_exit", "exit", 3), ("abort", "signal", 134), ("kill", "signal", 137)]
)
def test_endings(build, how, end, status):
    outcome = check_exact(
        "--", build("endings.c"), how, prefix=NO_CORE, status=status, balanced=False
    )
    assert (outcome["end"], outcome["status"]) == (end, status)
    assert [report["stack"] for report in outcome["final_stacks"]] == [["main", "die"]]


@pytest.mark.parametrize("handler, status", [((), 139), (("handler",), signal.SIGSEGV)])
def test_runaway_recursion(build, handler, status):
    done = command(
        *NO_CORE,
        FOLDT,
        "run",
        "-o",
        "out.json",
        build("endings.c"),
        "overflow",
        *handler,
        status=status,
    )
    [outcome], [deepest] = outcomes(), struct.unpack("q", Path("deepest").read_bytes())
    # The last call may fault before it has counted itself.
    assert deepest <= calls(outcome)["runaway"] <= deepest + 1
    assert outcome["final_stacks"][0]["stack"] == ["main"] + ["runaway"] * calls(outcome)["runaway"]
    assert ("final stack" in done.stderr and len(done.stderr) < 2000) or handler


def test_a_blocked_thread_is_folded(program):
    with start("run", "-m", "dump", "--skip", "leaf", "--", program("endings.c"), "block") as run:
        assert any(line.split()[4:6] == ["call", "die"] for line in run.stderr)
        run.terminate()
