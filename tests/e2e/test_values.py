"""Members, texts, out-parameters and globals, in scripts and in C monitors."""

import pytest
from puppets import running
from support import EXAMPLES, fold, foldt, outcomes, refusal, replay, write

AT_CALLS = {
    "walk": {
        "list->tag": 1,
        "list->next->tag": 2,
        "list->next->next": "0x0",
        "list->flag": 5,
        "list->small": -9,
        "list->name": "abc",
        "list->next->name": "full",
        "list[0].name[1]": ord("b"),
        "list->whole": 4,
        "list->text": "x" * 1024 + "...",
        "list->next->text": "a\u2400b",
        "level": 3,
        "outer::level": 8,
        "banner": "open",
        "served": 70,
        "grid[1][2]": 6,
        "grid[1]": "[4, 5, 6]",
    },
    "by_reference": {"one.tag": 2, "number": 17, "view": "view"},
    "owned": {"one->second": 2.0, "*other": "{3, 4.0}"},
    "fill": {"*out": 1, "buffer": "old", "text": "hey"},
    "node::poke": {"this->small": -9, "tag": 1},
    "outer::scoped": {"level": 8, "::level": 3, "visits": 11},
}
AT_EXITS = {
    "fill": {"*out": 6, "buffer": "new", "text": "hey!", "constant": "same", "retval": 1},
    "middle": {"*own": 7, "*out": 106, "retval": 106},
    "last": {"*out": 106},
    "made": {"retval": "{2, 2.5}", "retval.second": 2.5},
    "named": {"retval": "nnn"},
    "found": {"retval->name": "full"},
    "node::poke": {"small": -8},
    "leave": {"*out": 9},
}
WANTED = [
    *(("call", name, *pair) for name, values in AT_CALLS.items() for pair in values.items()),
    *(("exit", name, *pair) for name, values in AT_EXITS.items() for pair in values.items()),
    ("exception", "throws", "why", "because"),
]
SCRIPT = (
    "\n".join(
        f"{port}:{name} {{ @v{i}[{text}] = count() }}"
        for i, (port, name, text, _) in enumerate(WANTED)
    )
    + "exit:deep { @ = count(); @wrong = sum(*out != left + 1) }"
)
CXX = ("-std=c++17", "-Wno-unused-result")


def check(outcome):
    result = outcome["results"]["script"]
    assert outcome.get("warnings") is None
    assert (result["value"], result["wrong"]) == (20001, 0)
    assert [
        (port, name, text, *(row[text] for row in result[f"v{i}"]))
        for i, (port, name, text, _) in enumerate(WANTED)
    ] == WANTED


def test_named_values(build):
    check(fold("-e", SCRIPT, "--spill", "t.foldt", build("values.cc", *CXX)))
    check(replay("-e", SCRIPT, "t.foldt"))


@pytest.mark.parametrize(
    "compiler, options",
    [
        ("gcc", "-gsplit-dwarf"),
        ("gcc", "-gdwarf-4 -gsplit-dwarf -O0"),
        ("gcc", "-gdwarf-3 -no-pie"),
        ("gcc", "--sites=inline -static"),
        ("clang", "-gsplit-dwarf"),
        ("clang-19", "-O2"),
    ],
)
def test_other_builds(program, compiler, options):
    check(fold("-e", SCRIPT, program("values.cc", *CXX, *options.split(), compiler=compiler)))


def test_out_parameters_under_threads_signals_fibers_and_fork(build):
    script = "exit:triple { @[*out == 3 * number && duration >= 0] = count() }"
    done = foldt("run", "-e", script, "-o", "out.json", build("outputs.c"))
    [row] = outcomes()[0]["results"]["script"]["value"]
    assert [*row.values()] == [1, int(done.stdout)] and done.stderr == ""


def test_each_attach_reads_its_own_members(program):
    with running(program(EXAMPLES / "shop.c", "-O0"), "forever") as shop:
        for text, value in [
            ("req->item", "milk"),
            ("req->method", "POST"),
            ("*req", '{"POST", "milk", 28}'),
        ]:
            script = f'call:handle /req->amount == 28/ {{ fail("seen", {text}) }}'
            foldt("attach", "-e", script, "-o", "out.json", shop.pid, status=123)
            assert outcomes()[0]["failure"]["message"] == f"seen: {text} = {value}"
        assert shop.poll() is None


def test_a_bad_pointer_is_not_live(program):
    script = 'call:walk { print(list->tag, list->next->tag, list->text == "") }'
    done = foldt("run", "-e", script, "-o", "out.json", program("values.cc", *CXX), "bad")
    [outcome] = outcomes()
    assert done.stdout == "done\n"
    assert [tuple(row.values()) for row in outcome["results"]["script"]["events"]] == [
        (1, 2, 0),
        *[(None, None, None)] * 3,
        (0, None, None),
    ]
    assert (
        "script: list->tag was not live 3 of 5 times: a pointer was null or bad"
        in outcome["warnings"]
    )


def test_a_c_monitor(program):
    source = """#include <foldt/monitor.h>
        typedef struct { long tags, length, level; } seen;
        static void collect(const foldt_event *event, seen *acc) {
            acc->tags += foldt_read(event, "list->next->tag")->integer;
            acc->length += __builtin_strlen(foldt_read(event, "list->name")->text);
            acc->level += foldt_read(event, "level")->integer; }
        FOLDT_MONITOR(own, seen, collect, .procedures = FOLDT_LIST("walk", "found"),
                      .ports = FOLDT_PORTS(FOLDT_CALL));"""
    app = program("values.cc", *CXX)
    foldt("record", "-m", write("own.c", source), "-o", "t.foldt", app)
    for outcome in fold("-m", "own.c", app), replay("-m", "own.c", "t.foldt"):
        assert outcome["results"]["own"] == {"tags": 4, "length": 6, "level": 6}
    write("own.c", source.replace("list->name", "list->nme"))
    assert "has no member nme; did you mean name?" in fold("-m", "own.c", app)["warnings"][0]
    write("own.c", source.replace("list->name", "list + 1"))
    assert "names no value" in refusal("run", "-m", "own.c", app)


def test_types_and_globals_of_other_files_and_modules():
    write(
        "lib.c",
        "struct hidden; int shared = 1; static int own = 2; __thread int local;\n"
        "int use(struct hidden *h) { return !h + shared + own++ + local; }",
    )
    write(
        "type.c",
        "struct hidden { int a, b; } made = {5, 6}; static int own = 20;\n"
        "void *make(void) { own++; return &made; }",
    )
    write(
        "app.c",
        "extern int shared; int use(void *); void *make(void);\n"
        "int main(void) { shared = 42; return use(make()) != 44; }",
    )
    foldt("cc", "-shared", "-fPIC", "lib.c", "type.c", "-o", "libown.so")
    foldt("cc", "app.c", "./libown.so", "-o", "app")
    outcome = fold("-e", "call:use { print(h->b, shared, own, made.a, local) }", "./app")
    assert [*outcome["results"]["script"]["events"][0].values()] == [6, 42, 2, 5, None]
    assert "thread-local" in outcome["warnings"][0]
    done = foldt("run", "-e", "call:use { print(h->c) }", "./app", status=125)
    assert "struct hidden has no member c" in done.stderr


CLASSES = """#include <optional>
    #include <string>
    #include <string_view>
    struct P { int a, b; };
    struct padded { float f; int : 32; };
    template <class T> struct two { T a, b; ~two() requires(sizeof(T) > 100) {} ~two() = default; };
    int t_struct(P p, int x) { return x; }
    int t_string(const std::string &s, int x) { return x; }
    int t_view(std::string_view s, int x) { return x; }
    std::pair<int, int> t_pair(int x) { return {x, x}; }
    std::optional<int> t_optional(int x) { return x; }
    long t_padded(padded s, long x) { return x; }
    long t_trivial(two<long> w, long x) { return x; }
    __attribute__((ms_abi)) int t_foreign(char a, int x, double b, int c, int d) { return x; }
    int main() { t_struct({1, 2}, 42); t_string("hi", 42); t_view("hi", 42); t_pair(42);
        t_optional(42); t_padded({1.5f}, 42); t_trivial({1, 2}, 42); t_foreign(1, 42, 2, 3, 4); }"""


@pytest.mark.parametrize("compiler", ["g++", "g++ -gsplit-dwarf", "clang++-19"])
def test_arguments_after_classes(compiler):
    foldt("c++", "-std=c++20", write("app.cc", CLASSES), "-o", "app", env={"FOLDT_CXX": compiler})
    rows = fold("-m", "dump", "--only", "t_*", "./app")["results"]["dump"]["events"]
    assert [row["args"] for row in rows if row["port"] == "call"] == [
        "p = {1, 2}, x = 42",
        *['s = "hi", x = 42'] * 2,
        *["x = 42"] * 2,
        "s = {1.5}, x = 42",
        "w = {1, 2}, x = 42",
        "a = 1, x = 42, b = 2.0, c = 3, d = 4",
    ]
