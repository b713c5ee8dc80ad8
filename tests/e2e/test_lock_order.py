"""lock_order: each type of lock, wherever it is taken, with names and lines."""

import os

import pytest
from support import FOLDT, command, fold, foldt, replay, write


def verdict(*words, status=123, options=()):
    outcome = fold("-m", "lock_order", *options, "--", *words, status=status)
    return outcome["failure"]["message"] if status else outcome["results"]["lock_order"]


DEADLOCKS = [
    *("c0c1 c1c0", "c0m0C0", "s0s1 s1s0", "w0w1 w1w0", "r0w1 r1w0", "r0m0 m0w0", "m0t1 m1m0"),
    *("r0r1 w1w0", "r0w1 r1w2 r2w0", "F0 f0m0 m0f0"),
    *("m0m0", "c0c0", "s0s0", "r0w0", "F0 f0f0"),
]
SAFE = [
    *("r0r1 r1r0", "w0r1 r1w0", "r0m0 m0r0", "w0r1 r1w2 w2w0", "f0m0 m0f0", "c0C0"),
    *("s0s1 S0 s1s0", "R0R0", "R0m0R0", "E0E0 E0", "r0r0", "w0w0", "w0r0", "m0t0"),
]


@pytest.mark.parametrize("steps", DEADLOCKS + SAFE)
def test_what_can_deadlock(program, steps):
    words = program("lock_types.c", "--with=locks"), *steps.split()
    if steps in DEADLOCKS:
        assert verdict(*words).startswith("this can deadlock")
    else:
        assert "note" not in verdict(*words, status=0)


@pytest.mark.parametrize(
    "compiler, options",
    [
        ("gcc", "-static"),
        ("gcc", "-no-pie -fuse-ld=mold"),
        ("gcc", "-ljemalloc --with=heap"),
        ("gcc", "-fsanitize=address"),
        ("clang", "-fsanitize=address"),
        ("clang", "-fuse-ld=lld"),
    ],
)
def test_locks_have_names_however_it_is_linked(program, compiler, options):
    built = program("lock_types.c", "--with=locks", *options.split(), compiler=compiler)
    message = verdict(built, "r2c1", "c1s0", "s0m1", "m1w2")
    assert "takes lock table.rows[2].lock (lock_types.c:" in message
    for name in "c11[1]", "spin[0]", "plain[1]", "table.rows[2].lock for reading":
        assert f"{name} (lock_types.c:" in message
    assert "note" not in verdict(built, "c0c1", "m0m1", status=0)


def test_a_condition_variable_with_lines_in_a_replay(toolchain):
    write(
        "wait.cc",
        """#include <condition_variable>
        #include <mutex>
        namespace shop { struct { int stock; std::mutex door, till; } state; }
        std::condition_variable opened;
        int main() {
            std::unique_lock<std::mutex> outer(shop::state.door);
            std::lock_guard<std::mutex> inner(shop::state.till);
            opened.wait(outer, [] { return shop::state.stock > 0; });
        }""",
    )
    compiler = {"gcc": "g++", "clang": "clang++"}[toolchain[0]]
    foldt("c++", "--with=locks", toolchain[1], "wait.cc", "-o", "a", env={"FOLDT_CXX": compiler})
    message = verdict("./a", options=("--spill", "t.foldt"))
    assert (
        "takes mutex shop::state.door (wait.cc:8) while it holds shop::state.till (wait.cc:7)"
        in message
    )
    os.unlink("a")
    assert replay("-m", "lock_order", "t.foldt", status=123)["failure"]["message"] == message


LIBRARY = """#include <pthread.h>
static pthread_mutex_t first, second;
static void take(pthread_mutex_t *a, pthread_mutex_t *b) {
    pthread_mutex_lock(a); pthread_mutex_lock(b); pthread_mutex_unlock(b);
    pthread_mutex_unlock(a); }
void work(int both) { take(&first, &second); if (both) take(&second, &first); }"""


@pytest.mark.parametrize(
    "library, executable",
    [
        (["gcc"], ["--with=locks"]),
        ([FOLDT, "cc"], ["--with=locks"]),
        ([FOLDT, "cc", "--with=locks"], ["--with=locks"]),
        ([FOLDT, "cc", "--with=locks"], []),
    ],
)
def test_locks_in_a_library(library, executable):
    command(*library, "-shared", "-fPIC", write("l.c", LIBRARY), "-o", "libl.so")
    write("a.c", "void work(int); int main(int argc, char **argv) { work(argc > 1); }")
    foldt("cc", *executable, "a.c", "./libl.so", "-o", "a")
    result = verdict("./a", status=0)
    assert ("only the locking in some libraries" in result.pop("note", "")) == (not executable)
    assert result == {"mutexes": 2, "locks": 2, "orders": 1}
    named = "takes mutex first (l.c:4) while it holds second (l.c:4)" in verdict("./a", "both")
    assert named == (FOLDT in library)


def test_a_recording_without_a_monitor_has_the_names(program):
    built = program("lock_types.c", "--with=locks")
    foldt("record", "--with", "user", "-o", "t.foldt", "--", built, "m0m1", "m1m0")
    message = replay("-m", "lock_order", "t.foldt", status=123)["failure"]["message"]
    assert message == verdict(built, "m0m1", "m1m0") and "plain[0] (lock_types.c:" in message
    assert message == verdict(built, "m0m1", "m1m0", options=["--on-full=spill"])


def test_wrappers_that_are_not_exported_are_told_of(program):
    built = program("lock_types.c", "--with=locks", "-Wl,--exclude-libs,ALL")
    assert "not all its calls were seen" in verdict(built, "m0", status=0)["note"]
