"""Where a recording goes: rotation, the flight recorder, overflow, and disks that fail."""

import glob
import os
import re
import signal
import time
from pathlib import Path

import pytest
from support import (
    DIGEST,
    FOLDT,
    MONITORS,
    REFUSE,
    calls,
    check_exact,
    command,
    events,
    eventually,
    fold,
    foldt,
    info,
    monitors,
    outcomes,
    process_state,
    replay,
    start,
)


def digest(*words):
    outcome = replay(*words)
    assert outcome["lost"] == 0
    return outcome["results"]["digest"]["sum"]


@pytest.mark.parametrize(
    "words",
    [
        ("queens", 7),
        ("threads.c", 2, 3, 8),
        ("processes.c",),
        ("fibers.c",),
        ("signal_stacks.c",),
        ("endings.c", "_exit"),
        ("boxes.c", 9000),
    ],
    ids=lambda words: words[0],
)
def test_rotated_files_replay_alone(program, example, words):
    built = example("queens") if words[0] == "queens" else program(words[0])
    how = ["--spill", "r.foldt", "--rotate", "1", "--ring-size", "64K"]
    live = fold("-m", DIGEST, *how, "--", built, *words[1:], status=None)
    parts = sorted(glob.glob("r.*.foldt"))
    assert len(parts) > 1 and parts[0] == "r.000001.foldt"
    assert replay("-m", DIGEST, *parts) == live
    assert sum(digest("-m", DIGEST, part) for part in parts) % 2**64 == digest(
        "-m", DIGEST, *parts
    )
    assert replay(parts[-1]).get("final_stacks") == live.get("final_stacks")

    filtered = ["-m", f"{DIGEST}:numbers=0", "--skip", "main", "--skip", "queen", "--skip", "b*"]
    # docs/limits.md: its boxes do not nest with its calls.
    if words[0] != "boxes.c":
        assert sum(digest(*filtered, part) for part in parts) % 2**64 == digest(*filtered, *parts)


def test_a_missing_file_is_a_gap(example):
    foldt("record", "-o", "r.foldt", "--rotate", "4K", "--", example("queens"), 9)
    first, second, *rest = sorted(glob.glob("r.*.foldt"))
    whole, part = replay(first, second, *rest), replay(first, *rest)
    assert part["lost"] == info(second)["events"] == whole["events"] - part["events"]
    assert "missing between" in part["warnings"][0]
    assert info(second)["first_event"] == info(first)["events"] + 1


def test_rotation_by_time_keeps_the_newest_and_spares_others(program):
    Path("r.000004.foldt").write_text("earlier")
    words = ["--rotate", "50ms", "--keep", 2, "--", program("ticker.c"), 20, 40000]
    assert "r.000005.foldt" in foldt("record", "-o", "r.foldt", *words).stderr
    earlier, older, newest = sorted(glob.glob("r.*"))
    assert Path(earlier).read_text() == "earlier" and older > "r.000006.foldt"
    assert [info(part)["end"] for part in (older, newest)] == ["detached", "exit"]
    assert info(newest)["first_event"] + info(newest)["events"] == 43


def test_the_flight_recorder_has_the_newest_events(example):
    words = ["-m", "dump", "--spill", "t.foldt", "--last", "32K", "--", example("queens"), 8]
    live = fold(*words)["results"]["dump"]["events"]
    kept = replay("-m", "dump", "t.foldt")
    assert 100 < kept["events"] < len(live) / 2 and os.path.getsize("t.foldt") < 40000
    assert kept["results"]["dump"]["events"] == live[-kept["events"] :]
    assert f"starts after event {len(live) - kept['events']} " in kept["warnings"][0]


def test_the_flight_recorder_writes_on_a_crash(program):
    words = ["--last", "200", "--", program("endings.c"), "abort"]
    foldt("record", "-o", "t.foldt", *words, status=134)
    kept = replay("-m", "call_graph", "t.foldt")
    assert kept["final_stacks"][0]["stack"] == ["main", "die"] and kept["end"] == "signal"
    assert [(arc["from"], arc["to"]) for arc in kept["results"]["call_graph"]["arcs"]] == [
        ("die", "leaf")
    ]


def test_the_flight_recorder_writes_on_a_failure(program):
    words = ["-m", f"{REFUSE}:at=3000000", "--spill", "t.foldt", "--last", "8K"]
    fold(*words, "--", program("ticker.c"), status=123)
    kept = replay("-m", "dump", "--allow-missing", "t.foldt")
    assert events(kept, "chrono", "port", "depth")[-1] == (3000000, "call", 2)
    assert kept["events"] < 200000

    foldt("run", *words, "--on-fail=restart", "--", program("ticker.c"), 3500000)
    ends = [
        info(name)["first_event"] + info(name)["events"] - 1 for name in sorted(glob.glob("t.*"))
    ]
    assert ends == [3000000, 6000000, 7000002]


def test_the_flight_recorder_writes_on_a_signal(program):
    with start("record", "-o", "t.foldt", "--last", "1M", "--", program("ticker.c"), 0, 100) as job:
        pid = int(job.stdout.readline())
        time.sleep(0.3)
        assert not os.path.exists("t.foldt")
        job.send_signal(signal.SIGUSR1)
        eventually(lambda: os.path.exists("t.foldt"))
        early = replay("t.foldt")
        assert early["end"] == "detached" and process_state(pid) in "RS"
        job.terminate()
        assert job.wait() == 128 + signal.SIGTERM
    assert replay("t.000001.foldt") == early and replay("t.foldt")["events"] >= early["events"]


def test_killing_foldt_keeps_what_came_before(program):
    with start("record", "-o", "t.foldt", "--", program("endings.c"), "block") as job:
        eventually(
            lambda: os.path.exists("t.foldt") and info("t.foldt", status=125)["events"] == 10002
        )
        [pid] = Path(f"/proc/{job.pid}/task/{job.pid}/children").read_text().split()
        job.kill()
        job.wait()
        assert process_state(pid) in "RS"
        os.kill(int(pid), signal.SIGKILL)
    kept = replay("t.foldt", status=125)
    assert kept["end"] == "truncated" and calls(kept)["leaf"] == 5000


@pytest.mark.parametrize("refused", [None, "io_uring_setup", "io_uring_enter"])
def test_with_and_without_io_uring(example, refused):
    words = ["-e", f"inject={refused}:error=EPERM"] if refused else []
    words += ["-o", "log", "-e", "trace=io_uring_setup,io_uring_enter,pwrite64"]
    run = [FOLDT, "run", "-o", "out.json", "--spill", "t.foldt", "--with", "all"]
    command("strace", *words, *run, "--", example("queens"), 9)
    assert replay("t.foldt") == outcomes()[0]
    log = Path("log").read_text()
    has_ring = not refused and re.search(r"io_uring_setup.* = \d", log)
    assert ("pwrite64" in log) != bool(has_ring)


def with_a_small_disk(size, script, *words):
    """Runs a script with `foldt` as $0, where "disk" has only that much room."""
    os.mkdir("disk")
    if command("unshare", "-rm", "true", status=None).returncode != 0:
        pytest.skip("there are no user namespaces")
    script = f"mount -t tmpfs -o size={size} none disk && {script}"
    return command("unshare", "-rm", "sh", "-c", script, FOLDT, *words, status=None)


@pytest.mark.parametrize("way", ["record -o", "run -m count_call --spill"])
def test_a_full_disk(example, way):
    script = f'"$0" {way} disk/t.foldt -- "$1" 11; status=$?; cp disk/t.foldt .; exit $status'
    done = with_a_small_disk("200k", script, example("queens"))
    assert done.returncode == 125 and done.stdout == command(example("queens"), 11).stdout
    assert ("32384320 events" in done.stderr) == ("run" in way)
    [count] = set(re.findall(r"No space left.*valid, but ends after event (\d+)", done.stderr))
    kept = replay("t.foldt", status=125)
    assert kept["events"] == int(count) > 0 and "No space left" in kept["warnings"][0]


def test_a_disk_that_is_full_from_the_start_keeps_the_old_trace(example):
    script = 'echo old >disk/t; "$0" record -o disk/t -- "$1"; echo $?; cat disk/t; ls -A disk'
    done = with_a_small_disk("4k", script, example("queens"))
    assert done.stdout.endswith("[1, 3, 5, 2, 4]\n125\nold\nt\n") and "No space left" in done.stderr


def test_a_pipe_that_closes(example):
    script = '"$0" record -o - -- "$1" 11 | head -c 100 >/dev/null; echo ${PIPESTATUS[0]}'
    done = command("bash", "-c", script, FOLDT, example("queens"))
    assert done.stdout == "125\n" and "Broken pipe" in done.stderr and "[1, 3, 5, 7" in done.stderr


@pytest.mark.parametrize("words", [("threads.c", 50, 8, 8), ("processes.c",), ("fibers.c",)])
def test_overflow_is_exact(program, words):
    how = ["--on-full=spill", "--ring-size", "64K", "-m", f"{REFUSE}:spins=300"]
    check_exact(*how, "--", program(words[0]), *words[1:], balanced=False)


def test_overflow_gives_what_blocking_does(example):
    words = [*monitors("dump", "call_site_coverage"), "--skip", "safe", "--every", 300]
    foldt("run", "-o", "a.json", *words, "--", example("queens"))
    foldt("run", "-o", "b.json", *words, "--on-full=spill", "--spill", "t", "--", example("queens"))
    foldt("replay", "-o", "c.json", *words, "t")
    assert outcomes("a.json") == outcomes("b.json") == outcomes("c.json")


def test_the_program_does_not_wait_for_a_stuck_monitor(program):
    words = ["-m", MONITORS / "gate.c", "-m", "calls", "-o", "out.json", "--on-full=spill"]
    with start("run", *words, "--", program("ticker.c"), 20000000) as job:
        job.stdout.readline()
        assert job.stdout.readline() == "done\n"
        Path("open").touch()
        assert job.wait() == 0
    assert calls(outcomes()[0])["tick"] == 20000000


def test_past_the_limit_the_program_waits_and_nothing_is_lost(program):
    words = ["-m", MONITORS / "gate.c", "-m", "calls", "-o", "out.json", "--on-full=spill"]
    with start("run", *words, "--spill-limit", "64K", "--", program("ticker.c"), 20000000) as job:
        pid = int(job.stdout.readline())
        assert "filled --spill-limit" in job.stderr.readline()
        eventually(lambda: process_state(pid) == "S")
        Path("open").touch()
        assert job.wait() == 0
    assert calls(outcomes()[0])["tick"] == 20000000


def test_overflow_onto_a_full_disk_loses_nothing(example):
    script = f'TMPDIR=disk "$0" run --on-full=spill -m {REFUSE}:spins=100 -- "$1" 10'
    done = with_a_small_disk("16k", script, example("queens"))
    assert done.returncode == 0 and "seen: 4289986" in done.stderr


@pytest.mark.parametrize("action", ["kill", "abort", "detach"])
def test_halting_under_overflow(program, action):
    words = ["-m", f"{REFUSE}:at=100000", "--on-full=spill", f"--on-fail={action}"]
    count = 5000000 if action == "detach" else 0
    assert fold(*words, "--", program("ticker.c"), count, status=123)["events"] == 99999


def test_a_long_backlog_can_be_given_up(program):
    words = ["-m", f"{REFUSE}:spins=100000", "-o", "out.json", "--on-full=spill"]
    with start("run", *words, "--", program("ticker.c"), 20000000) as job:
        assert "catching up" in job.stderr.readline()
        job.send_signal(signal.SIGINT)
        assert job.wait() == 125
    assert outcomes()[0]["end"] == "truncated" and "not been folded" in outcomes()[0]["warnings"][0]
