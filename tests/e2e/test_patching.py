"""-P on programs that were built plainly: the counts, the values and what is left alone."""

import re
import shutil
from collections import Counter
from pathlib import Path

import pytest
from support import (
    PROGRAMS,
    REFUSE,
    WORKLOADS,
    arcs,
    calls,
    check_exact,
    command,
    fold,
    foldt,
    monitors,
    outcomes,
    ports,
    read_witness,
    refusal,
    replay,
    write,
)
from test_duktape import CALLGRIND, callgrind_calls
from test_signals import MONITORS, check_storm

EVERY = ("-P", "*")
WITHOUT_SIZE = """_init _fini frame_dummy register_tm_clones deregister_tm_clones
    __do_global_dtors_aux""".split()


def patches(*words):
    """-P for each function that the program counts itself, and the program's plain output."""
    own = Path("plain witness").resolve()  # a daemon may write there later
    output = command(*words, env={"WITNESS": own}).stdout
    return [f"--patch={name}" for name in {name for _, name, _ in read_witness(own)}], output


def compile_c(name, text, *options):
    command("gcc", "-O2", "-D_GNU_SOURCE", write(f"{name}.c", text), "-o", name, *options)
    return Path(name).resolve()


@pytest.mark.parametrize(
    "source, arguments",
    [
        ("longjmps.c", ()),
        ("exceptions.cc", ()),
        ("thread_ends.c", ()),
        ("fibers.c", ()),
        ("signal_stacks.c", ()),
        ("threads.c", (20, 4, 9)),
        ("processes.c", ()),
        ("tails.c", (60,)),
    ],
)
def test_exact(stock, toolchain, source, arguments):
    compiler, level = toolchain
    words = stock(source, level, compiler=compiler), *arguments
    chosen, output = patches(*words)
    assert check_exact(*chosen, "--", *words, balanced=source != "processes.c")["stdout"] == output


@pytest.mark.parametrize(
    "options",
    [
        "-no-pie -fno-pie",
        "-fcf-protection",
        "-fuse-ld=lld",
        "-fuse-ld=mold",
        "-Os",
        "-static-libgcc -static-libstdc++",
    ],
)
def test_exact_however_it_is_linked(stock, options):
    built = stock("exceptions.cc", *options.split())
    check_exact(*patches(built)[0], "--", built)


@pytest.mark.parametrize(
    "more", ["-m latency", "-m solutions -m call_site_coverage", "--lockstep", "--on-full=spill"]
)
@pytest.mark.parametrize("words", [("tails.c", 60), ("exceptions.cc",)], ids=lambda words: words[0])
def test_exact_on_the_slow_paths(stock, words, more):
    words = stock(words[0], "-g"), *words[1:]
    check_exact(*patches(*words)[0], *more.split(), "--", *words)


@pytest.mark.parametrize("jump", [(), ("jump",)], ids=["returning", "jumping"])
@pytest.mark.parametrize("load", [(), ("--ring-size", "64K", "-m", f"{REFUSE}:spins=3")])
def test_a_storm_of_signals(stock, jump, load):
    storm = stock("storm.c"), 1000, 100, *jump
    check_storm(foldt("run", *MONITORS, *load, *EVERY, "--", *storm), 1000)


@pytest.mark.parametrize("more", [(), ("-m", "latency"), ("-m", "solutions")])
def test_registers_and_errno(stock, toolchain, more):
    compiler, level = toolchain
    words = (
        *(f"--skip={name}" for name in ["check", "check_vectors", "main", "*cpu*"]),
        "--",
        stock("registers.c", level, "-g", compiler=compiler),
    )
    done = foldt("run", "-m", "count_ports", *more, "-o", "out.json", *EVERY, *words)
    assert ports(outcomes()[0]) == {"call": int(done.stdout), "exit": int(done.stdout)}


def unpatched(outcome):
    return {row["reason"]: row["functions"] for row in outcome["stats"]["unpatched"]}


@pytest.mark.parametrize("more", [(), ("-m", "latency")], ids=["quick", "slow"])
def test_first_instructions_of_every_kind(stock, more):
    built = stock("prologues.c")
    plain = command(built).stdout
    done = foldt("run", *EVERY, "-m", "calls", *more, "--stats", "-o", "out.json", "--", built)
    [outcome] = outcomes()
    moved = {name: count for name, count in calls(outcome).items() if name.startswith("moved_")}
    assert done.stdout == plain == "ok\n" and set(moved.values()) == {3000}
    assert moved.keys() == set(re.findall(r" (moved_\w+)", command("nm", built).stdout))
    assert not [name for name in calls(outcome) if name.startswith("left_")]
    assert unpatched(outcome) == {
        "a branch leads into its first five bytes": 2,
        "it has no unwind table": 1,
        "it is not entered by a call": 1,
        "it is too short for a jump": 1,
        "it loops back to its first instruction": 1,
        "it reads its own return address": 2,
        "one of its first instructions cannot be moved": 2,
    }
    assert "9 of the " in outcome["warnings"][0]


def test_a_function_that_is_named_gets_its_reason(stock):
    done = foldt("run", "-P", "left_loop", "-P", "main", "-P", "mian", "--", stock("prologues.c"))
    assert "left_loop is not traced, as it loops back to its first instruction" in done.stderr
    assert "-P mian has matched no function" in done.stderr


def count_with_both(*words):
    """foldt's outcome, callgrind's counts by symbol, and how many functions were left alone."""
    done = foldt("run", *EVERY, "--stats", "-o", "out.json", "--", *words)
    [outcome] = outcomes()
    [patched] = [row["functions"] for row in outcome["stats"]["modules"]]
    left = sum(unpatched(outcome).values())
    assert done.stdout == command(*CALLGRIND, *words).stdout != ""
    assert patched >= 0.95 * (patched + left)
    counts = callgrind_calls("counts", words[0])
    return outcome, {name: counts[name] for name in counts.keys() - {None, *WITHOUT_SIZE}}, left


def test_duktape_against_callgrind(stock):
    # Two runs make the same calls only if the hashes and the random numbers have the same seeds.
    text = Path("/usr/share/duktape/duktape.c").read_text()
    write("duktape.c", re.sub(r"(res->(hash_seed|rnd_state\S*) \^?= )[^;]*;", r"\1 1;", text))
    duk = stock(WORKLOADS / "duk.c", "-I/usr/share/duktape", Path("duktape.c").resolve(), "-lm")
    outcome, expected, left = count_with_both(duk, WORKLOADS / "mixed.js", 1)
    counts = Counter()
    for name, count in calls(outcome).items():
        counts[name.removesuffix(".part")] += count
    assert len(counts) > 200 and counts == {name: expected[name] for name in counts}
    assert len(expected) - len(counts) <= left


def test_json_against_callgrind(stock):
    """The names differ in form, so only the counts are compared."""
    outcome, expected, left = count_with_both(
        stock(WORKLOADS / "json.cc", "-fno-partial-inlining"), 1
    )
    ours = Counter(row["calls"] for row in outcome["results"]["calls"]["procedures"])
    theirs = Counter(expected.values())
    assert ours.total() > 20 and ours <= theirs and theirs.total() - ours.total() <= left


def test_values_from_debug_information(stock):
    text = """struct request { const char *method; int size; };
        long served;
        __attribute__((noipa)) int serve(struct request *request, int *code)
        { *code = 200 + request->size; served++; return -request->size; }
        int main(void) { int code; for (int i = 1; i < 3; i++)
            serve(&(struct request){"GET", i}, &code); }"""
    script = "exit:serve { print(request->method, *code, served, retval); }"
    done = foldt("run", "-P", "serve", "-e", script, "--", compile_c("app", text, "-g"))
    assert [line.split() for line in done.stderr.splitlines()[1:3]] == [
        ["GET", "201", "1", "-1"],
        ["GET", "202", "2", "-2"],
    ]
    script = "exit:serve { @ = sum(arg1 > 0); @low = sum(retval & 0xff); }"
    done = foldt("run", "-P", "serve", "-e", script, "--", compile_c("app", text))
    assert done.stderr.split()[1:5] == ["value:", "2", "low:", str(0xFF + 0xFE)]
    done = foldt("run", *EVERY, "-e", "call:serve { print(code); }", "./app", status=125)
    assert "only arg0 to arg5" in done.stderr and "events" not in done.stderr


def test_symbols_from_a_debug_file(stock):
    command("objcopy", "--only-keep-debug", stock("tiny.c", "-g"), "app.debug")
    command("objcopy", "-S", "--add-gnu-debuglink=app.debug", stock("tiny.c", "-g"), "app")
    assert calls(fold(*EVERY, "./app")) == calls(fold(*EVERY, stock("tiny.c", "-g")))
    Path("app.debug").unlink()
    assert "try --libcalls" in foldt("run", *EVERY, "./app", status=125).stderr


def test_rust_names():
    text = """#define AS(name) __asm__(name) __attribute__((noipa))
        void old(void) AS("_ZN4shop4cart5total17h0123456789abcdefE");
        void new(void) AS("_RNvNtCs1234_4shop4cart3add");
        volatile int n; void old(void) { n++; } void new(void) { n--; }
        int main(void) { old(); new(); new(); }"""
    outcome = fold("-P", "shop::cart::*", compile_c("app", text))
    assert calls(outcome) == {"shop::cart::total": 1, "shop::cart::add": 2}


def test_a_recording_replays(stock):
    words = (stock("exceptions.cc", "-g"),)
    every = monitors("calls", "call_graph", "latency", "solutions", "count_ports")
    live = fold(*every, *patches(*words)[0], "--libcalls", "--spill", "t.foldt", "--", *words)
    assert replay(*every, "t.foldt") == live and ports(live)["exception"] > 0
    foldt("record", "-o", "r.foldt", *EVERY, "--", stock("tiny.c"))
    assert calls(replay("r.foldt")) == calls(fold(*EVERY, "--calls-only", stock("tiny.c")))


def test_the_shell(stock):
    done = foldt("shell", *EVERY, "--", stock("tiny.c"), input="fold calls\n")
    assert re.search(r"main +1 ", done.stdout)


def test_a_halt_comes_before_the_call():
    text = """#include <unistd.h>
        int main(void) { unlink("other"); unlink("precious"); }"""
    script = 'call:unlink@libc /path == "precious"/ { fail("no"); }'
    words = "--sync-at", "unlink", "-e", script, compile_c("app", text)
    write("other", ""), write("precious", "")
    foldt("run", *words, status=123)
    assert Path("precious").exists() and not Path("other").exists()


LIBRARY = """__attribute__((noipa)) int inner(int x) { return x * x + 1; }
    __attribute__((noipa)) int work(int x) { return inner(x + 2); }"""


def test_libraries_that_come_and_go():
    Path("lib").mkdir()
    compile_c("lib/libwork.so.1", LIBRARY, "-shared", "-fPIC")
    text = """#include <dlfcn.h>
        #include <stdio.h>
        __attribute__((noipa)) void *load(void) { return dlopen("libwork.so.1", RTLD_NOW); }
        __attribute__((noipa)) void *next(void) { return dlsym(RTLD_NEXT, "longjmp"); }
        int main(void) { int sum = 0; for (int i = 0; i < 5000; i++) { void *library = load();
            sum += ((int (*)(int))dlsym(library, "work"))(0); dlclose(library); }
            printf("%d %d\\n", sum, next() == dlsym(RTLD_DEFAULT, "longjmp")); }"""
    app = compile_c("app", text, "-Wl,-rpath,$ORIGIN/lib,--enable-new-dtags")
    words = *EVERY, "-P", "*@libwork", "--libcalls", *monitors("call_graph", "count_ports")
    assert foldt("run", *words, "-o", "out.json", app).stdout == "25000 1\n"
    [outcome] = outcomes()
    assert arcs(outcome)["work", "inner"] == arcs(outcome)["load", "dlopen"] == 5000
    assert ports(outcome)["call"] == ports(outcome)["exit"]


def test_built_and_patched_code_mix():
    foldt("cc", "-O2", "-shared", "-fPIC", write("work.c", LIBRARY), "-o", "libwork.so")
    text = """int work(int); __attribute__((noipa)) int outer(int x) { return work(x + 1); }
        int main(void) { return outer(0) + outer(0) - 20; }"""
    options = "-L.", "-lwork", "-Wl,-rpath,$ORIGIN"
    words = *monitors("call_graph", "count_ports"), "./app"
    compile_c("app", text, *options)
    expected = {
        ("user", "main"): 1,
        ("main", "outer"): 2,
        ("outer", "work"): 2,
        ("work", "inner"): 2,
    }
    outcome = fold("-P", "*@*work*", *EVERY, *words)
    assert arcs(outcome) == expected and ports(outcome) == {"call": 7, "exit": 7}
    compile_c("libwork.so", LIBRARY, "-shared", "-fPIC")
    foldt("cc", "-O2", "app.c", "-o", "app", *options)
    outcome = fold("-P", "*@libwork", *words)
    assert arcs(outcome) == expected and ports(outcome) == {"call": 7, "exit": 7}


@pytest.mark.parametrize("source", ["fibers.c", "longjmps.c", "exceptions.cc"])
def test_a_built_program_stays_exact_beside_the_patcher(program, source):
    check_exact("-P", "a64l@libc", "--", program(source))


def test_generated_code_finds_its_own_return_addresses():
    """As a runtime's collector does, from a function that its generated code has called."""
    text = r"""#include <string.h>
        #include <sys/mman.h>
        /* push %rax; lea -8(%rsp), %rsi; call *%rdi; pop %rdx; ret */
        __asm__("builtin: .byte 0x50, 0x48, 0x8d, 0x74, 0x24, 0xf8, 0xff, 0xd7, 0x5a, 0xc3");
        extern char builtin[]; volatile int n;
        __attribute__((noipa)) char *collect(void *self, char **slot) { n++; return *slot; }
        static int is_lost(char *code) { return ((char *(*)(void *))code)(collect) != code + 8; }
        int main(void) { char *copy = mmap(0, 4096, 7, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
            memcpy(copy, builtin, 10); int lost = 0;
            for (int i = 0; i < 100; i++) lost |= is_lost(builtin) | is_lost(copy);
            return lost; }"""
    outcome = fold("-P", "collect", "-m", "count_ports", compile_c("app", text))
    assert ports(outcome) == {"call": 200, "exit": 200}
    assert "a function that generated code has called" in outcome["warnings"][0]


def test_the_program_outlives_foldt():
    text = """#include <signal.h>
        #include <stdio.h>
        #include <unistd.h>
        __attribute__((noipa)) long step(long x) { return 3 * x + 1; }
        int main(void) { long sum = 0; for (long i = 0; i < 20000000; i++) {
            if (i == 1000) kill(getppid(), SIGKILL); sum += step(i); }
            printf("%ld\\n", sum); fflush(stdout); execlp("env", "env", NULL); }"""
    done = foldt("run", *EVERY, "--libcalls", compile_c("app", text), status=-9)
    assert done.stdout.split()[0] == str(sum(range(1, 60000000, 3)))
    assert "PATH=" in done.stdout and "LD_PRELOAD" not in done.stdout


def test_what_cannot_be_served_is_refused(stock):
    def why(path):
        return refusal("run", *EVERY, "--", path)

    assert "linked statically" in why(stock("tiny.c", "-static"))
    assert "linked statically" in why(stock("tiny.c", "-static-pie"))
    assert "sanitizer" in why(stock("tiny.c", "-fsanitize=address"))
    assert "sanitizer" in why(stock("tiny.c", "-fsanitize=address", compiler="clang"))
    ocaml = compile_c("ocaml", "void caml_call_gc(void) {} int main(void) {}", "-rdynamic")
    assert "OCaml's runtime" in why(ocaml)
    assert "Go's runtime" in why(shutil.which("go"))
    command("musl-gcc", "-D_GNU_SOURCE", PROGRAMS / "tiny.c", "-o", "musl")
    assert "does not use glibc" in why("./musl")
    command("as", "--32", write("small.s", ".globl _start\n_start: hlt\n"), "-o", "small.o")
    command("ld", "-m", "elf_i386", "small.o", "-o", "small")
    assert "not 64-bit x86" in why("./small")
    Path(write("script", f"#! {stock('tiny.c', '-static')} -x\n")).chmod(0o755)
    assert "linked statically" in why("./script")
    assert "GLOB@FILE" in refusal("run", "-P", "f@", stock("tiny.c"))
    assert "--duty" in refusal("run", *EVERY, "--duty", "1s/2s", stock("tiny.c"))


def test_a_child_that_cannot_be_served_is_named(stock):
    static = stock("tiny.c", "-static")
    outcome = fold("--libcalls", "--", "sh", "-c", f"{static}; {static}")
    assert outcome["warnings"] == [
        f"{static} is not patched: it is linked statically; link it dynamically, or build it with "
        '"foldt cc"'
    ]


def test_heap_and_locks_need_no_relinking(stock, program):
    patched = fold("-P", "trade", "-P", "leak", "-m", "heap", stock("leaky.c"))["results"]["heap"]
    built = fold("-m", "heap", program("leaky.c", "--with=heap"))["results"]["heap"]
    assert patched["leaks"] == [{"stack": "trade > leak", "blocks": 12, "bytes": 4 * 1307}]
    for key in "allocations", "leaked_bytes", "leaked_blocks", "double_frees":
        assert patched[key] == built[key]
    words = "run", *EVERY, "-m", "lock_order", stock("locks.c")
    foldt(*words, "ab", "ab")
    assert "deadlock" in foldt(*words, "ab", "ba", status=123).stderr


def test_heap_where_a_fixed_executable_takes_the_address_of_malloc():
    text = """#include <stdlib.h>
        void *(*volatile allocate)(size_t);
        int main(void) { allocate = malloc; return !allocate(77); }"""
    app = compile_c("app", text, "-no-pie", "-fno-pie")
    heap = fold(*EVERY, "-m", "heap", app)["results"]["heap"]
    assert heap["leaks"] == [{"stack": "main", "blocks": 1, "bytes": 77}]


def test_backtrace_sees_through_the_stubs():
    text = """#include <execinfo.h>
        #include <stdlib.h>
        __attribute__((noipa)) int deep(int n) { void *calls[64];
            if (n == 0) backtrace_symbols_fd(calls, backtrace(calls, 64), 1), abort();
            int result = deep(n - 1); __asm__ volatile("" : "+r"(result)); return result; }
        int main(void) { return deep(3) + 1; }"""
    app = compile_c("app", text, "-rdynamic", "-fno-reorder-blocks-and-partition")
    done = foldt("run", *EVERY, "-o", "out.json", "prlimit", "--core=0", app, status=134)
    assert re.findall(r"\((deep|main)\+", done.stdout) == ["deep"] * 4 + ["main"]
    assert [row["stack"] for row in outcomes()[0]["final_stacks"]] == [["main"] + ["deep"] * 4]


def test_where_code_may_not_change():
    text = """#include <sys/prctl.h>
        #include <unistd.h>
        int main(int count, char **words) { if (count > 1) return 7;
            enum { SET_MDWE = 65 };
            return prctl(SET_MDWE, 1, 0, 0, 0) ? 9 : execl(*words, "app", "x", NULL); }"""
    app = compile_c("app", text)
    if command(app, status=None).returncode == 9:
        pytest.skip("this kernel cannot forbid writable code")
    outcome = fold(*EVERY, app, status=7)
    assert outcome["warnings"] == [f"{app} is not patched: Permission denied"]
