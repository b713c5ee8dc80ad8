"""Probes: every attribute, their cost when unread, and mistakes."""

import re

import pytest
from support import (
    FOLDT,
    MONITORS,
    PROGRAMS,
    calls,
    command,
    events,
    fold,
    foldt,
    limits_memory,
    write,
)

EVERY_PROBE = PROGRAMS / "every_probe.c"
LANGUAGES = [
    ("cc", "gcc", "-std=c11"),
    ("cc", "clang", "-std=c11"),
    ("c++", "g++", "-std=c++11"),
    ("c++", "clang++", "-std=c++17"),
]


def line_of(path, text):
    return next(
        number for number, line in enumerate(path.read_text().splitlines(), 1) if text in line
    )


def build(driver, compiler, *options):
    foldt(
        driver,
        "-O2",
        "-Wall",
        "-Wextra",
        "-Wpedantic",
        "-Werror",
        *options,
        "-x",
        "c++" if driver == "c++" else "c",
        EVERY_PROBE,
        "-o",
        "app",
        env={"FOLDT_CC": compiler, "FOLDT_CXX": compiler},
    )


@pytest.mark.parametrize("driver, compiler, standard", LANGUAGES)
@pytest.mark.parametrize(
    "linking", ["-pie", "-static", "-Wl,--gc-sections,-s,-z,pack-relative-relocs"]
)
def test_every_attribute(driver, compiler, standard, linking):
    build(driver, compiler, standard, "--trace=probes", "-fdata-sections", linking)
    outcome = fold("-m", MONITORS / "attributes.c", "-m", "predicate_coverage", "./app")
    rows = outcome["results"]["attributes"]["events"]
    tree = "node(['a leaf', _], node(['a leaf', _]))"
    numbers = f"{-2**63}, {2**64 - 1}, 0.1, true, 0x10, 0x0"
    assert [
        (
            row["port"],
            row["call"],
            row["depth"],
            row["path"] + row["event"],
            row["args"],
            row["vars"],
        )
        for row in rows
    ] == [
        ("user", 0, 0, "start", "", ""),
        ("call", 1, 1, "", "-7, -", ""),
        ("disj", 1, 1, "d1;", "", ""),
        ("switch", 1, 1, "s1;", "", ""),
        ("if", 1, 1, "?;", "", f"V = 1, T = {tree}"),
        ("then", 1, 1, "t;", "", ""),
        ("else", 1, 1, "e;", "", ""),
        ("first", 1, 1, "f;", "", ""),
        ("exit", 1, 1, "", r'2, "say \"twelve\""', ""),
        ("redo", 1, 1, "", "", ""),
        ("later", 1, 1, "l;", "", ""),
        ("user", 1, 1, "numbers", numbers, ""),
        ("fail", 1, 1, "", "", ""),
        ("call", 2, 1, "", "", ""),
        ("exception", 2, 1, "", "", ""),
    ]
    assert (
        rows[1].items()
        >= {
            "det": 2,
            "type": 0,
            "decl_module": "declarer",
            "def_module": "definer",
            "name": "a b",
            "arity": 2,
            "mode": 3,
            "types": "int, -",
            "file": str(EVERY_PROBE),
        }.items()
    )
    assert {rows[i]["line"] for i in (1, 8, 9, 12)} == {line_of(EVERY_PROBE, "CALL_SITE")}
    assert rows[2]["line"] == line_of(EVERY_PROBE, "DISJ")
    assert {row["name"] for row in outcome["results"]["predicate_coverage"]["missing"]} == {
        "a b/2",
        "never/0",
    }


@pytest.mark.parametrize("driver, compiler, standard", LANGUAGES)
def test_disabled_probes_leave_nothing(driver, compiler, standard):
    build(driver, compiler, standard, "--trace=probes", "-DFOLDT_DISABLE", "-c", "-g0")
    assert "foldt" not in command("nm", "app").stdout
    command(compiler, "app", "-o", "plain")
    assert command("./plain").stdout == "0\n"


@pytest.mark.parametrize(
    "monitors, computed",
    [
        ([], 0),
        (["calls"], 0),
        (["call_site_coverage"], 0),
        (["solutions"], 1),
        (["dump"], 2),
        ([MONITORS / "attributes.c"], 3),
    ],
)
def test_values_are_computed_only_when_read(program, monitors, computed):
    prefix = [FOLDT, "run", *(f"--monitor={name}" for name in monitors)] if monitors else []
    assert command(*prefix, program("every_probe.c")).stdout == f"{computed}\n"


def test_computing_values_adds_no_events(program):
    alone = fold("-m", "calls", program("every_probe.c"))
    tupled = fold("-m", "calls", "-m", "dump", program("every_probe.c"))
    assert calls(alone) == calls(tupled) == {"a b/2": 2, "main": 1}


@pytest.mark.parametrize(
    "case, message, lost",
    [
        ("exit", "the exit of bad/1 has no call", 1),
        ("internal", "the then of bad/1 has no call", 1),
        ("redo", "the redo of bad/1 is of an unknown call", 1),
        ("open", "the exit of good/0 comes while bad/1 is still open", 0),
        ("string", "the value of X is too large", 0),
        ("cycle", "the value of X is too large", 0),
        ("spiral", "the value of X is too large", 0),
        ("unended", "the value of X lacks a foldt_write_end", 0),
        ("deep", "the value of X is nested more than", 0),
        ("two", "the value of X is not one well-formed term", 0),
    ],
)
@pytest.mark.parametrize("trace", ["probes", "calls"])
def test_a_mistake_is_named_by_its_site(program, trace, case, message, lost):
    outcome = fold(
        "-m", "dump", "--skip", "main", "--", program("bad_probes.c", f"--trace={trace}"), case
    )
    source = PROGRAMS / "bad_probes.c"
    line = line_of(source, f'"{case}"' + (" shows" if case == "open" else ")"))
    assert outcome["warnings"][0].startswith(f"{source}:{line}: {message}")
    assert outcome["lost"] == lost
    assert events(outcome, "port", "depth", "procedure")[-3:] == [
        ("exit", 1, "good/0"),
        ("call", 1, "good/0"),
        ("exit", 1, "good/0"),
    ]


def test_boxes_need_not_nest_with_calls(program):
    assert events(fold("-m", "dump", program("boxes.c")), "port", "procedure", "call", "depth") == [
        ("call", "main", 1, 1),
        ("call", "enter", 2, 2),
        ("call", "goal/0", 3, 3),
        ("exit", "enter", 2, 2),
        ("call", "work", 4, 4),
        ("exit", "work", 4, 4),
        ("call", "leave", 5, 4),
        ("exit", "goal/0", 3, 3),
        ("exit", "leave", 5, 4),
        ("call", "goal/0", 6, 2),
        ("exit", "goal/0", 6, 2),
        ("redo", "goal/0", 3, 3),
        ("fail", "goal/0", 3, 3),
        ("exit", "main", 1, 1),
    ]


@limits_memory
def test_commits_take_no_memory(program):
    script = '"$0" 10000000 && grep VmHWM /proc/$PPID/status'
    done = foldt("run", "--", "sh", "-c", script, program("boxes.c"))
    assert int(re.search(r"\d+", done.stdout)[0]) < 48 * 1024 and "lost" not in done.stderr


def test_an_inline_function_shared_with_a_library():
    write(
        "both.h",
        """#include <foldt/probe.h>
        FOLDT_PROCEDURE(both, 0, FOLDT_DET);
        template <class T> inline void both(T) { FOLDT_PROBE_CALL(both); FOLDT_PROBE_EXIT(both);
            }""",
    )
    write("lib.cc", '#include "both.h"\nvoid lib() { both(1); }')
    write("app.cc", '#include "both.h"\nvoid lib();\nint main() { both(1); lib(); }')
    foldt("c++", "-O2", "--trace=probes", "-shared", "-fPIC", "lib.cc", "-o", "libboth.so")
    foldt("c++", "-O2", "--trace=probes", "app.cc", "./libboth.so", "-o", "app")
    assert calls(fold("./app")) == {"both/0": 2}
