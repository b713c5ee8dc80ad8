"""A failing collect, signals, and the death of either side."""

import os
import signal
from pathlib import Path

import pytest
from support import REFUSE, calls, eventually, fold, folds, foldt, outcomes, process_state, start


def test_the_report_and_the_results_before_the_refused_event(program):
    outcome = fold(
        "-m",
        "calls",
        "-m",
        f"{REFUSE}:at=7",
        "-m",
        f"{REFUSE}:at=5",
        "--",
        program("tiny.c"),
        status=123,
    )
    assert (outcome["end"], outcome["events"]) == ("failed", 4)
    assert (
        outcome["failure"].items()
        >= {
            "monitor": "refuse#2",
            "message": "enough at depth 3",
            "chrono": 5,
            "port": "call",
            "procedure": "once",
            "stack": ["main", "twice", "once"],
        }.items()
    )
    assert calls(outcome) == {"main": 1, "twice": 1, "once": 1}
    assert outcome["results"]["refuse"] == outcome["results"]["refuse#2"] == {"seen": 4}


@pytest.mark.parametrize("output", [(), ("-o", "out.json")])
def test_the_report_reaches_standard_error(program, output):
    text = foldt("run", "-m", f"{REFUSE}:at=4", *output, "--", program("tiny.c"), status=123).stderr
    assert "refuse refused event 4, the exit of once: enough at depth 3\n" in text
    assert "3  once\n        2  twice\n        1  main\n" in text


@pytest.mark.parametrize("action, number", [("kill", signal.SIGKILL), ("abort", signal.SIGABRT)])
def test_an_endless_program_is_ended(program, action, number):
    # The inner shell outlives the halt, and notes how its child died.
    script = 'ulimit -c 0; ("$0" 0; echo $? >tmp; mv tmp status) & wait'
    outcome = fold(
        "-m",
        f"{REFUSE}:at=100000",
        f"--on-fail={action}",
        "--",
        "sh",
        "-c",
        script,
        program("ticker.c"),
        status=123,
    )
    assert outcome["events"] == 99999
    eventually(Path("status").exists)
    assert Path("status").read_text() == f"{128 + number}\n"


def test_detach_lets_it_finish(program):
    done = foldt(
        "run",
        "-m",
        f"{REFUSE}:at=10",
        "--on-fail=detach",
        "--",
        program("ticker.c"),
        5_000_000,
        status=123,
    )
    assert done.stdout.endswith("done\n") and "seen: 9\n" in done.stderr


@pytest.mark.parametrize("release", ["continue", "interrupt"])
def test_suspend(program, release):
    with start(
        "run",
        "-m",
        f"{REFUSE}:at=10",
        "--on-fail=suspend",
        "-o",
        "out.json",
        "--",
        program("ticker.c"),
        5_000_000 if release == "continue" else 0,
    ) as run:
        pid = int(run.stdout.readline())
        assert any(f"process {pid} is suspended" in line for line in run.stderr)
        assert process_state(pid) == "T" and outcomes()[0]["events"] == 9
        if release == "continue":
            os.kill(pid, signal.SIGCONT)
        else:
            run.terminate()
        assert run.stdout.read() == ("done\n" if release == "continue" else "")
        assert run.wait() == 123


def test_restart_goes_on_after_the_refused_event(program):
    parts = folds("-m", f"{REFUSE}:at=4", "--on-fail=restart", "--", program("tiny.c"), 9, status=9)
    assert [
        (part["end"], part["events"], part.get("failure", {}).get("chrono")) for part in parts
    ] == [("failed", 3, 4), ("failed", 3, 8), ("exit", 2, None)]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
@pytest.mark.parametrize("send", [os.kill, os.killpg])
def test_a_signal_reaches_the_program_and_the_results_survive(program, number, send):
    def default_dispositions():
        signal.signal(number, signal.SIG_DFL)

    with start(
        "run",
        "-o",
        "out.json",
        "--",
        program("ticker.c"),
        0,
        1000,
        start_new_session=True,
        preexec_fn=default_dispositions,
    ) as run:
        run.stdout.readline()
        send(run.pid, number)
        assert run.wait() == 128 + number
    [outcome] = outcomes()
    assert (outcome["end"], outcome["status"], calls(outcome)["main"]) == (
        "signal",
        128 + number,
        1,
    )
    assert outcome["final_stacks"][0]["stack"][0] == "main"


def test_a_signal_after_the_programs_end_loses_no_backlog(program):
    with start(
        "run", "-m", "dump", "-o", "/dev/null", "-o", "out.txt", "--", program("ticker.c"), 400000
    ) as run:
        pid = int(run.stdout.readline())
        eventually(lambda: process_state(pid) in ("Z", "gone"))
        run.terminate()
        assert run.wait() == 0
    assert Path("out.txt").read_text().endswith("800002 events; the program exited with status 0\n")


def test_a_program_blocked_on_a_full_ring_outlives_foldt(program):
    with start("run", "-m", f"{REFUSE}:spins=100000000", "--", program("ticker.c"), 1000000) as run:
        pid = int(run.stdout.readline())
        eventually(lambda: process_state(pid) == "S")
        run.kill()
        assert run.stdout.read() == "done\n"


@pytest.mark.parametrize("offset", [0, 65536, 65536 + 32, 65536 + 256, 65536 + 8192, 65536 + 20480])
def test_a_scribbled_ring_hurts_neither_side(program, offset):
    done = foldt("run", "--", program("scribbler.c"), offset, status=None)
    assert done.stdout == "done\n" and done.returncode in (0, 125)
    assert "overwritten its ring" in done.stderr
