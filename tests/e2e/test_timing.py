"""The monitors that tell time, and those that count stacks."""

import math
import os
from collections import Counter
from pathlib import Path

import pytest
from support import (
    arcs,
    calls,
    command,
    fold,
    foldt,
    monitors,
    outcomes,
    read_witness,
    refusal,
    replay,
    stacks,
    write,
)


def by_name(rows):
    return {row["name"]: row for row in rows}


def test_profile_finds_the_split(program):
    done = foldt(
        "run",
        "-m",
        "profile",
        "-o",
        "out.json",
        "-o",
        "out.txt",
        "--spill",
        "t.foldt",
        "--",
        program("split.c"),
    )
    [outcome] = outcomes()
    result = outcome["results"]["profile"]
    rows = by_name(result["procedures"])
    spent = dict(zip(["seventy", "twenty", "ten"], map(int, done.stdout.split())))
    assert {name: row["calls"] for name, row in rows.items()} == {
        "main": 1,
        "seventy": 14000,
        "twenty": 2000,
        "ten": 2000,
    }
    for name in spent:
        assert (
            abs(rows[name]["self_ns"] / result["sampled_ns"] - spent[name] / sum(spent.values()))
            < 0.05
        )
        assert rows[name]["total_ns"] == rows[name]["self_ns"]
    assert (
        rows["main"]["total_ns"] == result["sampled_ns"] == sum(stacks(result["stacks"]).values())
    )
    assert "time: sampled" in open("out.txt").read()
    assert replay("-m", "profile", "t.foldt") == outcome


BUSY = r"""#define _GNU_SOURCE
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>
#define UNSEEN __attribute__((no_instrument_function))
UNSEEN static long used(void) {
    struct timespec t; clock_gettime(CLOCK_THREAD_CPUTIME_ID, &t);
    return t.tv_sec * 1000000000 + t.tv_nsec;
}
UNSEEN static void spin(long ns) {
    for (long end = used() + ns; used() < end;) for (volatile int i = 0; i < 9999; i++);
}
long spent[3];
void work(void) { spin(1000000000); }
void burst(void) { spin(20000000); }
void doze(void) { usleep(20000); }
void *serve(void *role) {
    const char *names[] = {"busy", "sleepy", "fitful"};
    pthread_setname_np(pthread_self(), names[(long)role]);
    if (!role) work();
    for (int i = 0; role && i < 50; i++) { if (role == (void *)2) burst(); doze(); }
    spent[(long)role] = used();
    return NULL;
}
int main(int count, char **words) {
    cpu_set_t one; CPU_ZERO(&one); CPU_SET(sched_getcpu(), &one);
    if (atoi(words[1])) sched_setaffinity(0, sizeof one, &one);
    pthread_t threads[3];
    for (long i = 0; i < 3; i++) pthread_create(&threads[i], NULL, serve, (void *)i);
    for (long i = 0; i < 3; i++) pthread_join(threads[i], NULL);
    printf("%ld %ld %ld", spent[0], spent[1], spent[2]);
}"""


@pytest.mark.parametrize("where", ["anywhere", "on one core", "in a namespace"])
def test_profile_tells_running_from_waiting(where):
    foldt("cc", write("busy.c", BUSY), "-o", "busy")
    wrapper = ["unshare", "-pf"] * (where == "in a namespace")
    if wrapper and command(*wrapper, "true", status=None).returncode != 0:
        pytest.skip("only root can make a pid namespace")
    words = "-m", "profile:threads=1,cpu=1"
    busy = *wrapper, "./busy", int(where == "on one core")
    done = foldt("run", *words, "-o", "out.json", "-o", "cpu.folded", "--spill", "t.foldt", *busy)
    [outcome] = outcomes()
    result = outcome["results"]["profile"]
    kernel = dict(zip(["work", "doze", "burst"], map(int, done.stdout.split())))
    rows = by_name(result["procedures"])
    assert {row["name"] for row in result["procedures"][:2]} == {"work", "burst"}
    for name in ("work", "burst"):
        assert rows[name]["cpu_ns"] == pytest.approx(kernel[name], rel=0.1)
    assert rows["doze"]["cpu_ns"] < 0.1 * rows["doze"]["self_ns"] > 100e6
    assert result["sampled_cpu_ns"] == pytest.approx(sum(kernel.values()), rel=0.1)
    assert f"serve;work {rows['work']['cpu_ns']}\n" in Path("cpu.folded").read_text()
    if not wrapper:
        places = {(row["thread_name"], row["name"]) for row in result["threads"]}
        assert places >= {("busy", "work"), ("sleepy", "doze"), ("fitful", "burst")}
    assert replay(*words, "t.foldt") == outcome == replay(*words, "-j", 2, "t.foldt")


@pytest.mark.skipif(not Path("/proc/self/sched").exists(), reason="the kernel does not tell")
def test_waiting_for_a_core_is_not_running(program):
    """More threads than cores: each is runnable in `pass` for far longer than it runs there."""
    cores = ",".join(map(str, sorted(os.sched_getaffinity(0))[:2]))
    words = "run", "-m", "profile", "-o", "out.json", "--", "taskset", "-c", cores
    done = foldt(*words, program("relay.c"), 4, 300)
    kernel = {name: int(time) for name, time in map(str.split, done.stdout.splitlines())}
    rows = by_name(outcomes()[0]["results"]["profile"]["procedures"])
    assert rows["work"]["cpu_ns"] == pytest.approx(kernel["work"], rel=0.25)
    assert rows["pass"]["cpu_ns"] < 0.3 * rows["work"]["cpu_ns"]


def test_samples_and_times_change_no_other_result(program):
    words = [*monitors("calls", "call_graph", "max_depth"), "--", program("threads.c"), 2, 3, 14]
    alone = fold(*words)
    together = fold(*monitors("profile", "latency:of=leaf"), *words)
    assert (
        together["events"] == alone["events"]
        and together["results"].items() >= alone["results"].items()
    )


def test_latency_lies_between_the_programs_own_measures(build):
    done = foldt("run", "-m", "latency:of=nap,leap", "-o", "out.json", "--", build("naps.c"))
    inside, outside = (
        sorted(map(int, column)) for column in zip(*map(str.split, done.stdout.splitlines()))
    )
    result = outcomes()[0]["results"]["latency"]
    rows = by_name(result["procedures"])
    for column, share in [("p50_ns", 0.5), ("p99_ns", 0.99), ("max_ns", 1)]:
        rank = math.ceil(200 * share) - 1
        assert 0.999 * inside[rank] <= rows["nap"][column] <= 1.001 * outside[rank]
    assert (
        rows.keys() == {"nap", "leap"}
        and rows["nap"]["calls"] == 200
        and rows["leap"]["max_ns"] > 4_990_000
    )
    slowest = {row["stack"] for row in result["slowest"]}
    assert slowest == {"main > late > nap", "jumper > leap"} or inside[-2] > 4e8


def test_telling_the_time_takes_no_system_call(program):
    """Unless the C library's own readings do, of which the program makes twice as many."""
    watched = ["strace", "-f", "-o", "clock.log", "-e", "trace=clock_gettime", program("naps.c")]
    command(*watched)
    own = Path("clock.log").read_text().count("clock_gettime(")
    rows = by_name(fold("-m", "latency:of=nap", "--", *watched)["results"]["latency"]["procedures"])
    assert rows["nap"]["calls"] == 200
    assert Path("clock.log").read_text().count("clock_gettime(") - 2 * own < 200


def test_a_timeline_nests(program):
    rows = fold("-m", "timeline", "--", program("naps.c"))["results"]["timeline"]["calls"]
    assert Counter(row["name"] for row in rows) == {
        "nap": 200,
        "late": 1,
        "main": 1,
        "jumper": 1,
        "leap": 1,
    }
    path = {}
    for row in sorted(rows, key=lambda row: (row["start_ns"], row["depth"])):
        end = row["start_ns"] + row["duration_ns"]
        assert end <= path.get((row["thread"], row["depth"] - 1), end)
        assert row["start_ns"] >= path.get((row["thread"], row["depth"]), 0)
        path[row["thread"], row["depth"]] = end
    long = fold("-m", "timeline:of=nap,min_ns=399000000", "--", program("naps.c"))["results"][
        "timeline"
    ]["calls"]
    assert {row["name"] for row in long} == {"nap"} and len(long) < 200


def test_a_replay_names_what_to_record(program):
    foldt("record", "-o", "t.foldt", "--", program("tiny.c"))
    assert "record with --with samples," in refusal("replay", "-m", "profile", "t.foldt")
    assert "record with --with time='once'," in refusal(
        "replay", "-m", "latency:of=once", "t.foldt"
    )
    assert "record with --with user," in refusal("replay", "-m", "heap", "t.foldt")
    foldt("record", "-o", "t.foldt", "--with", "time=o*", "--with", "user", "--", program("tiny.c"))
    assert (
        replay("-m", "latency:of=once", "-m", "heap", "t.foldt")["results"]["latency"][
            "procedures"
        ][0]["calls"]
        == 3
    )


def test_stacks_are_the_programs_own(build):
    for source, arguments in [("threads.c", (2, 3, 10)), ("fibers.c", ()), ("longjmps.c", ())]:
        found = Counter()
        for path, count in stacks(
            fold("-m", "stacks", "--", build(source), *arguments)["results"]["stacks"]["stacks"]
        ).items():
            found[("user", *path)[-2], path[-1], len(path)] += count
        assert found == {key: count for key, (count, _) in read_witness().items()}


def test_stacks_of_a_backtracking_program(example):
    outcome = fold(*monitors("stacks", "calls", "call_graph"), "--", example("queens"))
    found = Counter()
    for path, count in stacks(outcome["results"]["stacks"]["stacks"]).items():
        found[("user", *path)[-2:]] += count
    assert found == arcs(outcome) and sum(calls(outcome).values()) == 146


def test_stack_usage(build):
    done = foldt("run", "-m", "stack_usage", "-o", "out.json", "--", build("frames.c"))
    result = outcomes()[0]["results"]["stack_usage"]
    assert result["bytes"] == int(done.stdout) == sum(row["bytes"] for row in result["path"])
    assert [(row["name"], row["frames"]) for row in result["path"]] == [
        ("tip", 1),
        ("large", 5),
        ("main", 1),
    ]


def test_the_proof_of_queens(example):
    rows = fold("-m", "proof_tree", "--", example("queens"))["results"]["proof_tree"]["proof"]
    paths = list(stacks(rows))
    queen = "queen([1, 2, 3, 4, 5], [1, 3, 5, 2, 4])"
    assert [path[2] for path in paths if path[1:2] == (queen,) and len(path) == 3] == [
        "qperm([1, 2, 3, 4, 5], [1, 3, 5, 2, 4])",
        "safe([1, 3, 5, 2, 4])",
    ]
    # A permutation of five takes six calls, and removing the nth of a list takes n.
    names = Counter(row["name"].partition("(")[0] for row in rows)
    assert (names["qperm"], names["qdelete"], names["safe"], names["nodiag"]) == (
        6,
        1 + 2 + 3 + 1 + 1,
        6,
        15,
    )
