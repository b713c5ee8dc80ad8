"""Users' monitors: compiling, caching, options, containers and results."""

import os
from pathlib import Path

import pytest
from support import BUILD, ROOT, command, fold, foldt, limits_memory, outcomes, refusal, write

SCALED = """
#include <foldt/monitor.h>
#include "scale.h"
static void collect(const foldt_event *event, long *sum) { *sum += SCALE; }
static void finish(long *sum, foldt_result *result) { foldt_result_int(result, "sum", *sum); }
FOLDT_MONITOR(scaled, long, collect, .post_process = finish);
"""


def monitor(collect="", finish="", parts="", name="own.c", fields="int unused;"):
    return write(
        name,
        f"""
        #include <foldt/monitor.h>
        #include <stdio.h>
        typedef struct {{ {fields} }} accumulator;
        static void collect(const foldt_event *event, accumulator *acc) {{ {collect} }}
        static void finish(accumulator *acc, foldt_result *result) {{ {finish} }}
        FOLDT_MONITOR(own, accumulator, collect, .post_process = finish, {parts});
    """,
    )


def own_result(program, *words):
    return fold("-m", *words, "--", program("tiny.c"))["results"]["own"]


def test_compiled_once_for_each_content(program):
    compiler = write("counting-cc", '#!/bin/sh\necho >>compilations\nexec cc "$@"\n')
    os.chmod(compiler, 0o755)
    source = write("odd $ #dir/a:b.c", SCALED)

    def run():
        outcome = fold(
            "-m", source, "--", program("tiny.c"), env={"FOLDT_MONITOR_CC": f"./{compiler}"}
        )
        return outcome["results"]["scaled"]["sum"], len(Path("compilations").read_text())

    header = write("odd $ #dir/scale.h", "#define SCALE 1\n")
    assert run() == run() == (10, 1)
    os.utime(source)
    assert run() == (10, 1)
    times = os.stat(header)
    write(header, "#define SCALE 2\n")
    os.utime(header, ns=(times.st_atime_ns, times.st_mtime_ns))
    assert run() == (20, 2)
    write(source, SCALED.replace("+= SCALE", "-= SCALE"))
    assert run() == (-20, 3)


def test_without_a_usable_cache(program):
    os.mkdir("scratch")
    outcome = fold(
        "-m",
        monitor(),
        "--",
        program("tiny.c"),
        env={"XDG_CACHE_HOME": "/dev/null/cache", "TMPDIR": os.path.abspath("scratch")},
    )
    assert outcome["events"] == 10 and os.listdir("scratch") == []


@pytest.mark.parametrize(
    "body, message", [("oops;", "own.c:5:"), ("foldt_dept(event);", "foldt_dept")]
)
def test_a_compile_error_comes_before_the_program(program, body, message):
    done = foldt("run", "-m", monitor(body), "--", program("tiny.c"), status=125)
    assert done.stdout == "" and "own.c does not compile" in done.stderr and message in done.stderr


def test_a_shared_object(program):
    command(
        "cc",
        "-shared",
        "-fPIC",
        f"-I{ROOT}/consumer/include",
        f"-I{ROOT}/ringbuf/public",
        monitor("acc->n++;", 'foldt_result_int(result, "n", acc->n);', fields="int n;"),
        f"-L{BUILD}/consumer",
        "-lfoldt",
        "-o",
        "own.so",
    )
    assert own_result(program, "own.so") == {"n": 10}


def test_files_that_are_no_monitors(program):
    assert "defines no monitor" in refusal("run", "-m", write("a.c", "int x;"), program("tiny.c"))
    assert "cannot load a.so" in refusal("run", "-m", write("a.so", "text"), program("tiny.c"))
    assert "cannot read" in refusal("run", "-m", "absent.c", program("tiny.c"))


def test_ports_and_procedures(program):
    source = monitor(
        "acc->sum += foldt_chrono(event);",
        'foldt_result_int(result, "sum", acc->sum);',
        '.ports = FOLDT_PORTS(FOLDT_EXIT), .procedures = FOLDT_LIST("on*", "main")',
        fields="int sum;",
    )
    assert own_result(program, source) == {"sum": 4 + 6 + 9 + 10}


def test_the_whole_stack_and_interned_keys(program):
    source = monitor(
        """char path[99], *end = path;
           for (const foldt_frame *frame = foldt_stack(event); frame->depth; frame = frame->caller)
               end += sprintf(end, "<%s", frame->proc->name);
           ++*foldt_map_at(&acc->paths, foldt_intern(path), int);""",
        "FOLDT_EACH(entry, &acc->paths) foldt_result_int(result, entry.text, *(int *)entry.value);",
        fields="foldt_map paths;",
    )
    assert own_result(program, source) == {
        "<main": 2,
        "<twice<main": 2,
        "<once<twice<main": 4,
        "<once<main": 2,
    }


def test_options_and_every_kind_of_value(program):
    source = monitor(
        finish="""
        foldt_row(foldt_result_table(result, "row", "text", "real", "nan", "big", "bool", "none"),
                  foldt_option("list"), foldt_option_real("ratio"), 0.0 / 0.0, UINT64_MAX,
                  (bool)1, foldt_option("unset"));""",
        parts='.options = FOLDT_OPTIONS({"list", "", ""}, {"ratio", "0.5", ""}, '
        '{"unset", NULL, ""})',
    )
    assert own_result(program, f"{source}:list=a,b:c") == {
        "row": [
            {
                "text": "a,b:c",
                "real": 0.5,
                "nan": None,
                "big": 2**64 - 1,
                "bool": True,
                "none": None,
            }
        ]
    }


@limits_memory
def test_each_has_a_jemalloc_arena_of_its_own(program):
    source = monitor(
        finish="""
        extern int mallctl(const char *, void *, size_t *, void *, size_t) __attribute__((weak));
        void *places[] = {acc, foldt_alloc(100), __builtin_malloc(100)};
        const char *names[] = {"accumulator", "allocated", "heap"};
        for (int i = 0; i < 3; i++) {
            unsigned arena; size_t size = sizeof arena;
            mallctl("arenas.lookup", &arena, &size, &places[i], sizeof places[i]);
            foldt_result_int(result, names[i], arena);
        }"""
    )
    first, second = fold("-m", source, "-m", source, "--", program("tiny.c"))["results"].values()
    assert first["accumulator"] == first["allocated"] != first["heap"]
    assert second["accumulator"] == second["allocated"] != first["allocated"]


def test_misuse_is_an_error_that_names_the_monitor(program):
    source = monitor(finish='foldt_row(foldt_result_table(result, "t", "a", "b"), 1);')
    done = foldt("run", "-m", source, "--", program("tiny.c"), status=125)
    assert done.stderr == "foldt: own.c: a row has 1 values, but its table has 2 columns\n"


def test_foldt_new(program):
    foldt("new", "deep")
    done = foldt("run", "-m", "deep.c:depth=3", "--", program("tiny.c"))
    assert done.stderr.startswith("deep\n  name  calls   share\n  once      2  100.0%\n")
    assert "exists" in refusal("new", "deep")
    assert "cannot name" in refusal("new", "a;b")


REFLECTED = """
#include <foldt/monitor.h>
typedef struct {
    int negative; unsigned char small; bool truth; float real; long double wide;
    enum foldt_port port; char word[4]; const char *name, *wild; const foldt_procedure *proc;
    struct { int low : 3; unsigned high : 9; } bits;
    short pair[2]; struct { int calls; } by_depth[99];
    foldt_proc_counts procs; foldt_arc_counts arcs; foldt_map map;
} accumulator;
static void collect(const foldt_event *event, accumulator *acc)
{
    acc->negative--, acc->small = 200, acc->truth = true, acc->real = 0.5, acc->wide = 2;
    acc->port = foldt_port(event), acc->name = foldt_proc_name(event), acc->wild = (char *)8;
    acc->proc = foldt_caller(event), acc->bits.low = -2, acc->bits.high = 300, acc->pair[1]++;
    __builtin_memcpy(acc->word, "full", 4);
    acc->by_depth[foldt_depth(event)].calls++;
    foldt_count_proc(&acc->procs, foldt_root());
    foldt_count_arc(&acc->arcs, foldt_root(), foldt_root());
}
FOLDT_MONITOR(own, accumulator, collect);
"""


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_the_accumulator_is_the_result(program, compiler):
    done = foldt(
        "run",
        "-m",
        write("own.c", REFLECTED),
        "-o",
        "out.json",
        "-o",
        "out.dot",
        program("tiny.c"),
        env={"FOLDT_MONITOR_CC": compiler},
    )
    assert (
        done.stderr
        == "foldt: own.c: the result leaves out map; only a post_process can show that\n"
    )
    assert outcomes()[0]["results"]["own"] == {
        "negative": -10,
        "small": 200,
        "truth": True,
        "real": 0.5,
        "wide": 2,
        "port": "FOLDT_EXIT",
        "word": "full",
        "name": "main",
        "wild": None,
        "proc": "user",
        "bits.low": -2,
        "bits.high": 300,
        "pair": [{"index": 0, "value": 0}, {"index": 1, "value": 10}],
        "by_depth": [{"index": 1, "calls": 2}, {"index": 2, "calls": 4}, {"index": 3, "calls": 4}],
        "procs": [{"name": "user", "count": 10}],
        "arcs": [{"from": "user", "to": "user", "count": 10}],
    }
