"""heap under other allocators, and what it says when it cannot see."""

import re
import subprocess

import pytest
from support import PROGRAMS, command, fold, folds, foldt, outcomes, refusal, write

TCMALLOC = "libtcmalloc_minimal.so.4"
NO_LSAN = {"ASAN_OPTIONS": "detect_leaks=0"}


def heap_of(*words, **options):
    return fold("-m", "heap", "--", *words, **options)["results"]["heap"]


def leaked(heap):
    assert heap["double_frees"] == []
    return heap["leaked_blocks"], heap["leaked_bytes"]


def operators(program, options, compiler="gcc"):
    return program("operators.cc", "-std=c++17", "--with=heap", *options.split(), compiler=compiler)


@pytest.mark.parametrize(
    "compiler, options, preload",
    [
        ("gcc", "", ""),
        ("gcc", "", "libjemalloc.so.2"),
        ("gcc", "", TCMALLOC),
        ("gcc", "", "libasan.so.8"),
        ("gcc", "-ljemalloc", ""),
        ("gcc", "-ljemalloc -static-libstdc++ -fuse-ld=mold", ""),
        ("gcc", "-fsanitize=address", ""),
        ("clang", f"-l:{TCMALLOC} -fuse-ld=lld", ""),
        ("clang", "-fsanitize=address", ""),
    ],
)
def test_every_form_counts_once(program, compiler, options, preload):
    words = "env", f"LD_PRELOAD={preload}", operators(program, options, compiler)
    done = foldt("run", "-m", "heap", "-o", "out.json", "--", *words, env=NO_LSAN)
    blocks, total, *lost = map(int, done.stdout.split())
    heap = outcomes()[0]["results"]["heap"]
    assert leaked(heap) == tuple(lost) and "note" not in heap
    buffer = 4096  # of standard output
    total += (
        2 if "asan" in preload or "address" in options else 0
    )  # ASan's empty blocks have a byte
    assert (heap["allocations"], heap["bytes"]) == (blocks + 1, total + buffer)
    assert heap["peak_bytes"] == lost[1] + buffer


def test_a_static_cxx_library_leaks_what_valgrind_finds_with_a_shared_one(program):
    command("g++", "-std=c++17", "-gdwarf-4", PROGRAMS / "operators.cc", "-o", "plain")
    report = command("valgrind", "./plain").stderr.replace(",", "")
    size, blocks = re.search(r"in use at exit: (\d+) bytes in (\d+) blocks", report).groups()
    assert leaked(heap_of(operators(program, "-static-libstdc++"))) == (int(blocks), int(size))


@pytest.mark.parametrize("preload", ["", "libjemalloc.so.2", TCMALLOC])
def test_running_out_of_memory(program, preload):
    words = "env", f"LD_PRELOAD={preload}", operators(program, ""), "huge"
    done = foldt("run", "-m", "heap", "-o", "out.json", "--", *words)
    assert done.stdout == command(*words).stdout == "handler\nbad_alloc\nnull\n"
    assert leaked(outcomes()[0]["results"]["heap"]) == (1, 9)


def test_replaced_operators_in_an_archive_still_prevail():
    write(
        "own.cc",
        """#include <cstdlib>
        int made;
        void *operator new(size_t size) { made++; return (char *)malloc(size + 16) + 16; }
        void operator delete(void *block) noexcept { free((char *)block - 16); }""",
    )
    write("a.cc", "int main() { delete new int; delete[] new int[2]; new char[100]; }")
    foldt("c++", "-c", "own.cc")
    command("ar", "rc", "libown.a", "own.o")
    foldt("c++", "--with=heap", "a.cc", "libown.a", "-o", "a")
    heap = heap_of("./a")
    assert heap["allocations"] == 3 and leaked(heap) == (1, 116)
    assert "operator new or delete is defined by the executable" in heap["note"]


OWN_FUNCTIONS = """#include <stdlib.h>
void *mallocx(size_t, int), *rallocx(void *, size_t, int), sdallocx(void *, size_t, int);
void *tc_malloc(size_t), *tc_newarray(size_t), tc_free(void *), tc_deletearray(void *);
int main(void) { %s; }"""
JEMALLOC_CALLS = "sdallocx(mallocx(5, 0), 5, 0); free(mallocx(6, 0)); rallocx(malloc(7), 70, 0)"
TCMALLOC_CALLS = (
    "tc_free(malloc(5)); free(tc_malloc(6)); tc_deletearray(tc_newarray(7)); tc_malloc(70)"
)


@pytest.mark.parametrize(
    "library, calls", [("-ljemalloc", JEMALLOC_CALLS), (f"-l:{TCMALLOC}", TCMALLOC_CALLS)]
)
def test_an_allocators_own_functions(library, calls):
    foldt("cc", "--with=heap", write("a.c", OWN_FUNCTIONS % calls), library, "-o", "a")
    heap = heap_of("./a")
    assert heap["allocations"] == 4 and leaked(heap) == (1, 70) and "note" not in heap


def test_a_library_that_calls_mallocx_is_told_of():
    write("l.c", (OWN_FUNCTIONS % JEMALLOC_CALLS).replace("main", "work"))
    command("gcc", "-shared", "-fPIC", "l.c", "-ljemalloc", "-o", "libl.so")
    write("a.c", "int work(void); int main(void) { work(); }")
    foldt("cc", "--with=heap", "a.c", "./libl.so", "-ljemalloc", "-o", "a")
    heap = heap_of("./a")
    assert "allocx is called by a shared library" in heap["note"] and "leaks" not in heap


POOLS = """#include <stdlib.h>
static char *chunk, *next;
void *pool_get(int pool, size_t size) { next = next ? next : (chunk = malloc(4096));
                                        return (next += size) - size; }
void pool_put(int pool, void *block) {}
void pool_end(void) { free(chunk); }
void *my_malloc(size_t size) { return (char *)malloc(size + 8) + 8; }
void *my_realloc(void *old, size_t size) { return (char *)realloc((char *)old - 8, size + 8) + 8; }
void my_free(void *block) { free((char *)block - 8); }"""


@pytest.mark.parametrize("linker", ["bfd", "lld", "mold"])
def test_named_allocators(linker):
    write(
        "a.c",
        """#include <stddef.h>
        void *pool_get(int, size_t), pool_put(int, void *), pool_end(void);
        void *my_malloc(size_t), *my_realloc(void *, size_t), my_free(void *);
        int main(void) { pool_put(1, pool_get(1, 16)); pool_get(1, 32); pool_end();
                         my_free(my_malloc(10)); my_realloc(my_malloc(20), 300); }""",
    )
    foldt("cc", "-c", write("pools.c", POOLS))
    command("ar", "rc", "libpools.a", "pools.o")
    named = "--allocator=prefix:my_", "--allocator=malloc:pool_get:2,free:pool_put:2"
    foldt("cc", *named, f"-fuse-ld={linker}", "a.c", "libpools.a", "-o", "a")
    heap = heap_of("./a")
    assert (heap["allocations"], heap["bytes"], heap["peak_bytes"]) == (5, 378, 332)
    assert leaked(heap) == (2, 332) and "note" not in heap


def test_a_named_allocator_that_is_called_from_its_own_file():
    write("a.c", POOLS + "int main(void) { pool_get(1, 8); }")
    foldt("cc", "--allocator=malloc:pool_get:2", "-fuse-ld=bfd", "a.c", "-o", "a")
    assert "no allocation by a function of --allocator was seen" in heap_of("./a")["note"]


@pytest.mark.parametrize("value", ["", "je_malloc", "malloc:a b", "prefix:je_:2", "new:get"])
def test_a_bad_allocator(value):
    assert "--allocator cannot be" in refusal("cc", f"--allocator={value}", PROGRAMS / "tiny.c")


@pytest.mark.parametrize("options", ["-l:libjemalloc_pic.a -lstdc++ -lm", "-Wl,--exclude-libs,ALL"])
def test_a_malloc_that_is_not_ours_does_not_pass(program, options):
    heap = heap_of(program("leaky.c", "--with=heap", *options.split()))
    assert "malloc is defined by the executable itself, or not exported" in heap["note"]
    assert "leaked_blocks" not in heap


def test_a_process_without_the_wrappers_is_told_of():
    write("a.c", "#include <unistd.h>\nint main(void) { return fork() < 0; }")
    foldt("cc", "--with=heap,locks", "a.c", "-o", "with")
    foldt("cc", "a.c", "-o", "without")
    both = "-m", "heap", "-m", "lock_order", "--", "sh", "-c"
    assert [result.get("note") for result in fold(*both, "./with")["results"].values()] == [
        None
    ] * 2
    for result in fold(*both, "./with; ./without")["results"].values():
        assert "2 of 4 processes were not seen" in result["note"]


def test_a_block_that_outlives_a_slice_is_no_leak():
    write(
        "a.c",
        """#include <stdlib.h>
        void idle(void) {}
        int main(void) { void *block = malloc(1000); for (int i = 0; i < 10; i++) idle();
                         free(block); }""",
    )
    foldt("cc", "--with=heap", "a.c", "-o", "a")
    slices = [each["results"]["heap"] for each in folds("-m", "heap", "--every", "5", "--", "./a")]
    assert len(slices) > 4 and {leaked(heap) for heap in slices} == {(0, 0)}
    assert slices[0]["in_use"] == [{"stack": "main", "blocks": 1, "bytes": 1000}]
    assert not any("--with" in heap["note"] for heap in slices)


def test_attaching_late_is_told_of():
    write(
        "a.c",
        """#include <poll.h>
        #include <stdlib.h>
        #include <unistd.h>
        void turn(void) { free(malloc(10)); }
        int main(void) { write(1, "\\n", 1);
                         while (!poll(&(struct pollfd){0, POLLIN}, 1, 1)) turn(); }""",
    )
    foldt("cc", "--with=heap", "a.c", "-o", "a")
    refuse = write(
        "stop.c",
        """#include <foldt/monitor.h>
        typedef struct { int events; } state;
        static bool collect(const foldt_event *event, state *acc) { return acc->events++ < 50; }
        FOLDT_MONITOR(stop, state, collect);""",
    )
    with subprocess.Popen("./a", stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        foldt("attach", "-m", "heap", "-m", refuse, "-o", "out.json", process.pid, status=123)
    heap = outcomes()[0]["results"]["heap"]
    assert "allocated before this fold began" in heap["note"] and leaked(heap) == (0, 0)


@pytest.mark.parametrize("preload", ["", "libjemalloc.so.2"])
def test_a_cxx_plugin_in_a_c_program(preload):
    write("l.cc", 'extern "C" void *work() { return new char[100]; }')
    command("g++", "-shared", "-fPIC", "l.cc", "-o", "libl.so")
    write(
        "a.c",
        """#include <dlfcn.h>
        int main(void) { ((void *(*)(void))dlsym(dlopen("./libl.so", RTLD_NOW), "work"))(); }""",
    )
    foldt("cc", "--with=heap", "a.c", "-o", "a")
    heap = heap_of("env", f"LD_PRELOAD={preload}", "./a")
    if preload:
        assert "calls the allocator's operator new" in heap["note"] and "leaks" not in heap
    else:
        assert leaked(heap) == (1, 100)


def test_an_allocator_may_report_itself():
    write(
        "a.c",
        """#include <foldt/probe.h>
        static void *get(char *block, size_t bytes) {
            FOLDT_PROBE_USER("malloc", FOLDT_ARG("block", "void *", (void *)block),
                             FOLDT_ARG("bytes", "size_t", bytes));
            return block; }
        int main(void) { char room[9]; void *first = get(room, 4); get(room + 4, 5);
                         FOLDT_PROBE_USER("free", FOLDT_ARG("block", "void *", first)); }""",
    )
    foldt("cc", "--with=heap", "a.c", "-o", "a")
    assert leaked(heap_of("./a")) == (1, 5)
