"""foldt merge, for the built-in monitors whose results are more than sums."""

import json
import re
from pathlib import Path

import pytest
from support import foldt, monitors, outcomes, refusal, replay, write

APP = """#include <pthread.h>
#include <stdlib.h>
pthread_mutex_t lock;
void *kept;
void begin(int n) { pthread_mutex_lock(&lock); kept = malloc(n); }
void end(void) { pthread_mutex_unlock(&lock); }
void odd(int n) { if (n) odd(n - 1); }
void even(void) { free(kept); }
void never(void) { }
int main(int count, char **words) {
    int n = atoi(words[1]);
    for (int i = 0; i < n; i++) { begin(n); end();
        if (n % 2)
            odd(n % 10);
        else
            even(); }
    if (count > 2) begin(1);
}"""


@pytest.fixture
def app():
    foldt("cc", "--trace=blocks", "--with=heap,locks", write("app.c", APP), "-o", "app")


def record(*runs):
    for number, words in enumerate(runs):
        foldt("record", "--with", "all", "-o", f"{number}.foldt", "./app", *words)
    return [f"{number}.foldt" for number in range(len(runs))]


def merge_of(words, traces):
    for path in traces:
        foldt("replay", *words, "-o", f"{path}.json", path)
    foldt("merge", "-o", "out.json", *(f"{path}.json" for path in traces))
    return outcomes()[0]["results"]


@pytest.mark.parametrize(
    "monitor",
    [
        *(f"{kind}_coverage" for kind in ("line", "branch", "predicate", "call_site")),
        *("latency", "stack_usage", "lock_order", "determinism"),
        "protocol:rule=begin end",
    ],
)
def test_merge_equals_one_replay(app, monitor):
    traces = record([4], [7, "open"], [3])
    assert merge_of(["-m", monitor], traces) == replay("-m", monitor, *traces)["results"]


def test_solutions(app):
    traces = record([4], [7], [3])
    ours, whole = merge_of(["-m", "solutions"], traces), replay("-m", "solutions", *traces)
    rows = ours["solutions"]["solutions"], whole["results"]["solutions"]["solutions"]
    assert sorted(rows[0], key=str) == sorted(rows[1], key=str) != []


def test_heap(app):
    heap = merge_of(["-m", "heap"], record([4], [7], [3]))["heap"]
    assert (heap["allocations"], heap["bytes"], heap["peak_bytes"]) == (14, 16 + 49 + 9, 49)
    assert heap["leaks"] == [{"stack": "main > begin", "blocks": 10, "bytes": 58}]


def test_a_heap_that_was_not_seen_whole_has_no_leaks(app):
    merge_of(["-m", "heap"], record([4], [7]))
    outcome = json.loads(Path("1.foldt.json").read_text())
    heap = outcome["results"]["heap"]
    outcome["results"]["heap"] = {key: heap[key] for key in ("allocations", "bytes", "allocated")}
    outcome["results"]["heap"]["note"] = "events were lost"
    foldt("merge", "-o", "out.json", "0.foldt.json", write("lost.json", json.dumps(outcome)))
    heap = outcomes()[0]["results"]["heap"]
    assert heap["note"] == "events were lost" and not heap.keys() & {"leaks", "peak_bytes"}


def test_many_durations_are_within_a_percent(app):
    traces = record([200000], [100000])
    ours = merge_of(["-m", "latency"], traces)["latency"]
    exact = replay("-m", "latency", *traces)["results"]["latency"]
    assert (ours["histogram"], ours["slowest"]) == (exact["histogram"], exact["slowest"])
    for row, true in zip(ours["procedures"], exact["procedures"], strict=True):
        assert row == pytest.approx(true, rel=0.01) and row["calls"] == true["calls"]


def test_coverage_reaches_a_gate_and_lcov(app):
    merge_of(monitors("line_coverage", "branch_coverage"), record([4], [7]))
    parts = "0.foldt.json", "1.foldt.json"
    foldt("merge", "-m", "line_coverage:min=90", "-o", "all.info", "-o", "all.html", *parts)
    assert re.findall(r"(?m)^DA:(\d+),0$", Path("all.info").read_text()) == ["9"]
    done = foldt("merge", "-m", "line_coverage:min=100", *parts, status=123)
    assert "less than 100%" in done.stdout + done.stderr
    outcome = json.loads(Path(parts[0]).read_text())
    outcome["results"]["line_coverage"]["missing"] = []
    assert "do not fit" in refusal("merge", write("cut.json", json.dumps(outcome)))


def test_a_criterion_that_two_runs_meet_together():
    write("p.pl", ":- dynamic q/1.\np(1).\nyes :- p(1).\nno :- \\+ p(2).\n")
    words = "prolog", "--assume", "semidet", *monitors("predicate_coverage", "clause_coverage")
    for goal in ("yes", "no"):
        foldt(*words, "-g", goal, "-o", f"{goal}.json", "p.pl")
    foldt(*words, "-g", "yes, no", "-o", "both.json", "p.pl")
    foldt("merge", "-o", "out.json", "yes.json", "no.json")
    results = outcomes()[0]["results"]
    assert results == outcomes("both.json")[0]["results"]
    assert {row["name"]: row["count"] for row in results["predicate_coverage"]["lines"]}["p/1"] == 2
