"""Counting by stack, --calls-only, --jobs and foldt merge give what a plain fold gives."""

import json
import os
from pathlib import Path

import pytest
from support import (
    EXAMPLES,
    MONITORS,
    WORKLOADS,
    calls,
    fold,
    foldt,
    monitors,
    ports,
    refusal,
    replay,
    replays,
    write,
)

TALLIED = monitors(
    "calls", "call_graph", "max_depth", "call_depths", "stacks", "count_call", "count_ports"
)
MERGED = [*TALLIED, "-m", "control_flow"]


def plainly(*words, **options):
    """A monitor without .tally has every event decoded, for all of them."""
    outcomes = replays("-m", "control_flow", *words, **options)
    for outcome in outcomes:
        del outcome["results"]["control_flow"]
    return outcomes


@pytest.fixture(scope="session")
def trace(program, example, duk, tmp_path_factory):
    directory = tmp_path_factory.mktemp("traces")
    commands = {
        "few stacks": lambda: [program("thicket.c"), 60000, 4, 50],
        "many stacks": lambda: [program("thicket.c"), 30000, 9, 3000],
        "threads": lambda: [program("threads.c"), 3, 5, 14],
        "clang": lambda: [program("threads.c", compiler="clang"), 1, 3, 15],
        "probes": lambda: [example("queens"), 9],
        "duktape": lambda: [duk, WORKLOADS / "mixed.js", 2],
    }

    def record(name):
        path = directory / f"{name}.foldt"
        if not path.exists():
            foldt("record", "-o", path, "--", *commands[name]())
        return path

    return record


@pytest.mark.parametrize(
    "name", ["few stacks", "many stacks", "threads", "clang", "probes", "duktape"]
)
def test_each_way_of_folding(trace, name):
    [expected] = plainly(*TALLIED, trace(name))
    assert expected["events"] > 300000
    assert replay(*TALLIED, trace(name)) == expected
    assert replay(*TALLIED, "--jobs", 3, trace(name)) == expected
    assert replay(*MERGED, "--jobs", 3, trace(name)) == replay(*MERGED, trace(name))


def test_a_recording_pays_for_the_stacks_that_it_only_counted(program):
    source = """#include <pthread.h>
        __attribute__((noipa)) static void dive(int n) { if (n) dive(n - 1); __asm__(""); }
        static void *work(void *unused) {
            for (int i = 0; i < 1030; i++) dive(0);
            dive(990);
            return unused;
        }
        int main(void) {
            for (int i = 0; i < 6000; i++) {
                pthread_t thread;
                pthread_create(&thread, 0, work, 0), pthread_join(thread, 0);
            }
        }"""
    foldt("record", "-o", "t.foldt", "--", program(Path(write("dives.c", source)).resolve()))
    assert calls(plainly(*TALLIED, "t.foldt")[0])["dive"] == 6000 * 2021


def test_a_live_run_counts_as_the_program_does(program):
    outcome = fold("--", program("threads.c"), 1, 2, 16)
    assert calls(outcome) == {
        "leaf": 2 * 2**16,
        "branch": 2 * (2**16 - 1),
        "work": 2,
        "main": 1,
    }


@pytest.mark.parametrize("patch", "01")
def test_calls_alone(build, patch):
    write(
        "plain.c",
        """#include <foldt/monitor.h>
        typedef struct { uint64_t calls; } accumulator;
        static void collect(const foldt_event *event, accumulator *acc) { acc->calls++; }
        FOLDT_MONITOR(plain, accumulator, collect, .ports = FOLDT_PORTS(FOLDT_CALL));""",
    )
    words = ["--", build("thicket.c"), 20000, 4, 50]
    expected = calls(fold(*words))
    outcome = fold("--calls-only", *words, env={"FOLDT_PATCH": patch})
    assert calls(outcome) == expected and outcome["events"] == sum(expected.values())
    assert outcome["lost"] == 0 and "warnings" not in outcome
    other = fold("--calls-only", "-m", "plain.c", "--skip", "north", *words)
    assert other["results"]["plain"]["calls"] == outcome["events"] - expected["north"]


def test_calls_alone_among_probes_and_exceptions(program):
    for path in [program(EXAMPLES / "queens.c"), program("exceptions.cc"), program("fibers.c")]:
        outcome = fold("--calls-only", "--", path)
        assert calls(outcome) == calls(fold("--", path)) and "warnings" not in outcome


def test_calls_alone_will_not_do_for_all(program):
    for name in ["call_graph", "count_ports", "profile", "stacks"]:
        assert f"{name} needs more" in refusal("run", "--calls-only", "-m", name, program("tiny.c"))
    assert "cannot go with" in refusal("run", "--calls-only", "--spill", "t", program("tiny.c"))


@pytest.mark.parametrize("option", [["--every", 100003], ["--skip", "north"], ["--only", "*st"]])
def test_slices_and_filters(trace, option):
    assert replays(*TALLIED, *option, trace("few stacks")) == plainly(
        *TALLIED, *option, trace("few stacks")
    )


@pytest.mark.parametrize("query", [TALLIED, MERGED], ids=["by stretch", "by thread"])
def test_jobs_over_several_traces(trace, query):
    paths = [trace("threads"), trace("probes"), trace("threads"), trace("few stacks")]
    expected = replay(*query, *paths)
    assert replay(*query, "-j", 4, *paths) == expected and expected["final_stacks"]


def test_jobs_over_rotated_files_and_samples(program):
    words = ["--rotate", "64K", "--with", "samples", "--", program("thicket.c"), 200000, 4, 5]
    foldt("record", "-o", "part.foldt", *words)
    paths = sorted(Path().glob("part*.foldt"))
    assert len(paths) > 2
    assert replay("-m", "profile", "-j", 2, *paths) == replay("-m", "profile", *paths)


@pytest.mark.parametrize("option", [[], ["--skip-damaged"]])
def test_jobs_over_damage(trace, option):
    content = bytearray(trace("few stacks").read_bytes())
    content[len(content) // 2] ^= 1
    Path("t.foldt").write_bytes(content[:-100])
    expected = replay(*TALLIED, *option, "t.foldt", status=125)
    assert replay(*TALLIED, *option, "-j", 3, "t.foldt", status=125) == expected


OWN = """#include <foldt/monitor.h>
#include <stdlib.h>
typedef struct { foldt_threads longest; foldt_map by_proc; } accumulator;
static void collect(const foldt_event *event, accumulator *acc)
{
    uint64_t *most = foldt_map_at(&acc->by_proc, foldt_proc(event), uint64_t);
    uint64_t rank = ++*foldt_per_thread(&acc->longest, event, uint64_t) + foldt_chrono(event) % 7;
    *most = rank > *most ? rank : *most;
    if (foldt_thread(event) == 3 && getenv("CRASH"))
        abort();
}
static void merge(accumulator *acc, const accumulator *part)
{
    FOLDT_EACH (entry, &part->by_proc) {
        uint64_t *most = foldt_map_at(&acc->by_proc, entry.proc, uint64_t);
        *most = *(uint64_t *)entry.value > *most ? *(uint64_t *)entry.value : *most;
    }
}
static void post_process(accumulator *acc, foldt_result *result)
{
    foldt_table *table = foldt_result_table(result, "last", "name", "rank");
    FOLDT_EACH (entry, &acc->by_proc)
        foldt_row(table, entry.proc, *(uint64_t *)entry.value);
    foldt_table_rank(table);
}
FOLDT_MONITOR(own, accumulator, collect, .merge = merge, .post_process = post_process,
              .maxima = FOLDT_LIST("rank"));
"""


def test_a_users_monitor_gets_whole_threads(trace):
    write("own.c", OWN)
    assert replay("-m", "own.c", "-j", 2, trace("threads")) == replay(
        "-m", "own.c", trace("threads")
    )
    crashed = replay("-m", "own.c", "-j", 2, trace("threads"), env={"CRASH": "1"}, status=125)
    assert "own.c has crashed in collect" in crashed["results"]["own"]["error"]


@pytest.mark.parametrize(
    "words, reason",
    [
        (["-m", "stack_usage"], "stack_usage has no .merge"),
        (["--every", 10**9], "slices"),
        (["-"], "a stream"),
    ],
)
def test_jobs_that_cannot_help_say_so(trace, words, reason):
    with trace("probes").open() as stream:
        done = foldt(
            "replay",
            "-j",
            2,
            "-o",
            os.devnull,
            "--format",
            "json",
            *words,
            trace("probes"),
            stdin=stream,
        )
    assert "--jobs has no effect" in done.stderr and reason in done.stderr
    assert "from 1 to" in refusal("replay", "-j", 0, trace("probes"))


def saved(name, *words, **options):
    foldt("replay", "-o", name, *words, **options)
    return name


def merged(*words, **options):
    return json.loads(foldt("merge", "--format", "json", *words, **options).stdout)


def test_merge_equals_one_replay(trace):
    paths = [trace("probes"), trace("duktape"), trace("probes")]
    parts = [saved(f"{n}.json", *MERGED, path) for n, path in enumerate(paths)]
    outcome, expected = merged(*parts), replay(*MERGED, *paths)
    # No part shows whether exception comes before or after redo.
    for each in (outcome, expected):
        each["results"]["count_ports"] = ports(each)
    assert outcome == expected
    foldt("merge", "-o", "all.html", "-o", "all.folded", *parts)
    assert "main/2;queen/2 2\n" in Path("all.folded").read_text()


def test_merge_of_a_file_with_sorted_keys(trace):
    first, second = (saved(f"{n}.json", *MERGED, trace(n)) for n in ("threads", "few stacks"))
    expected = merged(first, second)
    write(second, json.dumps(json.loads(Path(second).read_text()), sort_keys=True, indent=2))
    assert merged(first, second) == expected


def test_merge_of_a_users_monitor(trace):
    write("own.c", OWN)
    parts = [saved(f"{n}.json", "-m", "own.c", trace(n)) for n in ("threads", "clang")]
    assert "name its file with -m" in refusal("merge", *parts)
    rows = [json.loads(Path(part).read_text())["results"]["own"]["last"] for part in parts]
    assert {
        row["name"]: row["rank"] for row in merged("-m", "own.c", *parts)["results"]["own"]["last"]
    } == {
        row["name"]: max(other["rank"] for other in sum(rows, []) if other["name"] == row["name"])
        for row in rows[0]
    }


def test_merge_refuses_what_does_not_add_up(trace, program):
    path = trace("probes")
    whole = saved("whole.json", path)
    assert "top rows" in refusal("merge", whole, saved("top.json", "-m", "calls:top=2", path))
    assert "same monitors" in refusal("merge", whole, saved("other.json", "-m", "max_depth", path))
    foldt("run", "-m", "dump", "-o", "c.json", "--", program("tiny.c"))
    assert "do not add up" in refusal("merge", "c.json")
    failed = saved("failed.json", "-m", f"{MONITORS}/refuse.c:at=5", path, status=123)
    assert "failed" in refusal("merge", failed)
    assert "absent.json" in refusal("merge", whole, "absent.json")


def test_merge_keeps_trouble_in_sight(trace):
    Path("cut.foldt").write_bytes(trace("duktape").read_bytes()[:-100])
    parts = [saved("cut.json", "cut.foldt", status=125), saved("whole.json", trace("probes"))]
    outcome = merged(*parts, status=125)
    assert outcome["end"] == "truncated" and outcome["warnings"][0].startswith("cut.json: ")
