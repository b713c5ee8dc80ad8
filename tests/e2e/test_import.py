"""The text of tracers becomes a trace. Debian's two Prologs write some of it."""

import glob
import random
import re
from collections import Counter
from pathlib import Path

import pytest
from support import command, events, foldt, info, monitors, refusal, replay, write
from tracers import GPROLOG, MDB, SWIPL

EVERYTHING = monitors("dump", "call_site_coverage")


def imported(text, *words):
    Path("log").write_bytes(text.encode() if isinstance(text, str) else text)
    foldt("import", "-o", "t.foldt", "log")
    return replay(*EVERYTHING, *words, "t.foldt")


def story(outcome, *columns):
    return [" ".join(map(str, row)).strip() for row in events(outcome, *columns)]


def test_mdb():
    outcome = imported(MDB)
    assert story(outcome, "call", "depth", "port", "procedure", "path") == [
        "1 1 call main/2",
        "2 2 call pick/1",
        "2 2 disj pick/1 c2;d1;",
        "2 2 exit pick/1",
        "1 1 if main/2 ~;",
        "3 2 call +/2",
        "4 3 call +/2",
        "4 3 exit +/2",
        "3 2 exit +/2",
        "1 1 then main/2 ~;",
        "2 2 redo pick/1",
        "2 2 user pick/1 tried",
        "5 3 call __Unify__ cup/0",
        "5 3 exception __Unify__ cup/0",
        "2 2 exception pick/1",
        "1 1 exception main/2",
    ]
    missing = outcome["results"]["call_site_coverage"]["missing"]
    assert ("pick/1", "café.m", 4) in [(row["name"], row["file"], row["line"]) for row in missing]
    assert "warnings" not in outcome and info("t.foldt")["dialect"] == "mdb"


def test_gnu_prolog():
    assert story(imported(GPROLOG), "call", "port", "procedure", "args") == [
        "1 call main/0",
        "2 call thé vert/2 A1 = -, A2 = '|'([1, 2], _)",
        "3 call is/2 A1 = -, A2 = '-'(-1, '*'(2, 3))",
        "3 exit is/2 A1 = -7, A2 = '-'(-1, '*'(2, 3))",
        "2 exit thé vert/2 A1 = f(15000000000.0, 'it\\'s\n'), A2 = [1, 2]",
        "4 call \\+/1 A1 = '='(a, b)",
        "4 fail \\+/1 A1 = '='(a, b)",
        "2 redo thé vert/2 A1 = f(15000000000.0, 'it\\'s\n'), A2 = [1, 2]",
        "2 fail thé vert/2 A1 = -, A2 = '|'([1, 2], _)",
        "1 fail main/0",
    ]


def test_swi_prolog():
    assert story(imported(SWIPL), "call", "depth", "port", "procedure")[7:] == [
        "5 3 exit q/2",
        "4 2 exit b/1",
        "6 2 call ==/2",
        "6 2 fail ==/2",
        "2 2 redo a/1",
        "3 3 redo q/2",
        "3 3 fail q/2",
        "2 2 fail a/1",
        "1 1 fail main/0",
    ]


@pytest.mark.parametrize("text", [MDB, GPROLOG, SWIPL], ids=["mdb", "gprolog", "swipl"])
def test_the_way_it_was_saved_changes_nothing(text):
    expected = imported(text)
    coloured = re.sub(r"(Call|Exit|Fail|CALL|\d+)", "\033[1;32m\\1\033[0m\033(B", text)
    noise = re.sub(r"\n(?= {1,7}\S)", "\n" + "Call: me 1: 2\n" + "x" * 70000 + "\n", text)
    for variant in [
        text.replace("\n", "\r\n"),
        text.replace("\n", "\r"),
        text.rstrip(),
        "\033]0;title\a" + coloured,
        noise,
        text.encode().replace(b"\n ", b"\n\xff\0\x81\n ", 1),
        *(text.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "latin-1"]),
        noise.replace("\n", "\r\n").encode("utf-16"),
    ]:
        assert imported(variant) == expected


def test_gaps_in_mdb():
    lines = MDB.splitlines(keepends=True)
    outcome = imported("".join(lines[:5] + lines[2:4] + lines[11:12] + lines[16:]))
    assert story(outcome, "chrono", "call", "depth", "port") == [
        "1 1 1 call",
        "2 2 2 call",
        "3 2 2 disj",
        "7 4 3 call",
        "12 5 3 call",
        "13 5 3 exception",
        "14 2 2 exception",
        "15 1 1 exception",
    ]
    assert outcome["lost"] == 7 and "events 4 to 6 are not" in outcome["warnings"][0]
    assert "2 events that a retry had shown again" in outcome["warnings"][-1]
    callers = replay("-m", "call_graph", "t.foldt")["results"]["call_graph"]["arcs"]
    assert {arc["from"] for arc in callers if arc["to"] == "+/2"} == {"(unknown)"}


@pytest.mark.parametrize("text", [GPROLOG, SWIPL], ids=["gprolog", "swipl"])
def test_a_missing_line_is_never_silent(text):
    lines, whole = text.splitlines(keepends=True), imported(text)
    for number, line in enumerate(lines):
        outcome = imported("".join(lines[:number] + lines[number + 1 :]))
        assert outcome.get("warnings") or outcome["end"] == "detached" or outcome == whole, line


def test_refusals():
    write("old.foldt", "old")
    for text, cause in [
        ("", "is empty"),
        ("hello\n", "no event of mdb, GNU Prolog or SWI-Prolog"),
        (MDB + "      E1:     C1 CALL pred a.b/2-0 (det)\n", "log:21: mdb has renumbered"),
        ("1 999999999  Call: a\n", "skips too much"),
        ("x" * (17 << 20), "longer than 16 MiB"),
    ]:
        assert cause in refusal("import", "-o", "old.foldt", write("log", text))
    write("log", SWIPL)
    assert (
        "no event of mdb" in foldt("import", "--dialect=mdb", "-o", "t", "log", status=125).stderr
    )
    assert "it can be mdb" in refusal("import", "--dialect=yap", "-o", "t", "log")
    assert "would replace" in refusal("import", "-o", "log", "log")
    foldt("import", "-o", "t", "-", input=SWIPL)
    assert "a trace already" in refusal("import", "-o", "old.foldt", "t")
    assert Path("old.foldt").read_text() == "old" and not glob.glob(".foldt*")


def generate(seed):
    """Every predicate ends in a clause that fails, so that both Prologs leave the same choices."""
    chance, clauses = random.Random(seed), []
    for number in range(7):
        for _ in range(chance.randrange(1, 4)):
            goals = [
                f"p{chance.randrange(number)}(Y{i})" for i in range(number and chance.randrange(3))
            ]
            goals = [
                chance.choice(["{}", "{}", "{}", "({} -> true ; fail)"]).format(g) for g in goals
            ]
            goals += chance.choices(
                [f"X = {chance.randrange(3)}", "fail", "!", "true"], [6, 1, 1, 2], k=2
            )
            clauses.append(f"p{number}(X) :- {', '.join(goals)}.")
        clauses.append(f"p{number}(_) :- fail.")
    return "\n".join([*clauses, "main :- p6(X), p5(Y), X == Y, fail.", "main.", ""])


@pytest.mark.parametrize("seed", range(12))
def test_both_prologs_tell_the_same_story(seed):
    write("p.pl", generate(seed))
    gnu = command("gprolog", "--consult-file", "p.pl", input="leash(none).\ntrace.\nmain.\n").stdout
    swi = command(
        "swipl", "-q", "-g", "leash(-all),trace,main,notrace", "-t", "halt", "p.pl"
    ).stderr
    outcomes = [imported(text, "--only", "p?") for text in (gnu, swi)]
    assert not any(outcome.get("warnings") for outcome in outcomes)
    # Of two like calls with like callers, SWI-Prolog's text may not tell which is redone.
    first, second = (story(each, "depth", "port", "procedure") for each in outcomes)
    assert first == second
    printed = Counter(port.lower() for port in re.findall(r"(\w+): p\d", gnu))
    assert Counter(port for [port] in events(outcomes[0], "port")) == printed
