"""Monitors that crash, grow or are stuck, and what they cost."""

import signal

import pytest
from puppets import DORMANT, attached, running, tell
from support import MONITORS, REFUSE, calls, fold, foldt, monitors, outcomes, refusal, start, write

FAULTY = MONITORS / "faulty.c"


@pytest.mark.parametrize(
    "how, message",
    [
        ("segv", "has crashed in collect, at faulty.c:%d: Segmentation fault"),
        ("recurse", "has crashed in collect, at faulty.c:"),
        ("abort", "has crashed in collect: Aborted"),
        ("grow", "needs more than 1048576 bytes; raise --monitor-memory"),
        ("loop", "was stuck in collect"),
    ],
)
def test_a_fault_names_the_monitor_and_spares_the_rest(program, how, message):
    line = [
        number
        for number, text in enumerate(FAULTY.read_text().splitlines(), 1)
        if "*nowhere = 1" in text
    ][0]
    words = [
        *monitors("count_ports", f"{FAULTY}:how={how}", "calls"),
        "--monitor-memory",
        "1M",
        "--stall-limit",
        "1s",
    ]
    done = foldt("run", *words, "-o", "out.json", "--", program("ticker.c"), 5_000_000, status=125)
    [outcome] = outcomes()
    assert (
        done.stdout.endswith("done\n")
        and f"foldt: {FAULTY} " + message.replace("%d", str(line)) in done.stderr
    )
    assert outcome["end"] == "truncated" and outcome["results"]["faulty"] == {
        "error": outcome["warnings"][0]
    }
    assert (
        calls(outcome) == {"main": 1, "tick": outcome["events"] // 2} and outcome["events"] >= 1000
    )
    assert (
        sum(row["count"] for row in outcome["results"]["count_ports"]["ports"]) == outcome["events"]
    )


def test_a_crash_in_the_other_parts(program):
    assert "has crashed in initialize" in refusal(
        "run", "-m", f"{FAULTY}:how=segv,in=initialize", "--", program("tiny.c")
    )
    outcome = fold(
        *monitors(f"{FAULTY}:how=segv,in=post_process", "calls"),
        "--",
        program("tiny.c"),
        status=125,
    )
    assert list(outcome["results"]["faulty"]) == ["error"] and calls(outcome)["once"] == 3


def test_memory_that_is_freed_does_not_count(program):
    monitor = write(
        "churn.c",
        """#include <foldt/monitor.h>
        static void collect(const foldt_event *e, int *a) { foldt_free(foldt_alloc(100000)); }
        FOLDT_MONITOR(churn, int, collect);""",
    )
    [row] = fold(
        "-m", monitor, "--monitor-memory", "200K", "--stats", "--", program("ticker.c"), 100
    )["stats"]["monitors"]
    assert row["name"] == "churn" and 100000 <= row["peak_bytes"] <= 204800


def test_the_stall_limit_lets_the_program_go(program):
    words = ["-m", MONITORS / "gate.c", "--stall-limit", "500ms", "-o", "out.json"]
    with start("run", *words, "--", program("ticker.c"), 5_000_000) as run:
        run.stdout.readline()
        assert run.stdout.readline() == "done\n"
        write("open", "")
        assert run.wait() == 125
    [warning] = outcomes()[0]["warnings"]
    assert "have held the program up for 500 ms" in warning or "was stuck" in warning


@pytest.mark.parametrize("number", [signal.SIGSTOP, signal.SIGKILL])
def test_attach_cannot_hold_a_program(program, number):
    with running(program("puppet.c")) as puppet:
        with attached(
            puppet, status=125 if number == signal.SIGSTOP else -number, ends=True
        ) as run:
            tell(puppet, "rare")
            run.send_signal(number)
            assert tell(puppet, "ticks 5000000") == DORMANT
            run.send_signal(signal.SIGCONT)
        with attached(puppet):
            tell(puppet, "rare")
    assert calls(outcomes()[0]) == {"rare": 1}


def test_stats(program):
    words = [
        *monitors(f"{REFUSE}:spins=3000", "calls"),
        "--ring-size",
        "64K",
        "--stats",
        "--",
        program("ticker.c"),
        20000,
    ]
    stats = fold(*words)["stats"]
    slow, quick = stats["monitors"]
    assert stats["events"] == 40002 and stats["stalls"] > 0 and stats["stalled_seconds"] > 0
    assert (slow["name"], quick["name"]) == ("refuse", "calls") and 0 < slow["seconds"] <= stats[
        "seconds"
    ]
    assert "  stalls: " in foldt("run", *words).stderr
    assert "stats" not in fold("--", program("tiny.c"))
