"""FOLDT_COUNTER, against the same monitor with all its parts written out."""

import shutil

import pytest
from support import ROOT, fold, foldt, outcomes, refusal, replay, write

SOURCE = """#include <foldt/monitor.h>
typedef struct {
    foldt_histogram depths;
    struct { foldt_proc_counts procs; foldt_arc_counts arcs; } inner;
    foldt_stacks stacks;
    %s
} accumulator;
static void count(const foldt_event *event, accumulator *acc, uint64_t times) {
    foldt_add(&acc->depths, foldt_depth(event), times);
    foldt_add_proc(&acc->inner.procs, foldt_proc(event), times);
    foldt_add_arc(&acc->inner.arcs, foldt_caller(event), foldt_proc(event), times);
    foldt_count_stack(&acc->stacks, event, times);
}
%s"""
COUNTER = "FOLDT_COUNTER(m, accumulator, count);"
PLAIN = """static void collect(const foldt_event *event, accumulator *acc) { count(event, acc, 1); }
FOLDT_MONITOR(m, accumulator, collect);"""


@pytest.fixture
def trace(program):
    foldt("record", "-o", "t.foldt", "--", program("ticker.c"), 500_000)
    return "t.foldt"


def test_what_is_derived(trace):
    expected = replay("-m", write("plain.c", SOURCE % ("", PLAIN)), trace, trace)["results"]
    counter = write("counter.c", SOURCE % ("", COUNTER))
    assert {"name": "tick", "count": 2_000_000} in expected["m"]["inner.procs"]
    done = foldt("replay", "-m", counter, "-j", 2, "-o", "out.json", trace, trace)
    assert "--jobs has no effect" not in done.stderr
    assert outcomes()[0]["results"] == expected
    replay("-m", counter, trace)
    shutil.copy("replayed.json", "again.json")
    foldt("merge", "-m", counter, "-o", "out.json", "replayed.json", "again.json")
    assert outcomes()[0]["results"] == expected


def test_a_plain_number_is_not_taken_for_a_sum(trace):
    counter = write("counter.c", SOURCE % ("uint64_t most;", COUNTER))
    assert "has no .merge" in foldt("replay", "-m", counter, "-j", 2, trace).stderr


def test_options_are_checked_before_the_run(program):
    assert "not a whole number" in refusal("run", "-m", "calls:top=x", program("ticker.c"), 1)
    assert len(fold("-m", "calls:top=1", program("tiny.c"))["results"]["calls"]["procedures"]) == 1


@pytest.mark.parametrize("name", ["calls", "call_graph"])
def test_a_built_in_is_short(name):
    assert len((ROOT / "monitors" / f"{name}.c").read_text().splitlines()) <= 20
