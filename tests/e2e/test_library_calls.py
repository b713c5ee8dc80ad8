"""--libcalls, and Debian's own programs."""

import os
import random
import re
import shutil
from pathlib import Path

import pytest
from support import (
    FOLDT,
    arcs,
    calls,
    command,
    fold,
    foldt,
    hosts_libfoldt,
    outcomes,
    ports,
    refusal,
    write,
)

CALLER = """#include <fcntl.h>
    #include <math.h>
    #include <stdlib.h>
    #include <unistd.h>
    __attribute__((noinline)) int wrapper(const char *text) { return atoi(text); }
    int main(int count, char **words) { int sum = 0;
        for (int i = 0; i < 3000; i++) sum += wrapper(words[1]) + getpid() * 0;
        close(open("/no/such/file", O_RDONLY)); return sum + (int)pow(count, 0.5) - 3001; }"""


def caller(*options, compiler="gcc"):
    words = "-O2", "-fno-builtin", "-D__NO_INLINE__", write("app.c", CALLER), "-lm"
    command(compiler, *words, "-o", "app", *options)
    return "./app", 1


@pytest.mark.parametrize(
    "options",
    [
        "-Wl,-z,lazy",
        "-Wl,-z,now",
        "-fno-plt",
        "-no-pie -fno-pie",
        "-fcf-protection -Wl,-z,ibtplt",
        "-fuse-ld=lld",
        "-fuse-ld=mold",
    ],
)
def test_each_way_of_binding(options):
    words = "--libcalls", "-P", "main", "-P", "wrapper", "--skip", "__cxa_finalize"
    outcome = fold(*words, "-m", "call_graph", "-m", "count_ports", *caller(*options.split()))
    assert arcs(outcome) == {
        ("user", "main"): 1,
        ("main", "wrapper"): 3000,
        ("wrapper", "atoi"): 3000,
        ("main", "getpid"): 3000,
        ("main", "open"): 1,
        ("main", "close"): 1,
        ("main", "pow"): 1,
    }
    assert ports(outcome) == {"call": 9004, "exit": 9004}
    assert "through a register" not in str(outcome.get("warnings"))


def test_calls_through_a_register_get_a_warning():
    words = caller("-fno-plt", compiler="clang")
    [warning] = fold("--libcalls", *words)["warnings"]
    assert "calls getpid through a register" in warning
    assert calls(fold("-P", "getpid@libc", *words)) == {"getpid": 3000}


def test_the_c_library_has_its_types():
    def printed(script):
        return foldt("run", "--libcalls", "-e", script, *caller()).stderr.splitlines()[1].split()

    assert printed("exit:open { print(path, flags, retval); }") == ["/no/such/file", "0", "-1"]
    assert printed("exit:pow { print(x, y, retval); }") == ["2", "0.5", "1.414213562"]
    done = foldt("run", "--libcalls", "-e", "call:open { print(name); }", *caller(), status=125)
    assert "int open(char *path, int flags)" in done.stderr and "events" not in done.stderr


def test_a_script_patches_what_it_names():
    outcome = fold("-e", "call:atoi@libc { @[text] = count(); }", *caller())
    [table] = [rows for rows in outcome["results"]["script"].values() if isinstance(rows, list)]
    assert [list(row.values()) for row in table] == [["1", 3000]]


def test_sort_against_ltrace():
    numbers = random.Random(1).sample(range(10**6), 400)
    words = "sort", "--parallel=1", "-S1M", write("lines", "".join(f"{n}\n" for n in numbers))
    plain = command("ltrace", "-c", "-o", "table", *words).stdout
    rows = re.findall(r"(?m)^ *[\d.]+ +[\d.]+ +\d+ +(\d+) (\w+)$", Path("table").read_text())
    expected = {name: int(count) for count, name in rows}
    done = foldt("run", "--libcalls", "-o", "out.json", "--", *words)
    assert done.stdout == plain and len(expected) > 20
    # ltrace misses the functions whose addresses are taken too, such as malloc.
    relocations = command("readelf", "-rW", shutil.which("sort")).stdout
    missed = re.findall(r"GLOB_DAT +\w+ (\w+)", relocations)
    counts = calls(outcomes()[0])
    assert {name: counts[name] for name in counts.keys() - missed} == expected
    assert counts["malloc"] > 0


PYTHON = """import hashlib, os, sqlite3, subprocess, sys, threading
print(sqlite3.connect(":memory:").execute("select 6 * 7").fetchall(), flush=True)
thread = threading.Thread(target=print, args=[hashlib.sha256(b"a").hexdigest()])
thread.start(), thread.join(), sys.stdout.flush()
subprocess.run(["echo", "child"]), os.system("env | sort | grep -v ^_=")
sys.exit(3)"""
COMMANDS = {
    "sort": ("sort", "-R", "--random-source=/etc/passwd", "/etc/passwd", "/no/such/file"),
    "git": ("git", "diff", "--no-index", "/etc/passwd", "/etc/group"),
    "sqlite3": (
        "sqlite3",
        ":memory:",
        "select sum(value * value) from generate_series(1, 9999); oops",
    ),
    "python3": ("/usr/bin/python3", "-c", PYTHON),
}


@pytest.mark.parametrize("how", ["--libcalls", "--patch=*@*", "--patch=* --patch=malloc@libc"])
@pytest.mark.parametrize("name", COMMANDS)
def test_debians_programs_are_unchanged(name, how):
    plain = command(*COMMANDS[name], status=None)
    done = foldt(
        "run", *how.split(), "-o", "out.json", "--", *COMMANDS[name], status=plain.returncode
    )
    own_lines = [line for line in done.stderr.splitlines() if not line.startswith("foldt: ")]
    assert (done.stdout, own_lines) == (plain.stdout, plain.stderr.splitlines())
    assert plain.returncode != 0 and outcomes()[0]["events"] > 10 and outcomes()[0]["lost"] == 0


@pytest.mark.parametrize(
    "more",
    [
        {},
        pytest.param({"LD_PRELOAD": "libm.so.6"}, marks=hosts_libfoldt),
        {f"V{i}": "x" for i in range(5000)},
    ],
    ids=["plain", "preload", "large"],
)
def test_the_environment_is_unchanged_through_execs(more):
    words = "sh", "-c", "env; env -i A=1 env; grep -c libm.so /proc/self/maps; true"
    plain = command(*words, env=more).stdout
    assert foldt("run", "--libcalls", "-o", "out.json", *words, env=more).stdout == plain
    assert calls(outcomes()[0])["execvp"] == 1


def test_each_way_of_executing():
    text = """#include <fcntl.h>
        #include <spawn.h>
        #include <stdlib.h>
        #include <sys/wait.h>
        #include <unistd.h>
        __attribute__((noipa)) int in_child(int x) { return x * 7 - 14; }
        int main(int count, char **own) { char *words[] = {"./app", "x", NULL}; pid_t child;
            if (count > 1) return in_child(count);
            if (system("./app x") || posix_spawn(&child, "app", 0, 0, words, environ)) return 1;
            if (!vfork()) execv("app", words), _exit(1);
            if (!fork()) fexecve(open("app", O_RDONLY), words, environ), _exit(1);
            if (!fork()) execveat(open(".", O_RDONLY), "app", words, environ, 0), _exit(1);
            while (wait(NULL) > 0) {} return execv("missing", words) + 1; }"""
    command("gcc", "-O2", "-D_GNU_SOURCE", write("app.c", text), "-o", "app")
    assert calls(fold("-P", "in_child", "./app")) == {"in_child": 5}


def test_a_set_user_id_program_is_refused():
    if os.getuid() == 0:
        os.chown(shutil.copy(FOLDT, "own"), 1, 1)
        os.chmod("own", 0o4755)
    line = refusal("run", "--libcalls", "./own" if os.getuid() == 0 else "/usr/bin/su")
    assert "set-user-ID" in line
