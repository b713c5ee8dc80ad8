"""Seeded random programs, each of which logs its own events."""

import random
from collections import defaultdict
from pathlib import Path

import pytest
from support import foldt, outcomes

FUNCTIONS = 12

PRELUDE = r"""
#include <alloca.h>
#include <pthread.h>
#include <setjmp.h>
#include <stdio.h>
#include "witness.h"

static thread_local struct { char log[400000], *end; int names[999], depth, fuel, handlers; jmp_buf *target; } my;

UNTRACED static void note(const char *port) { my.end += sprintf(my.end, "%s f%d %d,", port, my.names[my.depth], my.depth); }
UNTRACED static void enter(int name) { my.names[++my.depth] = name; my.fuel--; note("call"); }
UNTRACED static void leave() { note("exit"); my.depth--; }
UNTRACED static void unwind(int depth) { for (; my.depth > depth; my.depth--) note("exception"); }
UNTRACED static unsigned mix(unsigned x) { return (x ^ x >> 13) * 2654435761u + 12345; }
UNTRACED TRACED static void deeper(void (*f)(unsigned), unsigned x) { volatile char *p = (char *)alloca(x % 999 + 1); *p = 0; f(x); *p = 1; }

#define CATCH(body) { int depth = my.depth, handlers = my.handlers; jmp_buf *target = my.target; my.handlers = 1; my.target = 0; \
    try { body; } catch (int) { unwind(depth); } my.handlers = handlers; my.target = target; }
#define SETJMP(body) { jmp_buf here; volatile int depth = my.depth, handlers = my.handlers; jmp_buf *volatile target = my.target; \
    my.target = &here; my.handlers = 0; if (!setjmp(here)) { body; } else unwind(depth); my.handlers = handlers; my.target = target; }
#define ESCAPE() { if (my.handlers) throw 1; if (my.target) longjmp(*my.target, 1); }
"""

MAIN = r"""
UNTRACED static void *run(void *seed)
{
    my.end = my.log;
    for (my.fuel = 1500; my.fuel > 0; seed = (char *)seed + 7)
        f0((unsigned long)seed);
    printf("%s\n", my.log);
    return 0;
}

UNTRACED int main()
{
    pthread_t threads[3];
    for (long i = 0; i < 3; i++)
        pthread_create(&threads[i], 0, run, (void *)(1000 * i + 1));
    run(0);
    for (long i = 0; i < 3; i++)
        pthread_join(threads[i], 0);
}
"""


def statement(chance, nesting=0):
    callee, salt = f"f{chance.randrange(FUNCTIONS)}", f"mix(x + {chance.randrange(999)})"
    condition = f"if (my.fuel > 0 && my.depth < 60 && {salt} >> 9 & 3)"
    kind = chance.choices(["call", "deeper", "CATCH", "SETJMP", "escape"], [6, 2, 2, 2, 1])[0]
    if kind == "escape":
        return f"if ({salt} >> 9 & 1) ESCAPE();"
    if kind == "deeper":
        return f"{condition} deeper({callee}, {salt});"
    if kind == "call" or nesting:
        return f"{condition} {callee}({salt});"
    return f"{kind}({statement(chance, 1)} {statement(chance, 1)});"


def generate(seed):
    chance = random.Random(seed)
    declarations = [f"TRACED static void f{i}(unsigned);" for i in range(FUNCTIONS)]
    bodies = [
        f"static void f{i}(unsigned x) {{ volatile char room[{chance.randrange(1, 300)}]; room[0] = 0; enter({i});\n"
        + "\n".join(statement(chance) for _ in range(chance.randrange(1, 6)))
        + "\nleave(); }"
        for i in range(FUNCTIONS)
    ]
    return "\n".join([PRELUDE, *declarations, *bodies, MAIN])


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
