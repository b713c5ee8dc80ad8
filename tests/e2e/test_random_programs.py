"""Seeded random programs, each of which logs its own events."""

import random
from collections import defaultdict
from pathlib import Path

import pytest
from support import foldt, outcomes

FUNCTIONS = 12


def statement(chance, nesting=0):
    callee, salt = f"f{chance.randrange(FUNCTIONS)}", f"mix(x + {chance.randrange(999)})"
    condition = f"if (my.fuel > 0 && my.depth < 60 && {salt} >> 9 & 3)"
    kind = chance.choices(["call", "deeper", "CATCH", "SETJMP", "escape"], [6, 2, 2, 2, 1])[0]
    if kind == "escape":
        return f"if ({salt} >> 9 & 1) escape();"
    if kind == "deeper":
        return f"{condition} deeper({callee}, {salt});"
    if kind == "call" or nesting:
        return f"{condition} {callee}({salt});"
    return f"{kind}({statement(chance, 1)} {statement(chance, 1)});"


def generate(seed):
    chance = random.Random(seed)
    declarations = [f"TRACED static void f{i}(unsigned);" for i in range(FUNCTIONS)]
    bodies = [
        f"static void f{i}(unsigned x) {{\n"
        f"volatile char room[{chance.randrange(1, 300)}]; room[0] = 0; enter({i});\n"
        + "\n".join(statement(chance) for _ in range(chance.randrange(1, 6)))
        + "\nleave(); }"
        for i in range(FUNCTIONS)
    ]
    return "\n".join(['#include "random.h"', *declarations, *bodies])


@pytest.mark.parametrize("seed", range(8))
def test_event_for_event(build, toolchain, seed):
    source = Path("random.cc").resolve()
    source.write_text(generate(f"{seed} {toolchain}"))
    done = foldt(
        "run", "-m", "dump", "--only", "f?", "--only", "f??", "-o", "out.json", build(source, "-w")
    )
    logs = defaultdict(str)
    for row in outcomes()[0]["results"]["dump"]["events"]:
        logs[row["thread"]] += f"{row['port']} {row['procedure']} {row['depth']},"
    assert sorted(logs.values()) == sorted(done.stdout.splitlines()) and len(logs) == 4
