"""Formats, files, and text that must stay text."""

import json
import os
import pty
import subprocess
import xml.etree.ElementTree as ElementTree
from pathlib import Path

import pytest
from support import FOLDT, command, fold, foldt, outcomes, refusal, write

NASTY = r"""
#include <foldt/monitor.h>
static void collect(const foldt_event *event, int *unused) {}
static void finish(int *unused, foldt_result *result)
{
    foldt_table *graph = foldt_result_graph(result, "arcs", NULL);
    foldt_row(graph, "<script>\"&amp;\\N\\", "a\nb\033[2J\xff", 1);
}
FOLDT_MONITOR(nasty, int, collect, .post_process = finish);
"""


def svg_texts(path):
    return [node.text for node in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")]


def test_dot_and_svg(program):
    foldt("run", "-m", "call_graph", "-o", "g.dot", "-o", "g.svg", "--", program("tiny.c"))
    edges = [line.split() for line in command("dot", "-Tplain", "g.dot").stdout.splitlines()]
    assert {(edge[1], edge[2], edge[-5]) for edge in edges if edge[0] == "edge"} == {
        ("user", "main", "1"),
        ("main", "twice", "1"),
        ("twice", "once", "2"),
        ("main", "once", "1"),
    }
    assert {"user", "main", "twice", "once"} < set(svg_texts("g.svg"))


def test_two_graphs_stay_apart(program):
    foldt("run", "-m", "call_graph", "-m", "control_flow", "-o", "g.svg", "--", program("tiny.c"))
    assert svg_texts("g.svg").count("twice") == 2


def test_text_stays_text(program):
    foldt(
        "run",
        "-m",
        write("nasty.c", NASTY),
        "-o",
        "g.svg",
        "-o",
        "g.txt",
        "-o",
        "out.json",
        "--",
        program("tiny.c"),
    )
    first, second = '<script>"&amp;\\N\\', r"a\nb\x1b[2J\xff"
    assert {first, second} < set(svg_texts("g.svg"))
    assert Path("g.txt").read_text().splitlines()[2].split() == [first, second, "1"]
    assert outcomes()[0]["results"]["nasty"]["arcs"] == [
        {"from": first, "to": "a\nb\033[2J\ufffd", "count": 1}
    ]


def test_a_terminal_gets_bars_and_grouped_digits(program):
    screen, terminal = pty.openpty()
    subprocess.run(
        [FOLDT, "run", "--", program("ticker.c"), "12345"],
        stdout=subprocess.DEVNULL,
        stderr=terminal,
        check=True,
    )
    assert "12,345  100.0%" in (shown := os.read(screen, 4096).decode()) and "████" in shown


def test_format_overrides_and_standard_streams(program):
    assert json.loads(foldt("run", "--format", "json", program("tiny.c")).stderr)["events"] == 10
    with open("all", "w") as file:
        subprocess.run(
            [FOLDT, "run", "-o", "/dev/stdout", program("tiny.c")], stdout=file, check=True
        )
    assert Path("all").read_text().startswith("once\nonce\nonce\ncalls\n")


def test_a_file_is_replaced_through_its_link_and_keeps_its_mode(program):
    os.chmod(write("real", "old"), 0o640)
    os.symlink("real", "out.json")
    assert fold("--", program("tiny.c"))["events"] == 10
    assert os.path.islink("out.json") and os.stat("real").st_mode & 0o777 == 0o640
    assert sorted(os.listdir()) == ["out.json", "real"]


@pytest.mark.parametrize("target, status", [("./absent", 127), ("true", 125)])
def test_a_file_survives_a_run_without_results(target, status):
    write("out.json", "old")
    refusal("run", "-o", "out.json", "--", target, status=status)
    assert os.listdir() == ["out.json"] and Path("out.json").read_text() == "old"


def test_a_file_survives_a_write_that_fails_and_so_do_the_results(program):
    write("out.json", "old")
    script = '"$0" 100 && prlimit --pid $PPID --fsize=50'
    done = foldt("run", "-o", "out.json", "--", "sh", "-c", script, program("ticker.c"), status=125)
    assert "cannot write out.json: File too large" in done.stderr and "tick    100" in done.stderr
    assert os.listdir() == ["out.json"] and Path("out.json").read_text() == "old"


def test_one_full_disk_spoils_no_other_output(program):
    done = foldt("run", "-o", "/dev/full", "-o", "out.json", "--", program("tiny.c"), status=125)
    assert "No space left" in done.stderr and outcomes()[0]["events"] == 10
