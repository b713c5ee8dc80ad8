"""Stacks that are switched in assembly, and exceptions that are caught where foldt is not."""

from pathlib import Path

import pytest
from support import (
    MONITORS,
    arcs,
    check_exact,
    command,
    events,
    fold,
    foldt,
    monitors,
    ports,
    read_witness,
    replay,
    write,
)

OURS = ["main", "work", "drive", "manage", "pause_here"]


@pytest.mark.parametrize("distance", [-1000, -9, 1, 1000])
def test_a_switch_of_the_programs_own(build, distance):
    census = ("-m", MONITORS / "census.c")
    outcome = fold(*census, "--spill", "t.foldt", build("switcher.c"), distance)
    rows = outcome["results"]["census"]["tallies"]
    assert {
        (row["caller"], row["name"], row["depth"]): (row["calls"], row["exits"]) for row in rows
    } == read_witness()
    assert sum(row["exceptions"] for row in rows) == outcome["lost"] == 0
    [warning] = outcome["warnings"]
    assert "switches stacks by means of its own" in warning
    assert replay(*census, "t.foldt") == outcome
    counted = arcs(fold("-m", "call_graph", build("switcher.c"), distance))
    assert counted["user", "body"] == 1000 and len(counted) == 7


@pytest.mark.parametrize("compiler, level", [("gcc", "-O0"), ("gcc", "-O2"), ("clang", "-O2")])
def test_boost_context(program, compiler, level):
    built = program("boosted.cc", level, "-lboost_context", compiler=compiler)
    only = [word for name in OURS for word in ("--only", name)]
    assert check_exact(*only, "--", built)["stdout"] == "done\n"
    assert "warnings" not in fold("-m", "call_graph", built)


def test_a_stack_that_is_enlarged_is_still_the_threads_own():
    text = """#include <sys/resource.h>
        void leaf(volatile char *room) { room[0] = 1; }
        void roomy(void) { char room[20 << 20]; leaf(room); }
        int main(void) { struct rlimit limit; getrlimit(RLIMIT_STACK, &limit);
            limit.rlim_cur = 64 << 20; setrlimit(RLIMIT_STACK, &limit); roomy(); }"""
    foldt("cc", write("app.c", text), "-o", "app")
    outcome = fold("-m", "call_graph", "./app")
    assert ("roomy", "leaf") in arcs(outcome) and "warnings" not in outcome


CATCHER = """extern "C" void attempt(void (*f)()) { try { f(); } catch (int) {} }
extern "C" void deeper(void (*f)()) { volatile char room[999]; room[0] = 0; f(); room[1] = 0; }
extern "C" void early();
static int before_all = (attempt(early), 0);"""

THROWER = """extern "C" void attempt(void (*)()), deeper(void (*)()), in_c(void (*)());
volatile int sink;
[[gnu::noinline]] void tidy() { sink = 1; }
struct guard { [[gnu::always_inline]] ~guard() { tidy(); } };
[[gnu::noinline]] void thrower() { throw 1; }
[[gnu::noinline]] void guarded() { guard g; thrower(); }
[[gnu::noinline]] void outer() { in_c(guarded); }
[[gnu::noinline]] void later() { sink = 2; }
extern "C" void early() { thrower(); }
int main() { attempt(outer); deeper(later); }"""


@pytest.mark.parametrize("library", [(), ("-static-libstdc++",)], ids=["shared", "static"])
def test_a_catcher_that_foldt_did_not_link(toolchain, library):
    compiler, level = toolchain
    env = {"FOLDT_CC": compiler, "FOLDT_CXX": {"gcc": "g++", "clang": "clang++"}[compiler]}
    command("g++", "-shared", "-fPIC", *library, write("catch.cc", CATCHER), "-o", "libcatch.so")
    foldt("cc", level, "-c", write("c.c", "void in_c(void (*f)(void)) { f(); }"), env=env)
    linked = (Path("libcatch.so").resolve(), "-rdynamic", "-o", "app")
    foldt("c++", level, write("app.cc", THROWER), "c.o", *linked, env=env)
    outcome = fold(*monitors("call_graph", "count_ports", "dump"), "./app")
    assert set(arcs(outcome)) == {
        ("user", "early"),
        ("early", "thrower"),
        ("user", "main"),
        ("main", "outer"),
        ("outer", "in_c"),
        ("in_c", "guarded"),
        ("guarded", "thrower"),
        ("guarded", "tidy"),
        ("main", "later"),
    }
    assert ports(outcome) == {"call": 9, "exit": 3, "exception": 6} and "warnings" not in outcome
    assert events(outcome, "port", "procedure")[9:11] == [
        ("exception", "thrower"),
        ("call", "tidy"),
    ]


def test_a_longjmp_that_foldt_did_not_link(build):
    library = """#include <setjmp.h>
        void give_up(jmp_buf target) { longjmp(target, 1); }
        void deeper(void (*f)(void *), void *x) { volatile char room[999]; f(x); room[0] = 0; }"""
    command("gcc", "-shared", "-fPIC", write("lib.c", library), "-o", "lib.so")
    text = """#include <setjmp.h>
        #include "witness.h"
        void give_up(jmp_buf), deeper(void (*)(void *), void *);
        static jmp_buf target;
        TRACED static void left(const struct call *caller) { CALLED(caller); give_up(target); }
        TRACED static void later(void *caller) { CALLED(caller); RETURNED(); }
        int main(void) { CALLED(0); if (!setjmp(target)) left(&self);
            deeper(later, (void *)&self); RETURNED(); }"""
    check_exact("--", build(Path(write("app.c", text)).resolve(), Path("lib.so").resolve()))
