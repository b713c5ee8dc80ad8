"""foldt diff."""

import json
from pathlib import Path

import pytest
from support import foldt, monitors, refusal, write


@pytest.fixture
def runs(program):
    for name, ticks in [("a.json", 100), ("b.json", 103)]:
        foldt(
            "run",
            *monitors("calls", "call_graph", "stacks", "max_depth", "latency"),
            "-o",
            name,
            "--",
            program("ticker.c"),
            ticks
        )


def changes(*words, status=0):
    rows = json.loads(foldt("diff", "--format", "json", *words, status=status).stdout)["results"][
        "diff"
    ]["changes"]
    return {
        (row["monitor"], row["what"]): (row["before"], row["after"], row["change"], row["percent"])
        for row in rows
    }


def test_what_has_changed(runs):
    assert changes("a.json", "b.json") == {
        ("", "events"): (202, 208, 6, 2.97),
        ("calls", "tick: calls"): (100, 103, 3, 3),
        ("call_graph", "main > tick: count"): (100, 103, 3, 3),
        ("stacks", "main > tick: calls"): (100, 103, 3, 3),
        ("latency", "tick: calls"): (100, 103, 3, 3),
    }
    assert changes("a.json", "a.json", "--threshold", "0") == {}
    assert ("latency", "main: max_ns") in changes("a.json", "b.json", "--times")


def test_the_threshold(runs):
    foldt("diff", "a.json", "b.json", "--threshold", "3%")
    assert (
        "4 figures have changed by more than 2.98%"
        in foldt("diff", "a.json", "b.json", "--threshold", "2.98", status=123).stdout
    )
    assert (
        "more than 2%"
        in foldt(
            "diff", "b.json", "a.json", "--threshold", "2", "-o", "out.html", status=123
        ).stderr
    )
    assert changes("a.json", "b.json", "--threshold", "0", "--tolerance", "6") == {}


def test_what_is_new_gone_or_incomplete(program, runs):
    foldt("run", "-o", "tiny.json", "--", program("tiny.c"))
    found = changes("a.json", "tiny.json")
    assert found["calls", "tick: calls"] == (100, None, -100, -100) and found[
        "calls", "once: calls"
    ] == (None, 3, 3, None)
    assert (
        "tiny.json has no result of stacks"
        in foldt("diff", "a.json", "tiny.json", "--threshold", "1000", status=123).stdout
    )
    write("lossy.json", Path("a.json").read_text().replace('"lost": 0', '"lost": 5'))
    assert (
        "lacks some of its events"
        in foldt("diff", "a.json", "lossy.json", "--threshold", "50", status=123).stdout
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_has_been_saved_again(runs, encoding):
    Path("c.json").write_text(
        json.dumps(json.loads(Path("a.json").read_text()), indent=2), encoding, newline="\r\n"
    )
    assert changes("a.json", "c.json") == {}


def test_bad_input(runs):
    whole = Path("a.json").read_text()
    for text, message in [
        ("", "the file is empty"),
        (whole[:50], "bad.json:1:"),
        ("[1]", "no results of foldt's"),
        (whole * 2, "more than one fold"),
        (whole.replace('"format": 1', '"format": 2'), "newer foldt"),
    ]:
        assert message in refusal("diff", "a.json", write("bad.json", text))
    assert "cannot read none.json" in refusal("diff", "a.json", "none.json")
    assert "--threshold takes a number" in refusal("diff", "a.json", "b.json", "--threshold", "-1")
    assert "would replace a.json" in refusal("diff", "a.json", "b.json", "-o", "a.json")
