"""Scripts give the counts that the program keeps, and those of bpftrace."""

import csv
import json
import math
import os
import re
import shutil
from collections import Counter, namedtuple
from pathlib import Path

import pytest
from logic import prolog
from puppets import attached, running, tell
from support import (
    EXAMPLES,
    WORKLOADS,
    calls,
    command,
    fold,
    foldt,
    info,
    outcomes,
    refusal,
    replay,
    write,
)

Order = namedtuple("Order", "thread method size result route")

EVERYTHING = """
call:place { @ = count(); @sum = sum(size); @least = min(size); @most = max(order->size);
             @mean = avg(size); @sizes = hist(size); @spread = quantiles(size);
             @by[order->header.method, order->header.kind] = count(); @weight = sum(order->weight);
             @means[caller] = avg(size) }
exit:place /retval < 0/ { @errors[stack] = count(); }
"""


def orders_of(text):
    rows = [line.split("\t") for line in text.splitlines()]
    return [Order(int(a), b, int(c), int(d), e) for a, b, c, d, e in rows]


@pytest.fixture
def ask(program):
    """The result of a script, and the orders as the program has printed them."""

    def run(script, *words, count=1000, **options):
        done = foldt(
            "run", "-e", script, "-o", "out.json", *words, program("orders.c"), count, **options
        )
        return outcomes()[0]["results"]["script"], orders_of(done.stdout)

    return run


def table(rows):
    return {tuple(row.values())[:-1]: list(row.values())[-1] for row in rows}


def range_of(size):
    if size >= 0:
        return (1 << size.bit_length() >> 1, 1 << size.bit_length())
    return (-(1 << (~size).bit_length()), -(1 << (~size).bit_length() >> 1))


def check_everything(result, orders, exact_quantiles=True):
    sizes = sorted(order.size for order in orders)
    assert [result[key] for key in ("value", "sum", "least", "most", "weight")] == [
        *(len(sizes), sum(sizes), sizes[0], sizes[-1], len(sizes) / 4)
    ]
    assert result["mean"] == pytest.approx(sum(sizes) / len(sizes), rel=1e-12)
    assert +Counter(table(result["sizes"])) == Counter(map(range_of, sizes))
    assert all(a["to"] == b["from"] for a, b in zip(result["sizes"], result["sizes"][1:]))
    ranks = {f"p{p}": sizes[math.ceil(p * len(sizes) / 100) - 1] for p in (50, 90, 99)}
    [spread] = result["spread"]
    assert {key: spread.pop(key) for key in ranks} == pytest.approx(
        ranks, rel=0 if exact_quantiles else 0.01
    )
    assert spread == {"count": len(sizes), "min": sizes[0], "max": sizes[-1]}
    assert list(result["by"][0]) == ["order->header.method", "order->header.kind", "count"]
    assert table(result["by"]) == Counter(
        (order.method, "LARGE" if order.size > 999 else "SMALL") for order in orders
    )
    posted = [order.size for order in orders if order.route == "by_post"]
    assert table(result["means"])["by_post",] == pytest.approx(sum(posted) / len(posted))
    assert table(result["errors"]) == Counter(
        ("work > by_post > place" if order.route == "by_post" else "work > place",)
        for order in orders
        if order.result < 0
    )


def test_every_aggregation(build):
    done = foldt("run", "-e", EVERYTHING, "-o", "out.json", build("orders.c"), 20000)
    [outcome] = outcomes()
    assert "warnings" not in outcome
    check_everything(outcome["results"]["script"], orders_of(done.stdout))


def test_recorded_replayed_in_jobs_and_merged(program):
    orders = []
    for name, count in [("a", 3000), ("b", 100)]:
        words = ("-o", f"{name}.foldt", "-e", EVERYTHING, program("orders.c"), count)
        orders += orders_of(foldt("record", *words).stdout)
        foldt("replay", "-e", EVERYTHING, "-o", f"{name}.json", f"{name}.foldt")
    assert "order->size of place" in info("a.foldt")["attributes"]
    for jobs in (1, 2):
        together = replay("-e", EVERYTHING, "-j", jobs, "a.foldt", "b.foldt")
        check_everything(together["results"]["script"], orders)
    write("b.json", json.dumps(outcomes("b.json")[0], sort_keys=True))
    assert "within 1%" in foldt("merge", "-o", "out.json", "a.json", "b.json").stderr
    check_everything(outcomes()[0]["results"]["script"], orders, exact_quantiles=False)
    foldt("merge", "-o", "twice.json", "-e", EVERYTHING, "b.json", "b.json")
    check_everything(outcomes("twice.json")[0]["results"]["script"], orders[-300:] * 2)
    changes = json.loads(foldt("diff", "--format", "json", "b.json", "twice.json").stdout)
    changed = {row["what"]: row["percent"] for row in changes["results"]["diff"]["changes"]}
    assert changed["by: GET, LARGE: count"] == changed["sum"] == 100 and "most" not in changed


def test_a_trace_must_have_what_a_script_reads(program):
    foldt("record", "-o", "t.foldt", program("orders.c"), 10)
    assert "lacks size; record with the same -e" in refusal(
        "replay", "-e", "call:place { @ = sum(size) }", "t.foldt"
    )
    hidden = replay("-e", "call:dive { @ = sum(depth) }", "t.foldt")
    assert hidden["results"]["script"]["value"] == 0 and "not live" in hidden["warnings"][0]
    done = foldt("record", "-o", "t.foldt", "--with", "args", program("orders.c"), 10)
    assert replay("-e", "exit:place { @ = sum(arg1 + retval) }", "t.foldt")["results"][
        "script"
    ] == {"value": sum(order.size + order.result for order in orders_of(done.stdout))}
    assert "lacks order->size" in refusal(
        "replay", "-e", "call:place { @ = sum(order->size) }", "t.foldt"
    )


@pytest.mark.parametrize("words", [("--every", 777), ("--on-full=spill",), ("--only", "place")])
def test_slices_and_spills_add_up(program, words):
    script = "exit:place { @ = sum(order->size); @timed = count(); @long = max(duration) }"
    done = foldt("run", "-e", script, "-o", "out.json", *words, program("orders.c"))
    parts = [outcome["results"]["script"] for outcome in outcomes()]
    assert sum(part["value"] for part in parts) == sum(
        order.size for order in orders_of(done.stdout)
    )
    assert done.stderr == ""


@pytest.mark.parametrize(
    "condition, holds",
    [
        (
            "size / 3 % 2 == 1 && !(size & 8) || size < -90",
            lambda s, m: s > 0 and s // 3 % 2 == 1 and not s & 8 or s < -90,
        ),
        ("(size << 2 ^ 0x30 | 1) >= 4000 - 3 * 5", lambda s, m: (s << 2 ^ 0x30 | 1) >= 3985),
        (
            "~size == -6 || -size > 1e1 ? size != 5 : size * 1.5 > 7000",
            lambda s, m: s != 5 if s == 5 or s < -10 else s * 1.5 > 7000,
        ),
        ('order->header.method == "a \\"b\\" <c>"', lambda s, m: m == 'a "b" <c>'),
        (
            "*order->header.method == 'P' && (*order).header.method[1] != 'E'",
            lambda s, m: m == "PUT",
        ),
        ('order->header.kind == LARGE && order->header.kind == "LARGE"', lambda s, m: s > 999),
        ("size < 18446744073709551615 && size > -1 && order != NULL", lambda s, m: s >= 0),
        ('proc == "place" && port == "call" && arg1 < 2us && count == 1000', lambda s, m: s < 2000),
    ],
)
def test_expressions(ask, condition, holds):
    result, orders = ask(f"call:place /{condition}/ {{ @ = count(); }}")
    assert result["value"] == sum(bool(holds(order.size, order.method)) for order in orders) > 0


def test_threads_lines_and_prints(ask):
    result, orders = ask(
        "call:place { @[thread] = sum(size); @lines[line] = count(); print(size) }"
        "exit:place { print(size, retval) }"
    )
    assert sorted(table(result["value"]).values()) == sorted(
        sum(order.size for order in orders if order.thread == n) for n in (1, 2, 3)
    )
    assert sorted(table(result["lines"]).values()) == sorted(
        Counter(order.route for order in orders).values()
    )
    assert Counter((row["size"], row["retval"]) for row in result["events"]) == Counter(
        pair for order in orders for pair in [(order.size, None), (order.size, order.result)]
    )


def test_a_parameter_hides_an_attribute(ask, program):
    assert ask("call:dive { @own = sum(depth); @event = sum(event.depth) }")[0] == {
        "own": 43,
        "event": 2,
    }
    # So many events are counted by stack, and the one with a parameter is not.
    done = foldt(
        "run", "-e", "call:* { @[proc] = max(depth) }", "-o", "out.json", program("orders.c"), 30000
    )
    assert table(outcomes()[0]["results"]["script"]["value"]) == {
        ("dive",): 43,
        ("place",): 3,
        ("by_post",): 2,
        ("work",): 1,
        ("main",): 1,
    }
    assert "dive has a parameter depth, which hides" in done.stderr


def test_it_asks_for_just_what_it_names(program):
    def traced(script):
        words = ("strace", "-f", "-o", "calls", "-e", "process_vm_readv", program("orders.c"), 10)
        outcome = fold("-e", script, "--", *words)
        return outcome["events"], Path("calls").read_text().count("process_vm_readv(")

    assert traced("call:dive { @ = count() }") == (2, 0)
    assert traced("exit:place /duration >= 0/ { @ = sum(size) }") == (60, 0)
    assert traced("call:place { @ = sum(order->size) } call:dive { @n = count() }") == (62, 30)


def test_it_halts_the_program(program):
    script = 'call:place /size > 4800/ { fail("too %s much", size) } call:place { @ = count() }'
    outcome = fold("-e", script, "-m", "count_call", program("orders.c"), status=123)
    assert int(outcome["failure"]["message"].removeprefix("too %s much: size = ")) > 4800
    assert outcome["failure"]["stack"][-1] == "place"


def test_what_has_no_value_is_reported(ask):
    ask('call:place /0 / (size % 2) > 0/ { fail("never") }', status=123)
    [outcome] = outcomes()
    assert "could not be checked" in outcome["shortfalls"]["script"]
    assert re.fullmatch(r"script: a number was divided by zero, \d+ times", outcome["warnings"][0])
    result, _ = ask(
        "call:place { @ = sum(order->header.method); @none = min(size + order->header.method) }",
        count=1,
    )
    assert result == {"value": 0, "none": None} and len(outcomes()[0]["warnings"]) == 2


@pytest.mark.parametrize(
    "script, column, words",
    [
        ("cal:f { @ = count() }", 1, "did you mean call?"),
        ("call:place { @ = hst(size) }", 18, "did you mean hist?"),
        (
            "call:place { @ = hist(sz) }",
            23,
            "place has no parameter sz, and there is no such global; did you mean size?",
        ),
        ("call:place { @[order->header.metod] = count() }", 16, "did you mean method?"),
        ("call:place { @ = sum(retval) }", 22, "only an exit has retval"),
        ("call:place { @ = sum(*size) }", 22, "long int points to nothing"),
        ("call:place /size = 1/ { @ = count() }", 18, "write == to compare"),
        ("call:place /size > 1 { @ = count() }", 22, "the / that ends the condition"),
        ('call:place { printf("%d", size) }', 14, "did you mean print?"),
        ("call:place { @[str(arg0)] = count() }", 16, "a string already"),
        ('call:place { fail("é) }', 19, "does not end"),
        ("call:place { @ = count(); @ = sum(size) }", 27, "already a count()"),
        ("call:place { @ = sum(event.dept) }", 28, "did you mean depth?"),
        ("call:place /size > 1min/ { @ = count() }", 21, "ns, us, ms"),
        ("call:place", 11, "expected {"),
        ("call:f /" + "(" * 300, 209, "200 levels deep"),
    ],
)
def test_an_error_points_at_its_column(program, script, column, words):
    done = foldt("run", "-e", script, program("orders.c"), status=125)
    message, shown, mark = done.stderr.splitlines()
    assert (
        message.startswith(f"foldt: script:1:{column}: ") and words in message and done.stdout == ""
    )
    assert shown[len(mark) - 1 :][:10] == script[column - 1 :][:10] and mark.strip() == "^"


def test_a_broken_compiler_shows_no_generated_code(program):
    env = {"FOLDT_MONITOR_CC": "cc -Dfoldt_clause=1"}
    assert "foldt_" not in refusal(
        "run", "-e", "call:f { @ = count() }", program("orders.c"), env=env
    )


@pytest.mark.parametrize(
    "encoding, ending", [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r")]
)
def test_a_file(program, encoding, ending):
    lines = ["#!/usr/bin/env foldt", "// Deep é.", "call:dive", "{ @ = sum(depth) }", ""]
    Path("deep.ft").write_bytes(ending.join(lines).encode(encoding))
    assert fold("-m", "deep.ft", program("orders.c"), 1)["results"] == {"script": {"value": 43}}
    Path("deep.ft").write_bytes(ending.join([*lines, "exit:x {"]).encode(encoding))
    assert "deep.ft:6:9: " in foldt("run", "-m", "deep.ft", program("orders.c"), status=125).stderr


HOSTILE = '*/ ??/ \\\\ \\" %n <b>&amp; \\n\\033[31m =1+1 é \\377'


def test_text_stays_text(program):
    script = f'call:"div?" /"{HOSTILE}" != "/*"/ {{ @["{HOSTILE}"] = count(); print("{HOSTILE}") }}'
    outputs = [word for end in "json csv txt prom html".split() for word in ("-o", f"out.{end}")]
    foldt("run", "-e", script, *outputs, program("orders.c"), 1)
    text = '*/ ??/ \\ " %n <b>&amp; \n\033[31m =1+1 é \ufffd'
    result = outcomes()[0]["results"]["script"]
    assert result["value"] == [{f'"{HOSTILE}"': text, "count": 1}]
    assert result["events"] == [{f'"{HOSTILE}"': text}]
    assert "\033" not in Path("out.txt").read_text() and "<b>" not in Path("out.html").read_text()
    with open("out.csv", newline="", errors="replace") as file:
        assert any("%n <b>&amp;" in cell for row in csv.reader(file) for cell in row)
    foldt("new", "mine", "-e", script)
    done = foldt("run", "-m", "mine.c", "-o", "mine.json", program("orders.c"), 1)
    assert outcomes("mine.json")[0]["results"]["mine"] == result and "warning" not in done.stderr


def test_it_becomes_a_monitor_of_ones_own(program):
    foldt("new", "-e", EVERYTHING, "mine")
    done = foldt(
        "run",
        "-m",
        "mine.c",
        "-o",
        "out.json",
        program("orders.c"),
        env={"FOLDT_MONITOR_CC": "clang -Wextra"},
    )
    check_everything(outcomes()[0]["results"]["mine"], orders_of(done.stdout))
    assert done.stderr == ""
    foldt("new", "bad", "-e", "call:", status=125)
    assert not Path("bad.c").exists()


def test_stacks_and_arcs_reach_the_formats_that_draw(ask):
    _, orders = ask(
        "call:place { @[stack] = count(); @arcs[caller, proc] = count() }",
        "-o",
        "out.folded",
        "-o",
        "out.dot",
    )
    posted = sum(order.route == "by_post" for order in orders)
    assert sorted(Path("out.folded").read_text().splitlines()) == [
        f"work;by_post;place {posted}",
        f"work;place {len(orders) - posted}",
    ]
    assert str(posted) in Path("out.dot").read_text()


def test_no_cache(ask):
    assert ask("call:dive { @ = sum(depth) }", count=1, env={"XDG_CACHE_HOME": "/dev/null"})[0] == {
        "value": 43
    }


def test_attached(program):
    with running(program("puppet.c")) as puppet:
        with attached(puppet, "-e", "exit:rare { @ = count(); @timed = quantiles(duration) }"):
            for _ in range(5):
                tell(puppet, "rare")
    result = outcomes()[0]["results"]["script"]
    assert result["value"] == result["timed"][0]["count"] == 5


def test_probes_and_prolog(example):
    script = """redo:* { @[proc] = count() }  *:qperm/2 { @ports[port] = count() }
                exit:queen/2 { print(arg1, arg1[0]) }"""
    for outcome in [
        fold("-e", script, "-m", "dump", example("queens"), 5),
        prolog("-e", script, "-m", "dump", EXAMPLES / "queens.pl"),
    ]:
        result, trace = outcome["results"]["script"], outcome["results"]["dump"]["events"]
        assert table(result["value"]) == Counter(
            (row["procedure"],) for row in trace if row["port"] == "redo"
        )
        external = ("call", "exit", "redo", "fail")
        assert table(result["ports"]) == Counter(
            (row["port"],)
            for row in trace
            if row["procedure"] == "qperm/2" and row["port"] in external
        )
        assert result["events"] == [{"arg1": "[1, 3, 5, 2, 4]", "arg1[0]": 1}]
    alone = prolog("-e", "exit:queen/2 { @[arg1] = count() }", EXAMPLES / "queens.pl")
    assert table(alone["results"]["script"]["value"]) == {("[1, 3, 5, 2, 4]",): 1}


def test_user_events(program):
    script = "user:malloc /bytes < 1000/ { @[caller] = sum(bytes) }"
    outcome = fold(
        "-e", script, "--under", "buy", program(EXAMPLES / "shop.c", "-O0", "--with=heap")
    )
    assert table(outcome["results"]["script"]["value"]) == {("buy",): 2 * 10 * (1 + 10 + 19 + 28)}


def test_counting_a_real_program(duk):
    words = ("--", duk, WORKLOADS / "mixed.js", 3)
    outcome = fold("-e", "call:* { @[event.proc] = count() }", "-m", "calls", *words)
    assert table(outcome["results"]["script"]["value"]) == {
        (name,): n for name, n in calls(outcome).items()
    }
    assert len(calls(outcome)) > 200


def bpftrace(script, *words):
    """Its maps, or a skip where there are no uprobes."""
    done = (
        shutil.which("bpftrace")
        and os.geteuid() == 0
        and command(
            "bpftrace", "-f", "json", "-e", script, "-c", " ".join(map(str, words)), status=None
        )
    )
    found = [
        json.loads(line)
        for line in (done.stdout if done else "").splitlines()
        if line[:8] == '{"type":'
    ]
    maps = {
        name: data
        for each in found
        if each["type"] in ("map", "hist")
        for name, data in each["data"].items()
    }
    return maps or pytest.skip("bpftrace has no uprobes here")


def test_against_bpftrace(program, duk):
    small = program("orders.c")
    theirs = bpftrace(
        f"uprobe:{small}:place {{ @n = count(); @by[str(*arg0)] = sum(arg1 + 100); }}"
        f"uretprobe:{small}:place /retval == -1/ {{ @errors = count(); }}",
        small,
        300,
    )
    ours = fold(
        "-e",
        "call:place { @n = count(); @by[order->header.method] = sum(size + 100) }"
        "exit:place /retval == -1/ { @errors = count() }",
        small,
        300,
    )["results"]["script"]
    assert (ours["n"], ours["errors"]) == (theirs["@n"], theirs["@errors"])
    assert {key: total for (key,), total in table(ours["by"]).items()} == theirs["@by"]

    words, name = (duk, WORKLOADS / "mixed.js", 1), "duk_heap_strtable_intern"
    theirs = bpftrace(
        f"uprobe:{duk}:{name} {{ @n = count(); @bytes = sum((uint32)arg2);"
        "@[(uint32)arg2] = count(); }}",
        *words,
    )
    ours = fold(
        "-e", f"call:{name} {{ @n = count(); @bytes = sum(blen); @[blen] = count() }}", "--", *words
    )["results"]["script"]
    assert (ours["n"], ours["bytes"]) == (theirs["@n"], theirs["@bytes"]) and ours["n"] > 1000
    assert {str(key): count for (key,), count in table(ours["value"]).items()} == theirs["@"]
