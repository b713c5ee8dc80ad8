"""Tail calls stay jumps, and have their true callers, exits, times and results."""

import pytest
from support import (
    DIGEST,
    FOLDT,
    REFUSE,
    arcs,
    calls,
    check_exact,
    check_replay,
    command,
    events,
    fold,
    foldt,
    monitors,
    outcomes,
    ports,
    read_witness,
    replay,
    write,
)

COMPILERS = pytest.mark.parametrize("compiler", ["gcc", "clang"])
CXX = {"gcc": "g++", "clang": "clang++"}
SMALL_STACK = ("prlimit", "--stack=500000")


def compile_text(compiler, name, text, *options):
    driver = "c++" if name.endswith(".cc") else "cc"
    env = {"FOLDT_CC": compiler, "FOLDT_CXX": CXX[compiler]}
    foldt(driver, "-O2", write(name, text), "-o", "app", *options, env=env)
    return "./app"


@COMPILERS
@pytest.mark.parametrize(
    "options",
    [
        ["-O2"],
        ["-Os"],
        ["-fPIC", "-fno-plt", "-fcf-protection"],
        ["-static"],
        ["-ffunction-sections", "-fuse-ld=lld", "-Wl,--gc-sections"],
        ["--trace=blocks"],
    ],
    ids=" ".join,
)
def test_each_shape(program, compiler, options):
    built = program("tails.c", *options, compiler=compiler)
    assert "foldt_tail_call>" in command("objdump", "--disassemble=directly", built).stdout or (
        "--trace=blocks" in options
    )
    plain = command(built, 300).stdout
    read_witness()
    if "--trace=blocks" in options:
        assert check_replay(built, 30, has_blocks=True)["events"] > 1000
    else:
        assert check_exact("--", built, 300)["stdout"] == plain


@pytest.mark.parametrize(
    "more", ["-m latency", "-m solutions -m call_site_coverage", "--lockstep", "--on-full=spill"]
)
def test_on_the_slow_paths(program, more):
    check_exact(*more.split(), "--", program("tails.c"), 60)


def test_counting_by_stack_and_replaying(program):
    counted = fold(*monitors("call_graph", "count_ports"), "--", program("tails.c"), 40000)
    expected = {}
    for (caller, name, _), (count, _) in read_witness().items():
        expected[caller, name] = expected.get((caller, name), 0) + count
    assert arcs(counted) == expected and counted["events"] == 2 * sum(expected.values())
    check_replay(program("tails.c"), 60)


@pytest.mark.parametrize("patch", ["1", "0"])
def test_a_skipped_function_in_a_chain(program, patch):
    words = ("--skip", "indirectly", "--skip", "is_odd", "--", program("tails.c"), 4)
    outcome = fold(*monitors("call_graph", "count_ports"), *words, env={"FOLDT_PATCH": patch})
    assert arcs(outcome)["directly", "last"] == 4 and arcs(outcome)["is_even", "is_even"] == 2
    assert ports(outcome)["exception"] == 2 and outcome["lost"] == 0


def moves(done):
    return {(a, b): int(count) for a, b, count in map(str.split, done.stdout.splitlines())}


@pytest.mark.parametrize(
    "compiler, options",
    [("gcc", "-O2"), ("clang", "-O0"), ("clang", "-DBY_OPTIMIZER"), ("clang-19", "-O2")],
)
def test_an_endless_chain(program, compiler, options):
    built = program("machine.c", options, compiler=compiler)
    steps = (3, 63, 64, 65, 66, 100_000, 5)
    expected = moves(command(*SMALL_STACK, built, *steps))
    every = monitors("call_graph", "count_ports", "max_depth")
    for more in [(), ("-m", DIGEST, "--spill", "t.foldt")]:
        words = (FOLDT, "run", "-o", "out.json", *every, *more, built, *steps)
        assert moves(command(*SMALL_STACK, *words)) == expected
        [outcome] = outcomes()
        assert arcs(outcome) == {**expected, ("user", "main"): 1} and "warnings" not in outcome
        assert ports(outcome) == dict.fromkeys(["call", "exit"], sum(expected.values()) + 1)
        assert outcome["results"]["max_depth"]["depth"] == 1 + 64 + 2
    assert replay(*every, "-m", DIGEST, "t.foldt") == outcome


def test_a_recording_that_ends_within_a_chain(program):
    for number in [4, 6, 7, 8, 139, 140, 141]:
        words = ("-m", DIGEST, "-m", f"{REFUSE}:at={number}")
        live = fold(*words, "--spill", "t.foldt", program("machine.c"), 3, 100, status=123)
        assert replay(*words, "t.foldt", status=123)["results"] == live["results"]


def test_dropping_keeps_the_account(program):
    words = ("--on-full=drop", "--ring-size", "64K", "-m", "control_flow", "-m", "max_depth")
    outcome = fold(*words, "--", program("machine.c"), *[5, 70, 30000] * 200)
    assert outcome["events"] + outcome["lost"] == 2 * (1 + 200 * (6 + 71 + 30001))
    assert outcome["results"]["max_depth"]["depth"] <= 67 and "final_stacks" not in outcome


COROUTINES = """#include <coroutine>
#include <cstdlib>
struct job {
    struct promise_type {
        std::coroutine_handle<> waiter = std::noop_coroutine();
        struct back : std::suspend_always {
            std::coroutine_handle<> await_suspend(std::coroutine_handle<promise_type> own) noexcept
            { return own.promise().waiter; }
        };
        job get_return_object()
            { return {std::coroutine_handle<promise_type>::from_promise(*this)}; }
        std::suspend_always initial_suspend() { return {}; }
        back final_suspend() noexcept { return {}; }
        void return_void() {}
        void unhandled_exception() {}
    };
    std::coroutine_handle<promise_type> own;
    ~job() { own.destroy(); }
    bool await_ready() { return false; }
    auto await_suspend(std::coroutine_handle<> waiter)
        { own.promise().waiter = waiter; return own; }
    void await_resume() {}
};
volatile long done;
[[gnu::noinline]] void step() { done = done + 1; }
[[gnu::noinline]] job inner() { step(); co_return; }
[[gnu::noinline]] job outer(long n) { while (n--) co_await inner(); }
int main(int, char **argv) { outer(atol(argv[1])).own.resume(); return done != atol(argv[1]); }"""


@pytest.mark.parametrize("compiler, level", [("gcc", "-O2"), ("clang", "-O0"), ("clang", "-O2")])
def test_coroutines_that_hand_over(compiler, level):
    app = compile_text(compiler, "app.cc", COROUTINES, "-std=c++20", level)
    command(*SMALL_STACK, app, 100000)
    every = monitors("call_graph", "max_depth", "count_ports")
    few = fold(*every, app, 2)
    command(*SMALL_STACK, FOLDT, "run", "-o", "out.json", *every, app, 100000)
    [many] = outcomes()
    assert many["results"]["max_depth"] == few["results"]["max_depth"]
    assert arcs(many)["inner (resumed)", "step"] == 100000 and "warnings" not in many
    assert not [arc for arc in arcs(many) if arc[0].startswith("inner") and "outer" in arc[1]]
    assert ports(many).keys() == {"call", "exit"} and len(set(ports(many).values())) == 1


WRAPPERS = """#include <string.h>
#include <unistd.h>
__attribute__((noipa)) size_t measure(const char *text) { return strlen(text); }
__attribute__((noipa)) size_t skip(const char *text, int count) {
    return measure(text + count); }
__attribute__((noipa)) int doze(int ms) { return usleep(ms * 1000); }
int main(void) {
    doze(30);
    return skip("abcdef", 2) != 4; }"""


def test_results_times_and_call_sites():
    app = compile_text("gcc", "app.c", WRAPPERS)
    outcome = fold(*monitors("dump", "latency", "call_site_coverage"), app)
    assert [row for row in events(outcome, "port", "procedure", "args") if row[0] == "exit"][
        1:3
    ] == [
        ("exit", "measure", 'text = "cdef", return = 4'),
        ("exit", "skip", 'text = "abcdef", count = 2, return = 4'),
    ]
    [doze] = [row for row in outcome["results"]["latency"]["procedures"] if row["name"] == "doze"]
    assert doze["max_ns"] >= 30_000_000
    criteria = write("all", "*: fail")
    result = fold("-m", f"call_site_coverage:criteria={criteria}", app)["results"]
    assert {(row["name"], row["line"]) for row in result["call_site_coverage"]["missing"]} == {
        ("measure", 5),
        ("doze", 8),
        ("skip", 9),
    }
    assert fold("-m", "call_site_coverage", app)["results"]["call_site_coverage"]["missing"] == []


THROWER = """#include <execinfo.h>
[[gnu::noinline]] int thrower(int n)
    { void *frames[99]; if (n) throw backtrace(frames, 99); return n; }
[[gnu::noinline]] int second(int n) { return thrower(n + 1); }
[[gnu::noinline]] int first(int n) { return second(n + 1); }
[[gnu::noinline]] int after(int n) { return n < 4; }
extern "C" int attempt(int n)
    { try { return first(n); } catch (int frames) { return after(frames); } }
int main(int argc, char **) { return attempt(argc); }"""


@COMPILERS
@pytest.mark.parametrize("unwinder", ["-shared-libgcc", "-static", "-l:libunwind.so.8"])
def test_exceptions_pass_through(compiler, unwinder):
    app = compile_text(compiler, "app.cc", THROWER, "-fno-inline", "-Wl,--no-as-needed", unwinder)
    assert events(fold("-m", "dump", "--skip", "main", app), "port", "procedure")[4:8] == [
        ("exception", "thrower"),
        ("exception", "second"),
        ("exception", "first"),
        ("call", "after"),
    ]


def test_an_unwinder_that_comes_with_a_plugin():
    plugin = """extern "C" int run(int (*relay)(int (*)(int), int)) {
        try { return relay([](int n) -> int { throw n; }, 6); } catch (int n) { return n; } }"""
    foldt("c++", "-O2", "-shared", "-fPIC", write("plugin.cc", plugin), "-o", "plugin.so")
    host = """#include <dlfcn.h>
        int relay(int (*f)(int), int n) { return f(n + 1); }
        int main(void) { int (*run)(void *) = dlsym(dlopen("./plugin.so", RTLD_NOW), "run");
            return run(relay) != 7; }"""
    outcome = fold("-m", "count_ports", compile_text("gcc", "app.c", host))
    assert ports(outcome) == {"call": 4, "exit": 2, "exception": 2}


def test_a_debugger_sees_past_the_stub():
    text = """#include <stdlib.h>
        __attribute__((noipa)) int die(int n) { if (n) abort(); return n; }
        __attribute__((noipa)) int relay(int n) { return die(n + 1); }
        int main(int argc, char **argv) { return relay(argc) + 1; }"""
    gdb = ("gdb", "-batch", "-ex", "run", "-ex", "bt", compile_text("gcc", "app.c", text))
    frames = [line for line in foldt("run", "--", *gdb).stdout.splitlines() if line[:1] == "#"]
    assert "foldt_tail_call_stubs" in frames[-2] and " main (argc=" in frames[-1]


def test_more_callers_than_stubs_are_told_of():
    write("callers.c", "int relay(int);\nint all(int n) {" + "n = relay(n);" * 3000 + "return n; }")
    command("gcc", "-c", "callers.c")
    text = """__attribute__((noipa)) int leaf(int n) { return n + 1; }
        int relay(int n) { return leaf(n); }
        int all(int); int main(void) { return all(0) != 3000; }"""
    outcome = fold(
        "-m", "calls", "-m", "count_ports", compile_text("gcc", "a.c", text, "callers.o")
    )
    assert calls(outcome) == {"main": 1, "relay": 3000, "leaf": 3000}
    assert ports(outcome) == {"call": 6001, "exit": 6001}
    assert "-fno-optimize-sibling-calls" in outcome["warnings"][0]
