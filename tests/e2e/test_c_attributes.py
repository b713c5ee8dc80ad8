"""Arguments, results, call sites and blocks of automatically traced code, and C++ names."""

import re
from pathlib import Path

import pytest
from support import (
    MONITORS,
    PROGRAMS,
    arcs,
    calls,
    command,
    events,
    fold,
    foldt,
    outcomes,
    ports,
    write,
)


def solutions(outcome):
    return [(row["name"], row["args"]) for row in outcome["results"]["solutions"]["solutions"]]


@pytest.mark.parametrize("level", ["-O0", "-O2", "-O3", "-Os", "-flto"])
def test_arguments_and_results(program, level):
    outcome = fold(
        "-m", "solutions", "-m", MONITORS / "attributes.c", program("arguments.c", level)
    )
    text = r'"a \"b\""'
    assert solutions(outcome) == [
        ("narrow", f"-128, 65535, true, RED, 7, {2**64 - 1}, -3"),
        ("reals", "0.5, -2, 0.1, -1.399999976158142"),
        ("texts", f'{text}, 0x0, 0x8, "{"x" * 1024}...", 0xabc, {text}'),
        ("many", '1, 2, 3, 4, 5, 6, 7, "@", 92'),
        ("around", "{1, 2.0, 3.0}, 4, {[5, 0, 0]}, 6.0, 7.5, {[20, 0, 0]}"),
        ("after_complex", "{1.0, 0.0}, 2, 3"),
        ("fact", "0, 1"),
        ("fact", "1, 1"),
        ("fact", "2, 2"),
        ("main", "0"),
    ]
    types = {
        row["name"]: row["types"]
        for row in outcome["results"]["attributes"]["events"]
        if row["port"] == "call"
    }
    assert (
        types["narrow"] == "signed char, port, _Bool, enum colour, enum colour, long unsigned int"
    )
    assert types["texts"] == "const char *, char *, const char *, const char *, void *"


def test_arguments_have_their_names(program):
    trace = events(fold("-m", "dump", "--only", "fact", program("arguments.c")), "port", "args")
    assert trace[:4] == [
        ("call", "n = 2"),
        ("call", "n = 1"),
        ("call", "n = 0"),
        ("exit", "n = 0, return = 1"),
    ]


@pytest.mark.parametrize(
    "compiler, options, notice, expected",
    [("clang", ("-flto",), "portable hooks", "-, -"), ("gcc", ("-g0",), "compile it with -g", "")],
)
def test_what_cannot_be_recovered_is_not_live(program, compiler, options, notice, expected):
    done = foldt(
        "run",
        "-m",
        "solutions",
        "--only",
        "fact",
        "-o",
        "out.json",
        program("arguments.c", *options, compiler=compiler),
    )
    assert solutions(outcomes()[0]) == [("fact", expected)] and done.stderr.count(notice) == 1


def test_clones_and_other_conventions_show_no_wrong_value(program):
    cloned = fold(
        "-m",
        "solutions",
        "--only",
        "cloned",
        program("optimizer.c", "-O3", "-fipa-cp", "-fipa-sra"),
    )
    assert solutions(cloned) == [("cloned", "-, -, -, -, -")]
    write(
        "app.c",
        "__attribute__((noipa, ms_abi)) int f(int a, int b) { return a - b; }\n"
        "int main(void) { return f(2, 2); }",
    )
    foldt("cc", "-O2", "app.c", "-o", "app")
    assert solutions(fold("-m", "solutions", "--only", "f", "./app")) == [("f", "2, 2, 0")]


@pytest.mark.parametrize("level", ["-O0", "-O2"])
def test_cxx_arguments(level):
    write(
        "app.cc",
        """#define KEPT __attribute__((noipa))
        struct owner { long words[1]; ~owner() {} KEPT int method(int x) { return x; } };
        struct unsure { unsure(const unsure &) {} unsure() {} long word; };
        enum class mode : char { fast = 'f' };
        KEPT owner by_reference(owner, int x, mode, const int &) { return {{x}}; }
        KEPT int in_doubt(int x, unsure, int y) { return x + y; }
        template <class... T> KEPT int pack(T... values) { return (values + ...); }
        int main() { by_reference({}, 7, mode::fast, *(int *)16).method(8);
            return in_doubt(1, {}, 2) - pack(1, 2); }""",
    )
    foldt("c++", level, "app.cc", "-o", "app")
    found = dict(solutions(fold("-m", "solutions", "./app")))
    assert found["by_reference"] == "{[0]}, 7, fast, 0x10, {[7]}"
    assert re.fullmatch(r"1, \{-?\d+\}, 2, 3", found["in_doubt"])
    assert found["pack<int, int>"] == "1, 2, 3" and re.fullmatch(
        "0x[0-9a-f]+, 8, 8", found["owner::method"]
    )


def test_only_watched_procedures_pay(program):
    write(
        "watch.c",
        """#include <foldt/monitor.h>
        static void collect(const foldt_event *event, long *sum) {
            *sum += foldt_variable_named(foldt_args(event), "n")->integer; }
        FOLDT_MONITOR(watch, long, collect,
            .procedures = FOLDT_LIST("fact"), .ports = FOLDT_PORTS(FOLDT_CALL));""",
    )
    # Reading a string argument is a system call, which shows whether one was read.
    for monitor, reads in [("watch.c", False), ("solutions", True)]:
        outcome = fold(
            "-m",
            monitor,
            "--",
            "strace",
            "-o",
            "calls",
            "-e",
            "process_vm_readv",
            program("arguments.c"),
        )
        assert ("process_vm_readv" in Path("calls").read_text()) == reads
        assert reads or outcome["results"]["watch"] == {"value": 2 + 1 + 1}


def never(source):
    return [
        number
        for number, line in enumerate(source.read_text().splitlines(), 1)
        if "/* never */" in line
    ]


def test_call_sites(build):
    source = PROGRAMS / "branches.c"
    outcome = fold("-m", "call_site_coverage", "-m", MONITORS / "attributes.c", build("branches.c"))
    coverage = outcome["results"]["call_site_coverage"]
    assert (coverage["covered"], coverage["total"]) == (1, 3)
    assert sorted((row["line"], row["name"]) for row in coverage["missing"]) == list(
        zip(never(source)[3:], ["unused", "step"])
    )
    places = {
        (row["name"], row["file"], row["line"])
        for row in outcome["results"]["attributes"]["events"]
    }
    assert places == {
        ("main", "", 0),
        ("step", str(source), source.read_text().splitlines().index("        step(i);") + 1),
    }


def test_call_sites_through_a_librarys_own_stubs():
    write(
        "lib.c",
        "void callee(void) {}\nvoid caller(int call)\n{\n    if (call)\n        callee();\n}\n",
    )
    foldt("cc", "-shared", "-fPIC", "lib.c", "-o", "libown.so")
    foldt(
        "cc",
        write("app.c", "void caller(int);\nint main(void) { caller(0); }"),
        "./libown.so",
        "-o",
        "app",
    )
    coverage = fold("-m", "call_site_coverage", "./app")["results"]["call_site_coverage"]
    assert (coverage["covered"], [(row["name"], row["line"]) for row in coverage["missing"]]) == (
        1,
        [("callee", 5)],
    )


def test_lines_that_never_ran(build, toolchain):
    source = PROGRAMS / "branches.c"
    outcome = fold(
        "-m",
        "line_coverage",
        "-m",
        "calls",
        "-m",
        "count_ports",
        build("branches.c", "--trace=blocks"),
    )
    missing = {row["line"] for row in outcome["results"]["line_coverage"]["missing"]}
    assert calls(outcome) == {"step": 10, "main": 1} and ports(outcome)["block"] >= 11
    assert (
        missing == set(never(source))
        if toolchain[1] == "-O0"
        else missing >= set(never(source)[3:4])
    )


def test_line_coverage_needs_blocks(program):
    assert (
        "--trace=blocks"
        in foldt("run", "-m", "line_coverage", program("tiny.c"), status=125).stderr
    )


def test_cxx_names(toolchain):
    write(
        "app.cc",
        """#include <algorithm>
        #include <string>
        #define KEPT __attribute__((noinline))
        volatile int sink;
        namespace { namespace geo { KEPT void area(int) { sink++;
            } KEPT void area(const std::string &) { sink++; } } }
        struct shape { KEPT virtual ~shape() { sink++;
            } KEPT bool operator<(const shape &) const { return sink; } };
        KEPT bool before(int a, int b) { sink++; return a < b; }
        int main() {
            int numbers[] = {3, 1, 2};
            std::sort(numbers, numbers + 3, before);
            geo::area(1), geo::area(std::string());
            shape *volatile made = new shape;
            sink += *made < *made;
            delete made;
        }""",
    )
    compiler, level = toolchain
    foldt(
        "c++", level, "app.cc", "-o", "app", env={"FOLDT_CXX": compiler.replace("gcc", "g") + "++"}
    )
    graph = arcs(fold("-m", "call_graph", "--skip", "std::*", "--skip", "__gnu_cxx::*", "./app"))
    assert graph.keys() >= {
        ("main", "before"),
        ("main", "geo::area(int)"),
        ("main", "geo::area(std::string const&)"),
        ("main", "shape::operator<"),
        ("shape::~shape [deleting]", "shape::~shape"),
    }
    assert not any(callee.startswith("std::") for _, callee in graph)


def test_a_real_cxx_library(build):
    expected = command(build("json.cc")).stdout
    done = foldt("run", "-m", "calls", "-m", "count_ports", "-o", "out.json", build("json.cc"))
    [outcome] = outcomes()
    counts = ports(outcome)
    assert done.stdout == expected and "parse error" in expected and "warnings" not in outcome
    assert calls(outcome)["visit"] == int(expected.split()[-1])
    assert counts["exception"] > 0 and counts["call"] == counts["exit"] + counts["exception"]
    assert max(map(len, calls(outcome))) < 200


REARRANGED = """#include <stdio.h>
volatile long sink;
__attribute__((noinline)) static long drops(long unused, long kept, const long *read) {
    sink = kept + *read; return 7; }
__attribute__((noinline)) long exported(long unused, long kept) { sink = kept; return kept + 1; }
int main(int argc, char **argv) {
    for (long i = argc; i < argc + 2; i++) {
        drops(100 + i, 10 * i, &i); sink = exported(200 + i, i); }
}"""


@pytest.mark.parametrize("compiler", ["clang", "clang-19"])
def test_arguments_under_clang(program, compiler):
    plain = [program("arguments.c", "-O0", compiler=each) for each in ("gcc", compiler)]
    assert solutions(fold("-m", "solutions", plain[0])) == solutions(
        fold("-m", "solutions", plain[1])
    )
    for level in ("-O2", "-O3"):
        foldt("cc", level, write("app.c", REARRANGED), "-o", "app", env={"FOLDT_CC": compiler})
        found = solutions(fold("-m", "solutions", "--skip", "main", "./app"))
        # The pointer is there unless the optimizer passes what it points to.
        assert [(name, re.sub("0x7f[0-9a-f]{10}", "-", args)) for name, args in found] == [
            ("drops", "-, 10, -, -"),
            ("drops", "-, 20, -, -"),
            ("exported", "-, 1, 2"),
            ("exported", "-, 2, 3"),
        ]
