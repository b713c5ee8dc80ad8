"""Each usual linker, option and wrapper of compilers works, or is refused with its cause."""

import os
import shutil
import struct
from pathlib import Path

import pytest
from puppets import DORMANT, attached, running, tell
from support import (
    EXAMPLES,
    FOLDT,
    PROGRAMS,
    ROOT,
    arcs,
    calls,
    check_exact,
    command,
    events,
    fold,
    foldt,
    outcomes,
    ports,
    refusal,
    write,
)

COMPILERS = pytest.mark.parametrize("compiler", ["gcc", "clang"])

TWINS = """int n;
__attribute__((noinline)) void open_door(void) { n++; }
__attribute__((noinline)) void shut_door(void) { n++; }
int main(void) { for (volatile int i = 0; i < 3; i++) open_door(); shut_door(); return n - 4; }"""
TWIN_ARCS = {("user", "main"): 1, ("main", "open_door"): 3, ("main", "shut_door"): 1}


def cc(compiler, *words, **options):
    return foldt("cc", *words, env={"FOLDT_CC": compiler}, **options)


def check_twins(compiler, *options):
    cc(compiler, "-O2", write("app.c", TWINS), "-o", "app", *options)
    outcome = fold("-m", "call_graph", "./app")
    assert arcs(outcome) == TWIN_ARCS and outcome["events"] == 10 and "warnings" not in outcome


@COMPILERS
@pytest.mark.parametrize(
    "options",
    [
        "-fuse-ld=mold",
        "-fuse-ld=mold -static -ffunction-sections -Wl,--gc-sections",
        "-fuse-ld=lld",
        "-masm=intel",
        "-gsplit-dwarf",
        "-gdwarf-4 -pipe -gz",
        "-fno-asynchronous-unwind-tables -fno-unwind-tables -fno-dwarf2-cfi-asm",
        "-fno-integrated-as",
        "-save-temps",
        "-fstack-protector-all -fno-omit-frame-pointer",
    ],
)
def test_options(program, compiler, options):
    options = [word for word in options.split() if compiler == "clang" or "integrated" not in word]
    check_exact("--", program("tails.c", *options, compiler=compiler), 30)


@COMPILERS
@pytest.mark.parametrize("options", ["-fuse-ld=mold", "-fno-asynchronous-unwind-tables"])
def test_they_can_be_attached_to(program, compiler, options):
    with running(program("puppet.c", options, compiler=compiler)) as puppet:
        assert tell(puppet) == DORMANT
        with attached(puppet, "-m", "call_graph"):
            tell(puppet, "rare")
    assert ("user", "rare") not in arcs(outcomes()[0]) and outcomes()[0]["lost"] == 0
    assert sum(n for (_, name), n in arcs(outcomes()[0]).items() if name == "rare") == 1


@pytest.mark.parametrize(
    "compiler, linker, folding",
    [
        ("gcc", "lld", "-Wl,--icf=all"),
        ("gcc", "gold", "-Wl,-O2,--icf=safe"),
        ("clang", "lld", "-Wl,--icf=safe"),
        ("clang", "mold", "-Xlinker --icf=all"),
    ],
)
def test_identical_code_is_not_folded(compiler, linker, folding):
    check_twins(compiler, "-ffunction-sections", f"-fuse-ld={linker}", *folding.split())


@COMPILERS
@pytest.mark.parametrize("partial", ["-r", "-Wl,-r", "-Xlinker --relocatable"])
def test_a_partial_link(compiler, partial):
    cc(compiler, "-O2", *partial.split(), "-nostdlib", "-no-pie", PROGRAMS / "tails.c", "-o", "x.o")
    cc(compiler, "x.o", "-o", "app")
    check_exact("--", "./app", 5)


@COMPILERS
def test_intel_syntax_with_probes_and_inline_assembly(compiler):
    cc(compiler, "-O2", "-masm=intel", "--trace=probes", EXAMPLES / "queens.c", "-o", "queens")
    assert fold("./queens")["events"] == 698
    nested = "int inner(int n) { return n + argc; }" if compiler == "gcc" else ""
    text = f"""int si; int inner(int n);
        int main(int argc, char **argv) {{ {nested} int n;
            __asm__("mov %0, 7" : "=r"(n));
            return {"inner(n) - 8" if nested else "n - 7 + si"}; }}"""
    cc(
        compiler,
        "-masm=intel",
        write("app.c", text.replace("int si;", "" if nested else "int si;")),
    )
    assert fold("./a.out")["events"] == (4 if nested else 2)


@COMPILERS
def test_gprof_works_beside(compiler):
    check_twins(compiler, "-pg")
    rows = [line.split() for line in command("gprof", "-bp", "app").stdout.splitlines()]
    assert {row[-1]: row[3] for row in rows if row and "door" in row[-1]} == {
        "open_door": "3",
        "shut_door": "1",
    }


OWN_HOOKS = """#include <unistd.h>
void __cyg_profile_func_enter(void *function, void *caller) { (void)!write(1, ">", 1); }
void __cyg_profile_func_exit(void *function, void *caller) { (void)!write(1, "<", 1); }"""


@COMPILERS
@pytest.mark.parametrize("hooks", [None, "hooks.o", "./libhooks.so"])
def test_the_users_own_hooks(compiler, hooks):
    command("gcc", "-c", "-fPIC", write("hooks.c", OWN_HOOKS))
    command("gcc", "-shared", "hooks.o", "-o", "libhooks.so")
    check_twins(
        compiler, "-finstrument-functions", *(["-Wl,--no-as-needed", hooks] if hooks else [])
    )
    assert foldt("run", "./app").stdout == (">><><><><<" if hooks else "")


def test_hooks_serve_under_clangs_lto(program):
    built = program("machine.c", "-flto", "-fuse-ld=gold", compiler="clang")
    assert set(ports(fold("-m", "count_ports", built, 1_000_000)).values()) == {1_000_002}
    words = ("cc", "-flto", "-finstrument-functions", PROGRAMS / "tiny.c")
    assert "leave out either" in refusal(*words, env={"FOLDT_CC": "clang"})


@COMPILERS
def test_split_debug_information(compiler):
    text = "int twice(int n) {\n return 2 * n; }\nint main(void) { return twice(21) - 42; }"
    cc(compiler, "-gsplit-dwarf", "-c", write("app.c", text))
    cc(compiler, "app.o", "-o", "app")
    shown = events(fold("-m", "dump", "--only", "twice", "./app"), "args")
    assert shown[0] == ("n = 21",)
    result = fold("-m", f"predicate_coverage:criteria={write('all', '*: fail')}", "./app")
    rows = result["results"]["predicate_coverage"]["missing"]
    assert {(row["name"], row["file"], row["line"]) for row in rows} == {
        ("twice", str(Path("app.c").resolve()), 1),
        ("main", str(Path("app.c").resolve()), 3),
    }


NAKED = """#include <stdio.h>
__attribute__((naked, noinline)) long triple(long n) { __asm__("lea (%rdi,%rdi,2), %rax; ret"); }
__attribute__((naked, noinline)) void *whence(void) { __asm__("mov (%rsp), %rax; ret"); }
__attribute__((naked, noinline)) long relay(long n) { __asm__("jmp triple"); }
__attribute__((noinline)) void plain(void) { __asm__(""); }
int main(void) {
    long sum = 0;
    for (int i = 0; i < 4; i++) { sum += triple(i) + relay(1); plain(); }
    printf("%ld %d\\n", sum, (unsigned long)((char *)whence() - (char *)main) < 1000);
}"""


@pytest.mark.parametrize("trace", ["calls", "blocks"])
def test_naked_functions(toolchain, trace):
    cc(*toolchain, f"--trace={trace}", write("app.c", NAKED), "-o", "app")
    words = ("run", "-m", "call_graph", "-m", "count_ports", "-o", "out.json", "./app")
    assert command("./app").stdout == foldt(*words).stdout == "30 1\n"
    [outcome] = outcomes()
    counts = {"triple": 8, "relay": 4, "plain": 4, "whence": 1}
    assert arcs(outcome) == {("user", "main"): 1, **{("main", f): n for f, n in counts.items()}}
    assert ports(outcome)["exit"] == 18 and "warnings" not in outcome


@COMPILERS
def test_assembly_files_and_errors_pass_through(compiler):
    write("seven.S", "#define N 7\n.globl seven\nseven: mov $N, %eax\n ret\n")
    write("main.c", "int seven(void); int main(void) { return seven() - 7; }")
    cc(compiler, "-O2", "-S", "main.c")
    cc(compiler, "-Wa,--noexecstack", "seven.S", "main.s", "-o", "app")
    assert ports(fold("-m", "count_ports", "./app")) == {"call": 1, "exit": 1}
    failed = cc(compiler, write("bad.c", 'int main(void) { __asm__("bogus"); }'), status=1)
    assert "bogus" in failed.stderr


def test_musl_is_refused():
    assert "needs glibc" in refusal("cc", PROGRAMS / "tiny.c", env={"FOLDT_CC": "musl-gcc"})


@pytest.mark.parametrize("mode", [{}, {"CCACHE_DEPEND": "1"}], ids=["direct", "depend"])
def test_ccache_notices_another_compiler(mode):
    write("app.c", "int main(void) { return __GNUC__; }")
    os.utime("app.c", (1, 1))
    env = {"CCACHE_DIR": os.path.abspath("cache"), **mode}
    for compiler in ["gcc", "clang", "clang-19", "gcc"]:
        command("ccache", f"{FOLDT}-cc", "-MD", "-c", "app.c", env={**env, "FOLDT_CC": compiler})
        version = command(compiler, "-dumpversion").stdout.strip()
        assert version in command("readelf", "-p", ".comment", "app.o").stdout
    statistics = command("ccache", "--print-stats", env=env).stdout
    assert mode or "preprocessed_cache_hit\t1" in statistics


def test_ccache_beneath_foldt_cc():
    os.environ.update(CCACHE_DIR=os.path.abspath("cache"))
    for compiler in ["ccache clang", "ccache clang", "ccache gcc"]:
        cc(compiler, "-O2", "-c", PROGRAMS / "tails.c")
        cc(compiler, "tails.o", "-o", "app")
        check_exact("--", "./app", 5)


def test_foldt_builds_with_a_newer_clang():
    words = ("-Dwerror=true", "-Dtests=disabled", "-Doptimization=0", "-Ddebug=false")
    command("meson", "setup", "b", ROOT, *words, env={"CC": "clang-19"})
    command("ninja", "-C", "b", timeout=600)
    command("b/tools/foldt", "cc", "-O2", PROGRAMS / "tails.c", "-o", "app")
    check_exact("--", "./app", 5)
    command("b/tools/foldt", "run", "-o", "out.json", shutil.copy("app", "./copy"), 5)
    assert calls(outcomes()[0])["directly"] == 5


@COMPILERS
def test_a_library_that_the_plain_compiler_links_runs_and_is_told_of(compiler):
    library = "int inner(int); int outer(int n) { return inner(n + 1); }"
    cc(compiler, "-O2", "-fPIC", "-c", write("lib.c", library))
    command("gcc", "-shared", "lib.o", "-o", "lib.so")
    text = "int outer(int); int inner(int n) { return n; } int main(void) { return outer(-1); }"
    cc(compiler, write("app.c", text), "./lib.so", "-o", "app")
    outcome = fold("./app")
    assert calls(outcome) == {"main": 1, "inner": 1}
    [warning] = outcome["warnings"]
    assert "lib.so is not traced, as it was not linked by foldt cc" in warning
    command("gcc", "lib.o", "app.c", "-o", "plain")
    assert "no instrumented code" in refusal("run", "./plain")


@COMPILERS
def test_a_module_names_its_kind_of_site_and_an_unknown_one_is_refused(compiler):
    cc(compiler, write("app.c", TWINS), "-o", "app")
    image = Path("app").read_bytes()
    note = struct.pack("<3I8s", 6, 4, 4, b"foldt")
    kind, others = 8, {"gcc": [], "clang": [4]}[compiler]
    assert image.count(note) == 1 + len(others)
    assert all(image.count(note + bytes([1, each, 0, 0])) == 1 for each in [kind, *others])
    for content in (bytes([1, 99]), bytes([99, kind])):
        Path("app").write_bytes(image.replace(note + bytes([1, kind]), note + content))
        assert "was built by a newer foldt" in foldt("run", "./app", status=125).stderr
