"""--duty traces a program for part of each period."""

import json
import signal
from pathlib import Path

import pytest
from puppets import DORMANT, running, tell
from support import arcs, calls, events, eventually, foldt, outcomes, refusal, start, write

ARCS = {("user", "main"), ("main", "work"), ("user", "work"), ("work", "beat")}
GAPS = """#include <foldt/monitor.h>
static void collect(const foldt_event *event, uint64_t *gaps) {}
static void gap(uint64_t *gaps, uint64_t lost) { *gaps += lost == 0; }
FOLDT_MONITOR(gaps, uint64_t, collect, .gap = gap);
"""


def check_windows(outcome, beats):
    """The program keeps its own count, and each window has its true stacks."""
    duty = outcome["duty"]
    assert duty["share"] == pytest.approx(
        duty["traced_seconds"] / (duty["traced_seconds"] + duty["dormant_seconds"])
    )
    assert 0 < duty["share"] < 1 and 0 < calls(outcome)["beat"] < beats
    assert arcs(outcome).keys() <= ARCS and outcome["lost"] == 0 and "warnings" not in outcome
    assert outcome["results"]["gaps"]["value"] >= 2


@pytest.mark.parametrize("options", [(), ("--on-full=drop",), ("-m", "latency", "-m", "profile")])
def test_a_started_program(program, options):
    monitors = ["-m", "calls", "-m", "call_graph", "-m", write("gaps.c", GAPS), *options]
    beats = [program("beats.c"), 1500]
    done = foldt("run", "--duty", "50ms/300ms", *monitors, "-o", "out.json", "--", *beats, status=3)
    [outcome] = outcomes()
    assert (outcome["end"], outcome["status"]) == ("exit", 3)
    check_windows(outcome, int(done.stdout.split()[1]))


def test_an_attached_program(program):
    monitors = ["-m", "calls", "-m", "call_graph", "-m", write("gaps.c", GAPS)]
    with running(program("beats.c"), 2000) as beats:
        beats.stdout.readline()
        foldt("attach", "--duty", "50ms/300ms", *monitors, "-o", "out.json", beats.pid)
        check_windows(outcomes()[0], int(beats.stdout.readline()))


def test_the_program_is_dormant_between_windows(program):
    with running(program("puppet.c")) as puppet:
        assert tell(puppet) == DORMANT
        words = ["--duty", "300ms/900ms", "-m", "dump", "-o", "out.json", puppet.pid]
        with start("attach", *words) as monitoring:
            for _ in range(2):
                eventually(lambda: not tell(puppet, "ticks 1").dormant)
                eventually(lambda: tell(puppet, "ticks 1") == DORMANT)
                assert "memfd" not in Path(f"/proc/{puppet.pid}/maps").read_text()
            monitoring.send_signal(signal.SIGTERM)
            assert monitoring.wait() == 0
        assert tell(puppet, "ticks 1") == DORMANT
    assert set(events(outcomes()[0], "depth", "procedure")) == {(4, "ticks"), (5, "tick")}


def test_an_idle_program_outlasts_its_windows(program):
    with running(program("puppet.c")) as puppet:
        tell(puppet)
        foldt("attach", "--duty", "20ms/100ms", "--for", "2s", "-o", "out.json", puppet.pid)
        assert tell(puppet, "ticks 1") == DORMANT
    [outcome] = outcomes()
    assert (outcome["end"], outcome["events"]) == ("detached", 0) and "warnings" not in outcome


def test_a_crash_between_windows_shows_no_old_stack(program):
    beats = [program("beats.c"), 1000, "crash"]
    foldt("run", "--duty", "50ms/1h", "-o", "out.json", "--", *beats, status=134)
    [outcome] = outcomes()
    assert outcome["end"] == "signal" and "final_stacks" not in outcome


def test_a_run_within_one_window_is_whole(program):
    foldt("run", "--duty", "1h/2h", "-o", "out.json", "--", program("beats.c"), 10, status=3)
    [outcome] = outcomes()
    assert (calls(outcome)["beat"], outcome["duty"]["share"]) == (20, 1)


def test_every_output_gives_the_share(program):
    names = [f"out.{ending}" for ending in "txt csv dot folded svg callgrind".split()]
    outputs = [word for name in [*names, "out.json", "out.prom"] for word in ("-o", name)]
    words = ["--duty", "50ms/1h", "-m", "stacks", "-m", "call_graph", *outputs]
    foldt("run", *words, "--", program("beats.c"), 500, status=3)
    [outcome] = outcomes()
    for name in names:
        assert f"{100 * outcome['duty']['share']:.3g}% of the time" in Path(name).read_text(), name
    assert "foldt_dormant_seconds_total" in Path("out.prom").read_text()
    merged = json.loads(foldt("merge", "--format", "json", "out.json", "out.json").stdout)
    assert merged["duty"]["traced_seconds"] == pytest.approx(2 * outcome["duty"]["traced_seconds"])


def test_a_checker_says_that_it_has_not_seen_everything(program):
    beats = [program("beats.c", "--with=heap"), 500]
    foldt("run", "--duty", "50ms/1h", "-m", "heap", "-o", "out.txt", "--", *beats, status=3)
    assert "leaks and double frees are unknown" in Path("out.txt").read_text()


@pytest.mark.parametrize(
    "words, cause",
    [
        (["--duty", "1s"], "two times, such as 1s/60s"),
        (["--duty", "0s/1s"], "two times"),
        (["--duty", "2s/1s"], "shorter than its period"),
        (["--duty", "1s/2s", "--spill", "run.foldt"], "use attach --for"),
    ],
)
def test_mistakes(words, cause):
    assert cause in refusal("run", *words, "--", "true")
