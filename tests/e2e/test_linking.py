"""Libraries, linkers' options, the optimizer, build systems and other CPUs."""

import os
import shutil
from pathlib import Path

import pytest
from support import FOLDT, PROGRAMS, ROOT, calls, check_exact, command, fold, foldt, outcomes, write


def build_host(toolchain, bare, *library_options):
    compiler, level = toolchain
    os.mkdir("lib")
    for name in ["linked", "red", "tan"]:
        foldt(
            "cc",
            level,
            "-shared",
            "-fPIC",
            f"-DNAME={name}",
            "-Wl,--no-undefined",
            *library_options,
            PROGRAMS / "plugin.c",
            "-o",
            f"lib/lib{name}.so",
            env={"FOLDT_CC": compiler},
        )
    command(
        *([compiler, "-DBARE"] if bare else [FOLDT, "cc"]),
        level,
        PROGRAMS / "host.c",
        "-Llib",
        "-llinked",
        "-rdynamic",
        "-Wl,-rpath,$ORIGIN/lib",
        "-o",
        "host",
        env={"FOLDT_CC": compiler},
    )


@pytest.mark.parametrize("bare", [False, True], ids=["instrumented host", "bare host"])
def test_libraries(toolchain, bare):
    build_host(
        toolchain,
        bare,
        "-Wl,--version-script=" + write("exports", "{ global: *_entry; local: *; };"),
    )
    assert check_exact("--", "./host")["stdout"] == "done\n"


def test_call_sites_across_libraries():
    build_host(["gcc", "-O2"], False)
    result = fold("-m", "call_site_coverage:criteria=" + write("all", "*: fail"), "./host")[
        "results"
    ]["call_site_coverage"]
    assert {(row["name"], Path(row["file"]).name) for row in result["missing"]} == {
        ("red_run", "host.c"),
        ("tan_run", "host.c"),
        ("linked_run", "host.c"),
        ("back", "plugin.c"),
        ("leaf", "plugin.c"),
    }


def test_a_bare_host_that_unloads_every_library():
    foldt("cc", "-shared", "-fPIC", PROGRAMS / "plugin.c", "-o", "plugin.so")
    write(
        "host.c",
        """#include <dlfcn.h>
        #include <stdlib.h>
        int main(void) {
            for (int i = 0; i < 2000; i++) dlclose(dlopen("./plugin.so", RTLD_NOW));
            return system("test $(grep -c memfd:foldt /proc/$PPID/maps) -le 4") != 0;
        }""",
    )
    command("gcc", "host.c", "-o", "host")
    check_exact("--", "./host")


@pytest.mark.parametrize("linking", ["-pie", "-static", "-static-pie"])
def test_before_main_and_an_own_malloc(build, linking):
    done = foldt("run", "-o", "out.json", build("early.c", "-fno-builtin", linking))
    resolved, constructed, allocated = map(int, done.stdout.split()[1:])
    assert calls(outcomes()[0]) == {
        "resolver": resolved,
        "construct": constructed,
        "chosen": 1,
        "malloc": allocated,
        "main": 1,
    }


@pytest.mark.parametrize(
    "options",
    [
        ["-static"],
        ["-no-pie", "-fno-pie"],
        ["-fPIC", "-fuse-ld=gold"],
        ["-flto", "-fuse-ld=gold"],
        ["-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections"],
        ["-fsanitize=address"],
    ],
    ids=" ".join,
)
def test_linked_with(build, options):
    check_exact("--", build("threads.c", *options), 3, 3, 8)


@pytest.mark.parametrize("place", [".", ".debug"])
def test_a_separate_debug_file(build, place):
    os.makedirs(place, exist_ok=True)
    command("objcopy", "--only-keep-debug", build("threads.c"), f"{place}/app.debug")
    command(
        "objcopy",
        "--strip-all",
        f"--add-gnu-debuglink={place}/app.debug",
        build("threads.c"),
        "app",
    )
    check_exact("--", "./app", 1, 2, 3)


@pytest.mark.parametrize(
    "compiler, options",
    [
        *(
            (compiler, [level])
            for compiler in ["gcc", "clang"]
            for level in ["-O0", "-O1", "-O2", "-O3", "-Os"]
        ),
        ("gcc", ["-O3", "-fipa-cp", "-fipa-sra"]),
        ("gcc", ["-O3", "-fipa-cp", "-fipa-sra", "-g0"]),
        ("gcc", ["-O3", "-flto"]),
    ],
)
def test_the_optimizer(program, compiler, options):
    built = program("optimizer.c", *options, compiler=compiler)
    check_exact("--", built)
    assert "-fipa-cp" not in options or "cloned.constprop" in command("nm", built).stdout


def test_tail_calls_on_request_keep_their_counts():
    write(
        "app.c",
        """__attribute__((noipa)) long last(long a, long b, long c, long d, long e, long f) {
            return a + b + c + d + e + f; }
        long (*volatile next)(long, long, long, long, long, long) = last;
        __attribute__((noipa)) long first(long a, long b, long c, long d, long e, long f) {
            return next(f, e, d, c, b, a); }
        int main(void) { long sum = 0; for (int i = 0; i < 9999;
            i++) sum += first(1, 2, 3, 4, 5, 6); return sum != 9999 * 21; }""",
    )
    foldt("cc", "-O2", "-foptimize-sibling-calls", "app.c", "-o", "app")
    assert calls(fold("./app")) == {"main": 1, "first": 9999, "last": 9999}


BUILD_SYSTEMS = {
    "make": ({}, "make app"),
    "cmake": (
        {
            "CMakeLists.txt": "cmake_minimum_required(VERSION 3.16)\nproject(p C CXX)\n"
            "add_executable(app app.c)"
        },
        "cmake -B . && make",
    ),
    "meson": (
        {"meson.build": "project('p', 'c', 'cpp')\nexecutable('app', 'app.c')"},
        "meson setup b && ninja -C b && cp b/app .",
    ),
    "autoconf": (
        {
            "configure.ac": "AC_INIT([p], [1])\nAC_PROG_CC\nAC_CHECK_FUNCS([longjmp absent])\n"
            "AC_CONFIG_FILES([Makefile])\nAC_OUTPUT",
            "Makefile.in": "CC=@CC@\napp: app.c\n"
            "\techo @DEFS@ | grep -v ABSENT | grep -q LONGJMP && $(CC) @CFLAGS@ app.c -o app",
        },
        "autoconf && ./configure && make",
    ),
}


@pytest.mark.parametrize("system", BUILD_SYSTEMS)
@pytest.mark.parametrize("compilers", [("gcc", "g++"), ("clang", "clang++")])
def test_build_systems(system, compilers):
    files, script = BUILD_SYSTEMS[system]
    for name, text in files.items():
        write(name, text + "\n")
    shutil.copy(PROGRAMS / "tiny.c", "app.c")
    shutil.copy(PROGRAMS / "witness.h", ".")
    command(
        "sh",
        "-c",
        script,
        env={
            "CC": "foldt-cc",
            "CXX": "foldt-c++",
            "FOLDT_CC": compilers[0],
            "FOLDT_CXX": compilers[1],
            "PATH": f"{FOLDT.parent}:{os.environ['PATH']}",
        },
    )
    assert calls(fold("./app")) == {"once": 3, "main": 1, "twice": 1}


def test_a_real_cmake_project():
    """GoogleTest, as shared libraries, with a sample of its own."""
    env = {"CC": f"{FOLDT}-cc", "CXX": f"{FOLDT}-c++"}
    command(
        "cmake",
        "/usr/src/googletest",
        "-DBUILD_GMOCK=OFF",
        "-Dgtest_build_samples=ON",
        "-DBUILD_SHARED_LIBS=ON",
        env=env,
    )
    command("make", "sample1_unittest", env=env)
    words = ("googletest/sample1_unittest", "--gtest_print_time=0")
    alone = command(*words).stdout
    assert (
        foldt("run", "-o", "out.json", "--", *words).stdout == alone
        and "PASSED  ] 6 tests" in alone
    )
    [outcome] = outcomes()
    source = Path("/usr/src/googletest/googletest/samples/sample1_unittest.cc").read_text()
    checks = [line for line in source.splitlines() if line.lstrip().startswith("EXPECT_")]
    assert calls(outcome)["IsPrime"] == sum("IsPrime(" in line for line in checks)
    assert calls(outcome)["testing::TestInfo::Run"] == 6 and "warnings" not in outcome


@pytest.fixture(scope="module")
def aarch64(tmp_path_factory):
    """The environment in which foldt cc builds for it."""
    directory = tmp_path_factory.mktemp("aarch64")
    write(
        directory / "cross",
        "[binaries]\nc = 'aarch64-linux-gnu-gcc'\nar = 'aarch64-linux-gnu-ar'\n"
        "[host_machine]\nsystem = 'linux'\ncpu_family = 'aarch64'\ncpu = 'aarch64'\n"
        "endian = 'little'\n",
    )
    command(
        "meson",
        "setup",
        directory / "build",
        ROOT,
        "--cross-file",
        directory / "cross",
        "-Dconsumer=false",
        "-Dwerror=true",
    )
    command("ninja", "-C", directory / "build")
    return {
        "FOLDT_CC": "aarch64-linux-gnu-gcc",
        "FOLDT_PRODUCER": str(directory / "build" / "producer"),
    }


QEMU = ("qemu-aarch64", "-L", "/usr/aarch64-linux-gnu")


@pytest.mark.parametrize("level", ["-O0", "-O2"])
@pytest.mark.parametrize(
    "source, arguments",
    [
        ("threads.c", (20, 4, 9)),
        ("longjmps.c", ()),
        ("fibers.c", ()),
        ("signal_stacks.c", ()),
        ("optimizer.c", ()),
    ],
)
def test_the_portable_path(aarch64, level, source, arguments):
    foldt("cc", level, "-D_GNU_SOURCE", PROGRAMS / source, "-o", "app", env=aarch64)
    check_exact("--", *QEMU, "./app", *arguments)


def test_probes_on_the_portable_path(aarch64):
    foldt("cc", "-O2", "--trace=probes", ROOT / "examples" / "queens.c", "-o", "app", env=aarch64)
    outcome = fold("-m", "solutions", "--", *QEMU, "./app")
    assert outcome["events"] == 698 and "[1, 3, 5, 2, 4]" in str(outcome)


def test_targets_that_cannot_work():
    assert (
        "FOLDT_PRODUCER"
        in foldt(
            "cc", PROGRAMS / "tiny.c", env={"FOLDT_CC": "aarch64-linux-gnu-gcc"}, status=125
        ).stderr
    )
    assert "64-bit" in foldt("cc", "-m32", PROGRAMS / "tiny.c", status=125).stderr
