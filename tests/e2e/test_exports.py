"""Each format, through its real reader."""

import csv
import json
import re
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

import pytest
from support import (
    MONITORS,
    PROGRAMS,
    WORKLOADS,
    calls,
    command,
    fold,
    folds,
    foldt,
    monitors,
    refusal,
    stacks,
    tool,
    write,
)

HOSTILE = MONITORS / "hostile.c"
NAMES = [
    "</script><script>document.title='broken'</script>",
    "say \"it\" 'so' \\",
    "a;b",
    "c, d",
    "two\nlines",
    "=1+1",
    "bad\ufffd byte",
    "<!-- &amp; (1) ]]>",
]
PRINTED = [name.replace("\n", "\\n").replace("\ufffd", "\\xff") for name in NAMES]
FLAMEGRAPH = "/usr/share/perl5/Devel/NYTProf/flamegraph.pl"


def outputs(*extensions):
    return [word for extension in extensions for word in ("-o", f"out.{extension}")]


def pprof(*words):
    """The flat amounts, by name."""
    top = command(
        "go", "tool", "pprof", "-top", "-nodefraction=0", "-symbolize=none", *words, "out.pprof"
    ).stdout
    return {
        name: int(flat)
        for flat, name in re.findall(r"^ *(\d+)\D*? +\S+% +\S+% +\S+ +\S+%  (.*)$", top, re.M)
        if flat != "0"
    }


def callgrind(*words):
    text = command(
        "callgrind_annotate",
        "--threshold=100",
        "--auto=no",
        "--show-percs=no",
        *words,
        "out.callgrind",
    ).stdout
    return {
        name: int(cost.replace(",", ""))
        for cost, name in re.findall(r"^ *([\d,]+) +[^:\n]*:(.*)$", text, re.M)
        if cost != "0"
    }


def titles(svg):
    return [
        title.text
        for title in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}title")
    ]


def read_csv():
    with open("out.csv", newline="") as file:
        return list(csv.reader(file))


def test_the_readers_agree_on_duktape(duk):
    words = outputs("pprof", "callgrind", "folded", "flame.svg", "dot", "csv")
    outcome = fold(
        *monitors("calls", "stacks", "call_graph"), *words, "--", duk, WORKLOADS / "mixed.js", 1
    )
    expected, total = calls(outcome), sum(calls(outcome).values())
    assert pprof() == callgrind() == expected
    assert callgrind("--inclusive=yes")["main"] == total
    assert f"all ({total:,} samples, 100%)" in titles(
        command("perl", FLAMEGRAPH, "out.folded").stdout
    )
    assert {f"all ({total} calls, 100.0%)", f"main ({total} calls, 100.0%)"} <= set(
        titles(Path("out.flame.svg").read_text())
    )
    assert (
        sum(
            int(edge["label"])
            for edge in json.loads(command("dot", "-Tdot_json", "out.dot").stdout)["edges"]
        )
        == total
    )
    assert read_csv() == [
        ["name", "calls"],
        *([name, str(count)] for name, count in expected.items()),
    ]
    folded = {
        tuple(path.split(";")): int(count) for path, count in map(str.split, open("out.folded"))
    }
    assert folded == stacks(outcome["results"]["stacks"]["stacks"])


def test_several_trees(program):
    done = foldt(
        "run",
        *monitors("heap", "stacks"),
        *outputs("json", "pprof", "callgrind", "svg"),
        "--",
        program("leaky.c", "--with=heap"),
    )
    heap = json.loads(Path("out.json").read_text())["results"]["heap"]
    assert (
        sum(pprof("-unit=byte").values())
        == sum(callgrind("--show=heap_bytes").values())
        == heap["bytes"]
    )
    assert pprof("-sample_index=stacks.stacks") == {"main": 1, "trade": 4, "leak": 4}
    assert "out.svg holds one tree, which is heap's" in done.stderr


def test_a_very_deep_tree(program):
    fold(
        "-m",
        "stacks",
        *outputs("pprof", "callgrind", "folded", "svg", "txt", "html"),
        "--",
        program("puppet.c"),
        30000,
    )
    assert pprof() == {"main": 1, "outer": 1, "inner": 998, "(deeper)": 29002}
    assert callgrind() == {"main": 1, "outer": 1, "inner": 30000}
    assert all(
        Path(f"out.{extension}").stat().st_size < 4e6
        for extension in ["folded", "svg", "txt", "html"]
    )


def test_line_coverage_agrees_with_gcov(program):
    source = PROGRAMS / "branches.c"
    command("gcc", "-O0", "--coverage", "-D_GNU_SOURCE", source, "-o", "plain")
    command("./plain")
    [file] = [
        each
        for each in json.loads(command("gcov", "-jt", "plain-branches.gcda").stdout)["files"]
        if each["file"] == str(source)
    ]
    theirs = {line["line_number"]: line["count"] > 0 for line in file["lines"]}

    result = fold(
        "-m", "line_coverage", "-o", "out.info", "--", program(source, "-O0", "--trace=blocks")
    )["results"]["line_coverage"]
    ours = {row["line"]: row["count"] > 0 for row in result["lines"]}
    texts = ["", *source.read_text().splitlines()]
    statements = [
        number
        for number in theirs
        if ";" in texts[number] or re.match(r" +(if|while|switch)", texts[number])
    ]
    assert {number: ours[number] for number in statements} == {
        number: theirs[number] for number in statements
    }
    assert set(theirs.values()) == {True, False}
    summary = command("genhtml", "out.info", "-o", "html").stdout
    assert f"({result['covered']} of {result['total']} lines)" in summary


def test_a_chrome_trace_names_its_processes_and_threads():
    text = r"""#include <pthread.h>
        #include <stdio.h>
        #include <sys/prctl.h>
        #include <sys/wait.h>
        #include <unistd.h>
        void *work(void *name) { prctl(PR_SET_NAME, name); return NULL; }
        int main(void) { pthread_t other; int child = fork();
            if (!child) return execl("./second", "second", NULL);
            pthread_create(&other, NULL, work, "a \"b\\"); pthread_join(other, NULL);
            wait(NULL); printf("%d %d", getpid(), child); }"""
    foldt("cc", write("first.c", text), "-o", "first")
    foldt("cc", write("second.c", "int main(void) { return 0; }"), "-o", "second")
    done = foldt("run", "-m", "timeline", "-o", "out.trace.json", "./first")
    parent, child = map(int, done.stdout.split())
    names = {
        (event["name"], event["pid"], event["args"]["name"])
        for event in json.loads(Path("out.trace.json").read_text())[1:]
        if event["ph"] == "M"
    }
    assert names == {
        *(("process_name", parent, "first"), ("process_name", child, "second")),
        *(("thread_name", parent, "first"), ("thread_name", child, "second")),
        ("thread_name", parent, 'a "b\\'),
    }


def test_a_chrome_trace_in_slices(program):
    parts = folds(
        "-m",
        "timeline",
        "-m",
        "dump",
        "--every",
        "4",
        "-o",
        "out.trace.json",
        "--",
        program("tiny.c"),
    )
    spans = [
        event for event in json.loads(Path("out.trace.json").read_text()) if event["ph"] == "X"
    ]
    rows = [row for part in parts for row in part["results"]["timeline"]["calls"]]
    assert [
        (span["name"], span["tid"], round(1000 * span["ts"]), round(1000 * span["dur"]))
        for span in spans
    ] == [(row["name"], row["thread"], row["start_ns"], row["duration_ns"]) for row in rows]
    # A call has a part in each slice in which it has an event.
    assert Counter(span["name"] for span in spans) == {"once": 4, "twice": 2, "main": 2}


def test_csv_of_scalars_slices_and_streams(program):
    fold(*monitors("count_call", "max_depth"), "-o", "out.csv", "--", program("tiny.c"))
    assert read_csv() == [["count_call.calls", "max_depth.depth"], ["5", "3"]]
    folds("-m", "count_call", "--every", "6", "-o", "out.csv", "--", program("tiny.c"))
    assert read_csv() == [["slice", "count_call.calls"], ["1", "4"], ["2", "1"]]
    folds("-m", "dump", "--every", "6", "-o", "out.csv", "--", program("tiny.c"))
    assert [row[0] for row in read_csv()] == ["chrono", *map(str, range(1, 11))]


@pytest.mark.parametrize(
    "extension", ["folded", "pprof", "callgrind", "info", "flame.svg", "trace.json"]
)
def test_a_format_that_does_not_fit_is_refused(program, extension):
    assert refusal("run", "--format", extension, "--", program("tiny.c")).endswith(
        "or use txt, json, csv, html, prom"
    )


def test_names_stay_text(program):
    words = outputs(
        "csv",
        "folded",
        "flame.svg",
        "svg",
        "pprof",
        "callgrind",
        "trace.json",
        "info",
        "txt",
        "prom",
    )
    result = fold("-m", HOSTILE, *words, "--", program("tiny.c"))["results"]["hostile"]
    assert [row["name"] for row in result["spans"]] == NAMES
    assert [row[0] for row in read_csv()[1:]] == [name.replace("=1", "'=1") for name in NAMES]
    assert [event["name"] for event in json.loads(Path("out.trace.json").read_text())[1:]] == NAMES
    assert pprof() == callgrind() == dict.fromkeys(PRINTED, 1)
    assert titles(Path("out.flame.svg").read_text())[2:] == [
        f"{name} (1 calls, 12.5%)" for name in PRINTED
    ]
    assert set(PRINTED) <= {
        text.text for text in ElementTree.parse("out.svg").iter("{http://www.w3.org/2000/svg}text")
    }
    assert Path("out.folded").read_text().splitlines() == [
        "root;" + name.replace(";", "\\x3b") + " 1" for name in PRINTED
    ]
    assert len(titles(command("perl", FLAMEGRAPH, "out.folded").stdout)) == 10
    assert "(8 of 8 functions)" in command("genhtml", "out.info", "-o", "html").stdout
    assert all(name in Path("out.txt").read_text() for name in PRINTED)
    command(tool("promtool"), "check", "metrics", input=Path("out.prom").read_text())


def test_every_format_says_what_was_lost(program):
    extensions = ["csv", "folded", "flame.svg", "svg", "callgrind", "trace.json"]
    slow = MONITORS / "refuse.c:spins=300"
    lost = fold(
        *monitors(HOSTILE, slow),
        "--on-full=drop",
        *outputs(*extensions, "info", "pprof"),
        "--",
        program("ticker.c"),
        3_000_000,
    )["lost"]
    assert lost > 0 and all(
        f"{lost} events were lost" in Path(f"out.{extension}").read_text()
        for extension in extensions
    )
    assert f"TN:lost_{lost}_events" in Path("out.info").read_text()
    assert (
        f"{lost} events were lost"
        in command("go", "tool", "pprof", "-comments", "out.pprof").stdout
    )
