"""A procedure's label: what it says, that --only takes it, and that builds agree on it."""

import json
import shutil

import pytest
from support import calls, fold, foldt, monitors, outcomes, replay, write

# Each procedure is called a number of times that no other is.
NAMESAKES = """#include <map>
#include <string>
#define TIMES(n) for (int i = 0; i < n; i++)
template <class T> struct Box { static void get() {} };
template <class K> using Of = Box<std::map<std::string, std::map<K, std::string>>>;
template <class T> using Twice = std::pair<std::pair<T, T>, std::pair<T, T>>;
template <class T> using Huge = Box<Twice<Twice<Twice<T>>>>;
struct Base { int x; };
struct Middle : virtual Base { Middle() {} };
struct Last : Middle {};
namespace { void hidden() {} }
void area(int) {}
void other();
#ifdef EXTRA
void area(double) {}
void never() { Of<char>::get(); Huge<char>::get(); }
#endif
int main() {
    TIMES(101) Of<int>::get();
    TIMES(102) Of<long>::get();
    TIMES(103) Huge<int>::get();
    TIMES(104) Huge<long>::get();
    TIMES(105) area(1);
    TIMES(106) hidden();
    TIMES(107) Middle();
    TIMES(108) Last();
#ifdef EXTRA
    if (!main) [](int) {}(0);
#endif
    TIMES(109) [](int) {}(0);
    TIMES(110) [](int) {}(0);
}"""
ANOTHER_FILE = "namespace { void hidden() {} } void other() { hidden(); }"
COUNTERS = monitors("calls", "call_graph", "stacks")


def build_namesakes(compiler, *options):
    sources = [write("app.cc", NAMESAKES)] + [write("b.cc", ANOTHER_FILE)] * bool(options)
    foldt("c++", "-O0", "-w", *options, *sources, "-o", "app", env={"FOLDT_CXX": compiler})


def labels_by_count(outcome):
    return {count: label for label, count in calls(outcome).items() if "Last" not in label}


@pytest.mark.parametrize("compiler", ["g++", "clang++"])
def test_labels_across_builds(compiler):
    build_namesakes(compiler)
    plain = labels_by_count(fold(*COUNTERS, "./app"))
    shutil.copy("out.json", "plain.json")
    build_namesakes(compiler, "-DEXTRA")
    live = fold(*COUNTERS, "--spill", "t.foldt", "./app")
    extra = labels_by_count(live)
    shutil.copy("out.json", "extra.json")

    assert plain[101] == "Box<std::map<std::string, std::map<int, std::string>>>::get"
    assert [plain[count] for count in (107, 108)] == [
        "Middle::Middle() [complete]",
        "Middle::Middle()",
    ]
    assert all(plain[count] == extra[count] for count in (101, 102, 103, 104, 107, 108))
    assert (plain[105], extra[105]) == ("area", "area(int)")
    assert (plain[106], extra[106]) == ("hidden", "hidden() (app.cc)")
    assert replay(*COUNTERS, "t.foldt") == live
    foldt("diff", "--threshold", "0", "plain.json", "extra.json")

    for count in range(101, 111):
        assert calls(fold("--only", extra[count], "./app")) == {extra[count]: count}
        assert calls(replay("--only", extra[count], "t.foldt")) == {extra[count]: count}
    assert sum(calls(fold("--only", "Box<>::get", "./app")).values()) == 101 + 102 + 103 + 104
    assert "Box<std::map" in "".join(calls(fold("--skip", "*string*", "./app")))


def save(path, counts):
    rows = [{"name": name, "calls": count} for name, count in counts.items()]
    outcome = {"format": 1, "end": "exit", "events": 1, "results": {"calls": {"procedures": rows}}}
    return write(path, json.dumps(outcome))


def changes(before, after):
    foldt("diff", "-o", "out.json", save("a.json", before), save("b.json", after))
    rows = outcomes()[0]["results"]["diff"]["changes"]
    return {row["what"].removesuffix(": calls"): (row["before"], row["after"]) for row in rows}


@pytest.mark.parametrize(
    "before, after",
    [
        ({"init": 1}, {"init (a.c)": 1}),
        ({"init (a.c)": 1}, {"init (net/a.c)": 1}),
        ({"f (/v1/net/a.c)": 1, "f (/v1/a.c)": 2}, {"f (net/a.c)": 1, "f (v2/a.c)": 2}),
        ({"append/3": 1}, {"lists.append/3": 1}),
        ({"S::operator()": 1}, {"S::operator()(void (*)(int)) const": 1}),
        ({"f (resumed)": 1, "f": 2}, {"f(int) (resumed)": 1, "f(int)": 2}),
        ({"B<>::get #1": 1, "B<>::get #2": 2}, {"B<>::get #2": 1, "B<>::get #3": 2}),
        ({"B<>::get #1": 1, "B<>::get #2": 2}, {"B<int>::get": 1, "B<X<...>>::get [01ab23]": 2}),
    ],
)
def test_diff_finds_the_same_procedure(before, after):
    assert changes(before, after) == changes(after, before) == {}


def test_diff_keeps_other_procedures_apart():
    for one, other in [("f(int)", "f(long)"), ("B<int>::f", "B<long>::f"), ("f", "f (resumed)")]:
        assert changes({one: 1}, {other: 1}) == {one: (1, None), other: (None, 1)}
    assert changes({"f": 5}, {"f (a.c)": 5, "f (b.c)": 3}) == {"f": (5, 8)}


COROUTINES = """#include <coroutine>
struct task {
    struct promise_type {
        using Handle = std::coroutine_handle<promise_type>;
        task get_return_object() { return {Handle::from_promise(*this)}; }
        std::suspend_always initial_suspend() { return {}; }
        std::suspend_always final_suspend() noexcept { return {}; }
        void return_void() {}
        void unhandled_exception() {}
    };
    std::coroutine_handle<> handle;
};
task child() { co_return; }
template <class T> task generic(T) { co_return; }
struct S {
    task member(int) const { co_return; }
    [[gnu::used]] task member(long) const { co_return; }
};
int main() {
    for (task t : (task[]){child(), generic(1.0), S().member(1)})
        t.handle.resume(), t.handle.destroy();
}"""


@pytest.mark.parametrize("compiler", ["g++", "clang++", "clang++-19"])
def test_coroutines(compiler):
    source = write("app.cc", COROUTINES)
    foldt("c++", "-std=c++20", "-O0", source, "-o", "app", env={"FOLDT_CXX": compiler})
    counts = calls(fold("--skip", "std::*", "--skip", "task::*", "./app"))
    # gcc's resuming function also starts the coroutine, and does the destroying.
    resumes = 3 if compiler == "g++" else 1
    assert counts == {"main": 1} | {
        name + part: count
        for name in ["child", "generic<double>", "S::member(int) const"]
        for part, count in [("", 1), (" (resumed)", resumes), (" (destroyed)", 1)]
    }
    assert calls(fold("--only", "child (destroyed)", "./app")) == {"child (destroyed)": 1}
    assert len(calls(fold("--only", "child", "./app"))) == 3


def test_merge_finds_the_same_procedure():
    one, other = {"area": 1, "f(int)": 2}, {"area(int)": 10, "f(long)": 20}
    foldt("merge", "-o", "out.json", save("a.json", one), save("b.json", other))
    assert calls(outcomes()[0]) == {"area": 11, "f(int)": 2, "f(long)": 20}


INLINED = """volatile int sink;
static void gone(void) { sink++; }
void copied(void) { sink++; }
namespace geo { struct shape { void grow() { sink++; } }; }
int main() { gone(), copied(), geo::shape().grow(); }"""


@pytest.mark.parametrize("compiler", ["g++", "clang++"])
def test_a_function_that_was_inlined(compiler):
    foldt("c++", "-O2", write("app.cc", INLINED), "-o", "app", env={"FOLDT_CXX": compiler})
    cause = "matches no procedure, because the compiler has inlined it; build with -fno-inline"
    for words in [("--only", "gone"), ("--sync-at", "geo::shape::grow"), ("-m", "latency:of=gone")]:
        [warning] = fold(*words, "./app")["warnings"]
        assert cause in warning
    notice = "--only copied misses the calls that the compiler has inlined"
    assert notice in foldt("run", "--only", "copied", "./app").stderr
    assert "inlined" not in foldt("run", "--only", "main", "./app").stderr
