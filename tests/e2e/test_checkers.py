"""heap, lock_order and protocol."""

import itertools
import random
import re

import pytest
from support import PROGRAMS, command, fold, foldt, outcomes, refusal, replay, stacks, write


def test_heap_agrees_with_valgrind(build, toolchain):
    command(*toolchain, "-gdwarf-4", "-D_GNU_SOURCE", PROGRAMS / "leaky.c", "-o", "plain")
    report = command("valgrind", "./plain").stderr.replace(",", "")
    leaked_bytes, leaked_blocks = map(
        int, re.search(r"in use at exit: (\d+) bytes in (\d+) blocks", report).groups()
    )
    allocations, total = map(
        int, re.search(r"usage: (\d+) allocs \d+ frees (\d+) bytes", report).groups()
    )

    outcome = fold("-m", "heap", "--spill", "t.foldt", "--", build("leaky.c", "--with=heap"))
    heap = outcome["results"]["heap"]
    assert (heap["leaked_bytes"], heap["leaked_blocks"], heap["double_frees"]) == (
        leaked_bytes,
        leaked_blocks,
        [],
    )
    assert heap["leaks"] == [{"stack": "trade > leak", "blocks": 12, "bytes": 4 * 1307}]
    # A thread's table of thread-local storage is longer by foldt's entry, and may be used again.
    assert heap["allocations"] == allocations and 0 <= heap["bytes"] - total <= 4 * 16
    assert 0 < heap["peak_bytes"] - (1 << 20) - leaked_bytes < 2000
    assert sum(stacks(heap["allocated"]).values()) == heap["bytes"]
    assert replay("-m", "heap", "t.foldt") == outcome


def test_a_double_free_from_two_threads(program):
    outcome = fold(
        "-m",
        "heap",
        "--",
        "sh",
        "-c",
        'ulimit -c 0; exec "$0" twice',
        program("leaky.c", "--with=heap"),
        status=123,
    )
    assert outcome["results"]["heap"]["double_frees"] == [
        {"story": "allocated at main; freed at release; freed again at main", "times": 1}
    ]


def test_new_and_a_failed_realloc():
    write(
        "a.cc",
        """#include <cstdlib>
        #include <string>
        int main() { std::string text(100, 'x'); text += text; void *block = malloc(10);
                     if (!realloc(block, size_t(1) << 60)) new char[77]; }""",
    )
    foldt("c++", "--with=heap", "a.cc", "-o", "a")
    heap = fold("-m", "heap", "--", "./a")["results"]["heap"]
    assert (heap["leaked_blocks"], heap["leaked_bytes"]) == (2, 87)


def test_wrappers_are_opt_in(program):
    assert "--with=heap" in foldt("run", "-m", "heap", "--", program("tiny.c")).stderr
    assert (
        "--with=locks"
        in foldt("run", "-m", "lock_order", "--", program("locks.c"), "ab", "ba").stderr
    )
    assert "cannot go with -static" in refusal("cc", "--with=heap", "-static", PROGRAMS / "tiny.c")
    assert "it can be heap, locks" in refusal("cc", "--with=heap,files", PROGRAMS / "tiny.c")
    assert command(program("leaky.c", "--with=heap,locks")).stdout == "done\n"


def test_both_orders_fail_with_both_stacks(build):
    failure = fold(
        "-m", "lock_order", "--", build("locks.c", "--with=locks"), "ab", "cd", "ba", status=123
    )["failure"]
    assert failure["stack"] == ["backwards", "forwards", "take"]
    a, b = "mutexes[0] (locks.c:18)", "mutexes[1] (locks.c:18)"
    assert failure["message"] == (
        f"this can deadlock: thread 4 takes mutex {a} while it holds {b}, at backwards > forwards "
        f"> take; thread 2 took {b} while it held {a}, at forwards > take"
    )


@pytest.mark.parametrize(
    "pairs, can_deadlock",
    [
        ("ab ab bc ac", False),
        ("ab bc ca", True),
        ("ab bA", False),
        ("ab Ba", True),
        ("ab ! ba", False),
        ("-a -b ba", False),
    ],
)
def test_what_can_deadlock(program, pairs, can_deadlock):
    fold(
        "-m",
        "lock_order",
        "--",
        program("locks.c", "--with=locks", "-static"),
        *pairs.split(),
        status=123 if can_deadlock else 0,
    )


RULE = "protocol:rule=db_open (db_read | db_write)* db_close,handle=db,file"


def test_a_protocol_that_is_kept(program):
    outcome = fold("-m", RULE, "--", program("handles.c"), *"o1 o2 f r1 w2 c1 o1 c2 r1".split())
    assert outcome["results"]["protocol"] == {
        "calls": 8,
        "unfinished": [
            {"handle": "1", "expects": "db_read or db_write or db_close", "after": "main > db_read"}
        ],
    }


@pytest.mark.parametrize(
    "steps, message",
    [
        ("o1 r2", "for 2, the rule expects db_open, at first"),
        ("o1 c1 w1", "for 1, the rule expects db_open, after main > db_close"),
        ("o1 o1", "for 1, the rule expects db_read or db_write or db_close, after main > db_open"),
    ],
)
def test_a_protocol_fails_at_the_violation(program, steps, message):
    assert (
        fold("-m", RULE, "--", program("handles.c"), *steps.split(), status=123)["failure"][
            "message"
        ]
        == message
    )


@pytest.mark.parametrize(
    "options", [(), ("--lockstep",), ("--sync-at", "db_close"), ("--on-full=spill",)]
)
def test_a_handle_may_pass_between_threads(program, options):
    assert fold("-m", RULE, *options, "--", program("handles.c"), "relay")["results"][
        "protocol"
    ] == {"calls": 9000, "unfinished": []}


def random_rule(choose, depth):
    if depth == 0:
        return choose.choice("rwc")
    left, right = random_rule(choose, depth - 1), random_rule(choose, choose.randrange(depth))
    return choose.choice(
        [
            f"{left} {right}",
            f"({left}|{right})",
            f"({left})*{right}",
            f"{left}({right})+",
            f"({left})?{right}",
        ]
    )


def test_rules_mean_what_regular_expressions_do(program):
    choose = random.Random(7)
    names = {"r": "db_read", "w": "db_write", "c": "db_close"}
    for _ in range(40):
        rule = random_rule(choose, 2)
        steps = "".join(choose.choices(re.findall("[rwc]", rule), k=4))
        pattern = re.compile(f"(?:{rule.replace(' ', '')})*")
        endings = [
            "".join(letters)
            for length in range(5)
            for letters in itertools.product("rwc", repeat=length)
        ]
        kept = [
            any(pattern.fullmatch(steps[:length] + ending) for ending in endings)
            for length in range(1, 5)
        ]
        spelt = re.sub("[rwc]", lambda letter: f" {names[letter[0]]} ", rule)
        foldt(
            "run",
            "-m",
            f"protocol:rule={spelt}",
            "-o",
            "out.json",
            "--",
            program("handles.c"),
            *(f"{letter}1" for letter in steps),
            status=None,
        )
        assert outcomes()[0]["results"]["protocol"]["calls"] == sum(kept), (rule, steps)


@pytest.mark.parametrize(
    "options, message",
    [
        ("", "needs a rule"),
        (":rule=(a b", 'lacks a ")"'),
        (":rule=a | | b", "lacks a name"),
        (":rule=a)", "too many"),
    ],
)
def test_a_bad_rule(program, options, message):
    assert message in refusal("run", "-m", "protocol" + options, "--", program("tiny.c"))


def test_a_rule_about_nothing_does_not_pass(program):
    assert fold("-m", "protocol:rule=once onse", "--", program("handles.c"), status=123)[
        "shortfalls"
    ]
