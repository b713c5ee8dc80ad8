"""Each kind of site gives the same events, and harms no register."""

import re

import pytest
from puppets import attached, running, send, tell
from support import (
    WORKLOADS,
    calls,
    command,
    events,
    fold,
    foldt,
    info,
    outcomes,
    refusal,
    replay,
    write,
)
from test_signals import MONITORS, check_storm

INLINE = "--sites=inline"
each_kind = pytest.mark.parametrize("kind", ["compact", "inline"])
each_compiler = pytest.mark.parametrize("compiler", ["gcc", "clang", "clang-19"])


def kinds(*words):
    return {row["sites"]: row["functions"] for row in fold("--stats", *words)["stats"]["modules"]}


@each_kind
@each_compiler
def test_stats_and_info_name_the_kinds(program, kind, compiler):
    binary = program("registers.c", f"--sites={kind}", compiler=compiler)
    found = kinds(binary)
    assert found.keys() & {"compact", "inline"} == {kind}
    assert ("nested hook" in found) == (compiler == "gcc")
    foldt("record", "-o", "run.foldt", "--", binary)
    assert set(info("run.foldt")["results"]["trace"]["sites"].split(", ")) == found.keys()


def test_inline_sites_keep_every_argument(build):
    done = foldt("run", "-o", "out.json", "--", build("registers.c", INLINE))
    assert sum(calls(outcomes()[0]).values()) == int(done.stdout)


@each_kind
@each_compiler
@pytest.mark.parametrize("options", [(), ("-DWITH_CONVENTION",)])
def test_a_function_may_promise_to_keep_registers(program, kind, compiler, options):
    binary = program("conventions.c", f"--sites={kind}", *options, compiler=compiler)
    assert calls(fold(binary))["adds"] == 5000
    command(binary, env={"FOLDT_PATCH": "0"})


@pytest.mark.parametrize("jump", [(), ("jump",)], ids=["returning", "jumping"])
@pytest.mark.parametrize("more", [(), ("-m", "call_site_coverage")], ids=["bare", "call sites"])
@each_kind
def test_a_storm_of_signals(program, kind, jump, more):
    storm = [program("storm.c", f"--sites={kind}"), 1000, 100, *jump]
    check_storm(foldt("run", *MONITORS, *more, "--", *storm), 1000)


@pytest.mark.parametrize("jump", [(), ("jump",)], ids=["returning", "jumping"])
@pytest.mark.parametrize(
    "kind, code",
    [("inline", "outer"), ("compact", "foldt_compact_entry"), ("compact", "foldt_inline_exit")],
)
def test_a_signal_at_each_step_of_a_site(program, kind, code, jump):
    storm = program("storm.c", f"--sites={kind}")
    listing = command("objdump", "--no-show-raw-insn", f"--disassemble={code}", storm).stdout
    lines = re.findall(r"(\w+):\t(.*)", listing)
    last = next(i for i, (_, text) in enumerate(lines) if text.startswith(("ret", "nopl")))
    steps = [int(at, 16) - int(lines[0][0], 16) for at, _ in lines[: last + 1]]
    assert len(steps) > 12
    script = [f"tbreak *{code} + {step}\ncontinue\nqueue-signal SIGALRM\n" for step in steps]
    # Each stop is outside the handler, which has four ways.
    stops = [f"tbreak *outer\ncontinue\n{stop}" for stop in script for _ in range(4)]
    write("script", "".join(["tbreak main\nrun\n", *stops, "continue\n"]))
    gdb = ["gdb", "-batch", "-nx", "-x", "script", "--args"]
    check_storm(foldt("run", *MONITORS, "--", *gdb, storm, len(stops), 0, *jump), len(stops))


def test_inline_sites_are_switched_and_attached_to(build):
    binary = build("puppet.c", INLINE)
    with running(binary, 2) as puppet:
        with attached(puppet, "-m", "dump", "--skip", "tick", ends=True):
            tell(puppet, "ticks 1")
            send(puppet, "up")
    assert events(outcomes()[0], "depth", "port", "procedure") == [
        (5, "call", "ticks"),
        (5, "exit", "ticks"),
        (4, "exit", "inner"),
        (3, "exit", "inner"),
        (2, "exit", "outer"),
        (1, "exit", "main"),
    ]


def test_inline_objects_link_without_foldt():
    source = write("lib.c", "int twice(int n) { return 2 * n; }")
    foldt("cc", INLINE, "-O2", "-fPIC", "-c", source)
    main = write("main.c", "int twice(int); int main(void) { return twice(21) - 42; }")
    for linker, traced in ((["gcc"], {"main"}), (None, {"main", "twice"})):
        words = ["-shared", "lib.o", "-o", "libtwice.so"]
        command(*linker, *words) if linker else foldt("cc", *words)
        foldt("cc", INLINE, main, "./libtwice.so", "-o", "app")
        assert calls(fold("./app")).keys() == traced


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_both_kinds_give_the_same_events(program, compiler):
    digests = [
        fold("-m", "stacks", program(WORKLOADS / "tak.c", *more, compiler=compiler), 6)["results"]
        for more in ((), (INLINE,))
    ]
    assert digests[0] == digests[1]


def test_an_unknown_kind_is_refused():
    assert "compact" in refusal("cc", "--sites=small", write("a.c", ""))


CALLERS = """volatile long sink;
__attribute__((noinline)) void leaf(long n) { sink = n; }
__attribute__((noinline)) void relay(long n) { leaf(n + 1); }
void (*volatile pointer)(long) = leaf;
int main(void) {
    for (long i = 0; i < 30000; i++) {
        if (i % 2) leaf(-i);
        if (i % 3) relay(i);
        if (i % 5) pointer(i << 48);
    }
}"""
BY_LINE = """#include <foldt/monitor.h>
typedef struct { uint64_t calls[10], exits[10], sums[10], last, late; } accumulator;
static void collect(const foldt_event *event, accumulator *acc) {
    int line = foldt_call_site(event) ? foldt_call_site(event)->line : 0;
    (foldt_port(event) == FOLDT_CALL ? acc->calls : acc->exits)[line % 10]++;
#if MORE & 1
    if (foldt_args(event).count)
        acc->sums[line % 10] += foldt_args(event).at[0].value.natural % 1009;
#endif
#if MORE & 2
    acc->late += !foldt_time(event) || foldt_time(event) < acc->last;
    acc->last = foldt_time(event);
#endif
}
static void post_process(accumulator *acc, foldt_result *result) {
    foldt_table *table = foldt_result_table(result, "lines", "line", "calls", "exits", "sum");
    for (int i = 1; i < 10; i++)
        if (acc->calls[i]) foldt_row(table, i, acc->calls[i], acc->exits[i], acc->sums[i]);
    foldt_result_int(result, "late", acc->late);
}
FOLDT_MONITOR(by_line, accumulator, collect, .post_process = post_process);
"""


@each_kind
@pytest.mark.parametrize("compiler", ["gcc", "clang"])
@pytest.mark.parametrize("more", range(4), ids=["sites", "arguments", "times", "all"])
def test_the_quick_paths_of_attributes(kind, compiler, more):
    source = write("app.c", CALLERS)
    foldt("cc", "-O2", f"--sites={kind}", source, "-o", "app", env={"FOLDT_CC": compiler})
    monitor = write("by_line.c", f"#define MORE {more}\n{BY_LINE}")
    passed = {
        3: [i + 1 for i in range(30000) if i % 3],
        7: [-i for i in range(30000) if i % 2],
        8: [i for i in range(30000) if i % 3],
        9: [i << 48 for i in range(30000) if i % 5],
    }
    expected = {
        line: (len(values), len(values), 2 * (more & 1) * sum(n % 2**64 % 1009 for n in values))
        for line, values in passed.items()
    }
    live = fold("-m", monitor, "--spill", "run.foldt", "./app")
    for outcome in (live, replay("-m", monitor, "run.foldt")):
        result = outcome["results"]["by_line"]
        rows = {row["line"]: (row["calls"], row["exits"], row["sum"]) for row in result["lines"]}
        assert (rows, result["late"]) == (expected, 0)
