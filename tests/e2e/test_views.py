"""The call tree, callers, and the filters by stack and by file."""

import re
from collections import Counter

import pytest
from logic import prolog
from support import (
    EXAMPLES,
    WORKLOADS,
    calls,
    fold,
    foldt,
    limits_memory,
    monitors,
    refusal,
    replay,
    stacks,
    write,
)


@pytest.fixture
def shop(program):
    return program(EXAMPLES / "shop.c", "-O0", "--with=heap")


def tree_text(*words):
    foldt("run", "-o", "out.txt", *words)
    with open("out.txt") as text:
        return [re.sub(r"^ *[\d.]+ .?s|^ {11}", "", line.rstrip()) for line in text][1:-2]


def test_the_tree_as_text():
    write(
        "app.c",
        """#include <setjmp.h>
        jmp_buf out;
        int leaf(int n) { return n / 2; }
        void pair(const char *name) { leaf(4); leaf(4); }
        void leaves(void) { longjmp(out, 1); }
        int main(void) { for (int i = 0; i < 3; i++) pair("a\\n");
            leaf(1); leaf(6); if (!setjmp(out)) leaves(); }""",
    )
    foldt("cc", "app.c", "-o", "app")
    assert tree_text("-m", "tree:args=1", "./app") == [
        "thread 1 (app)",
        "  main() {",
        '    pair(name = "a\\n") ×3 {',
        "      leaf(n = 4) = 2 ×6",
        "    } pair",
        "    leaf(n = 1) = 0",
        "    leaf(n = 6) = 3",
        "    leaves() [exception]",
        "  } main = 0",
    ]
    assert tree_text("-m", "tree:depth=2", "./app")[1:] == [
        "  main {",
        "    pair ×3",
        "    leaf ×2",
        "    leaves [exception]",
        "  } main",
    ]


def test_threads_are_named_and_apart_and_short_calls_left_out(shop):
    rows = fold("-m", "tree:min=1ms,args=1", shop)["results"]["tree"]["calls"]
    assert [row["name"] for row in rows if row["level"] == 0] == ["shop", "day", "night"]
    assert [row["thread"] for row in rows] == sorted(row["thread"] for row in rows)
    assert all(row["duration_ns"] >= 1e6 for row in rows if row["ends"])
    assert sum(row["calls"] for row in rows if row["args"] == 'item = "bread"') == 6
    assert "not a time" in refusal("run", "-m", "tree:min=5", shop)


def test_the_tree_has_every_call_of_a_real_program(duk):
    outcome = fold(
        *monitors("tree", "stacks"), "--skip", "duk_*val*", "--", duk, WORKLOADS / "mixed.js", 1
    )
    path, found = [], Counter()
    for row in outcome["results"]["tree"]["calls"]:
        if row["begins"]:
            assert row["level"] == len(path) + 1
            path.append(row["name"])
            found[tuple(path)] += row["calls"]
        if row["ends"]:
            assert path.pop() == row["name"]
    assert found == stacks(outcome["results"]["stacks"]["stacks"]) and not path


@limits_memory
def test_the_tree_takes_bounded_memory(duk):
    words = ("-m", "tree:args=0", "--monitor-memory", "4M", "-o", "/dev/null", "--format", "text")
    assert foldt("run", *words, "--", duk, WORKLOADS / "mixed.js", 3).stderr == ""


def test_the_tree_of_a_prolog_program():
    outcome = prolog("-m", "tree:args=1", "-m", "count_ports", EXAMPLES / "queens.pl")
    found = Counter()
    for row in outcome["results"]["tree"]["calls"]:
        found.update({row[end]: row["calls"] for end in ("begins", "ends") if row[end]})
    assert found == {
        row["port"]: row["count"] for row in outcome["results"]["count_ports"]["ports"]
    }


def test_callers(duk, shop):
    name = "duk_heap_strtable_intern"
    result = fold(*monitors(f"callers:of={name}", "stacks"), "--", duk, WORKLOADS / "mixed.js", 3)[
        "results"
    ]
    assert +Counter(stacks(result["callers"]["callers"])) == {
        path[::-1]: count
        for path, count in stacks(result["stacks"]["stacks"]).items()
        if path[-1] == name
    }
    near = fold("-m", "callers:of=find,depth=1", shop)["results"]["callers"]["callers"]
    assert stacks(near) == {("find",): 0, ("find", "handle"): 16, ("find", "buy"): 8}


@pytest.mark.parametrize("more", [(), ("-m", "control_flow")], ids=["by stack", "by event"])
def test_under_in_a_real_program(duk, more):
    chosen = {"duk_hobject_putprop", "duk_js_compile"}
    under = [word for name in sorted(chosen) for word in ("--under", name)]
    inside = fold(
        "-m", "stacks", *more, *under, "--spill", "t.foldt", "--", duk, WORKLOADS / "mixed.js", 3
    )
    whole = stacks(replay("-m", "stacks", "t.foldt")["results"]["stacks"]["stacks"])
    expected = {path: count for path, count in whole.items() if chosen & set(path)}
    assert (
        +Counter(stacks(inside["results"]["stacks"]["stacks"])) == expected and len(expected) > 100
    )
    for jobs in (1, 2):
        again = replay("-m", "stacks", *under, "-j", jobs, "t.foldt")
        assert again["results"]["stacks"] == inside["results"]["stacks"]


def test_under_with_other_filters(shop):
    assert calls(fold("--under", "buy", "--only", "find", shop)) == {"buy": 8, "find": 8}
    assert fold("--under", "buy", "-e", "call:find { @ = count() }", shop)["results"]["script"] == {
        "value": 8
    }
    assert "did you mean buy?" in fold("--under", "byu", shop)["warnings"][0]
    assert "needs the stacks" in refusal("run", "--under", "buy", "--calls-only", shop)


def test_under_sees_the_frees_and_unlocks_outside(shop):
    heap = fold("-m", "heap", "--under", "wrap", shop)["results"]["heap"]
    assert (heap["allocations"], heap["leaked_blocks"], heap["leaked_bytes"]) == (8, 2, 200)
    write(
        "app.c",
        """#include <pthread.h>
        pthread_mutex_t a, b;
        void take(pthread_mutex_t *m) { pthread_mutex_lock(m); }
        int main(void) { take(&a); pthread_mutex_unlock(&a); take(&b); take(&a); }""",
    )
    foldt("cc", "--with=locks", "app.c", "-o", "app")
    locks = fold("-m", "lock_order", "--under", "take", "./app")["results"]["lock_order"]
    assert (locks["locks"], locks["orders"]) == (3, 1)


def test_files():
    write("src/net/send.c", "void log_it(void); void send_it(void) { log_it(); }")
    write("src/log.c", "void log_it(void) {}")
    write(
        "catalog.c", "void send_it(void); void list(void) {} int main(void) { send_it(); list(); }"
    )
    foldt("cc", "src/net/send.c", "src/log.c", "catalog.c", "-o", "app")
    foldt("record", "-o", "t.foldt", "./app")
    for words, names in [
        ("--only-file log.c", "log_it"),
        ("--only-file ./src", "log_it send_it"),
        ("--only-file src/*.c --skip-file net/", "log_it"),
        ("--skip-file *log.c", "send_it"),
        ("--only-file catalog.c --only l*", "list"),
    ]:
        for outcome in fold(*words.split(), "./app"), replay(*words.split(), "t.foldt"):
            assert sorted(calls(outcome)) == names.split() and "warnings" not in outcome
    assert "did you mean send.c?" in fold("--skip-file", "sned.c", "./app")["warnings"][0]


def test_latency_has_a_histogram(shop):
    result = fold("-m", "latency:of=find", shop)["results"]["latency"]
    [row], ranges = result["procedures"], result["histogram"]
    assert sum(each["count"] for each in ranges) == row["calls"] == 24
    assert ranges[-1]["from"] <= row["max_ns"] < ranges[-1]["to"]
    assert sum(each["count"] for each in ranges if each["to"] > 2e6) >= 6


def test_stack_usage_folds_mutual_recursion():
    write(
        "app.c",
        "int odd(int); int even(int n) { return n ? odd(n - 1) : 1; }\n"
        "int odd(int n) { return n ? even(n - 1) : 0; } int main(void) { return even(1001); }",
    )
    foldt("cc", "app.c", "-o", "app")
    result = fold("-m", "stack_usage", "./app")["results"]["stack_usage"]
    assert [(row["name"], row["frames"]) for row in result["path"]] == [
        ("odd", 501),
        ("even", 501),
        ("main", 1),
    ]
    assert sum(row["bytes"] for row in result["path"]) == result["bytes"]
