"""foldt cc, and the names that functions get."""

import os

import pytest
from support import FOLDT, PROGRAMS, calls, command, fold, foldt, write

TWIN = """
#include "shared.h"
__attribute__((noinline)) static int helper(int x) {{ __asm__ volatile(""); return x + {n}; }}
int {name}(int x) {{ for (int i = 0; i < {n}; i++) x = helper(x); return everywhere(x); }}
"""


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_steps_and_arguments_pass_through(compiler):
    env = {"FOLDT_CC": compiler}
    write("arguments", f"-c {PROGRAMS / 'tiny.c'} -o 'a b.o'")
    assert command(f"{FOLDT}-cc", "-Werror", "@arguments", env=env).stderr == ""
    assert foldt("cc", "-Werror", "a b.o", "-o", "app", env=env).stderr == ""
    assert foldt("cc", "-E", "-P", "-DWORD=a b", "-", input="WORD", env=env).stdout.strip() == "a b"
    assert foldt("cc", "--version", env=env).stdout == command(compiler, "--version").stdout
    foldt("cc", "-v", env=env)
    assert "absent.c" in foldt("cc", "absent.c", env=env, status=1).stderr
    assert calls(fold("./app"))["once"] == 3


@pytest.mark.parametrize("area", [None, "0", "garbage", str(1 << 20 | 1)])
def test_without_foldt_the_program_simply_runs(program, area):
    write("file", "precious")
    done = command(program("tiny.c"), 3, status=3, env={"FOLDT_AREA": area} if area else None)
    assert (done.stdout, done.stderr, os.listdir()) == ("once\n" * 3, "", ["file"])


def test_it_needs_only_the_c_library(program):
    needed = [
        line.split()[-1]
        for line in command("objdump", "-p", program("tiny.c")).stdout.splitlines()
        if "NEEDED" in line or "TEXTREL" in line
    ]
    assert needed == ["libc.so.6"]


@pytest.mark.parametrize(
    "options, second, labels",
    [
        ([], "b.c", ["helper (a.c)", "helper (b.c)"]),
        (["-flto"], "b.c", ["helper (a.c)", "helper (b.c)"]),
        (["-g0"], "b.c", ["helper (a.c)", "helper (b.c)"]),
        ([], "sub/a.c", ["helper ({}/a.c)", "helper (sub/a.c)"]),
    ],
)
def test_equal_static_names_stay_apart(options, second, labels):
    write("shared.h", "__attribute__((noipa)) static int everywhere(int x) { return x; }")
    write(
        "a.c",
        TWIN.format(name="a", n=2) + "int b(int); int main(int c, char **v) { return !b(a(c)); }",
    )
    write(second, TWIN.format(name="b", n=3))
    foldt("cc", "-O2", "-I.", *options, "a.c", second, "-o", "app")
    counts = calls(fold("./app"))
    assert [counts[label.format(os.path.basename(os.getcwd()))] for label in labels] == [2, 3]
    if "-g0" not in options:
        assert counts["everywhere"] == 2


def test_a_stripped_program_is_still_counted(program):
    command("strip", program("tiny.c"), "-o", "app")
    outcome = fold("./app")
    assert sorted(calls(outcome).values()) == [1, 1, 3] and outcome["lost"] == 0
    assert all(name.startswith("app+0x") for name in calls(outcome))
    assert "is stripped" in outcome["warnings"][0]
