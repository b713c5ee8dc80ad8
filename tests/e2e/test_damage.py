"""Trace files that are cut, damaged, foreign or made to do harm."""

import os
import resource
from pathlib import Path

import pytest
from support import DIGEST, MONITORS, foldt, info, limits_memory, outcomes, refusal, replay, write
from trace_files import (
    CHECKPOINT,
    END,
    EVENTS,
    START,
    SYMBOLS,
    blocks,
    content,
    deliveries,
    file_header,
    frame,
    pack,
    records,
)

CENSUS = ["-m", MONITORS / "census.c"]


@pytest.fixture
def trace(example):
    foldt("record", "-o", "whole.foldt", "--", example("queens"), 10)
    return Path("whole.foldt").read_bytes()


def of_kind(trace, kind):
    return [block for block in blocks(trace) if block.kind == kind]


def save(*pieces):
    Path("t.foldt").write_bytes(b"".join(pieces))
    return "t.foldt"


def flipped(trace, offset):
    return save(trace[:offset], bytes([trace[offset] ^ 16]), trace[offset + 1 :])


def test_the_format_is_as_documented(example):
    foldt("record", "-o", "t.foldt", "--", example("queens"))
    found = blocks(Path("t.foldt").read_bytes())
    assert [block.kind for block in found][:5] == [START, START, SYMBOLS, SYMBOLS, CHECKPOINT]
    assert (found[-1].kind, found[-1].events) == (END, 698)
    assert content(found[0]).startswith(b"foldt ") and b"qdelete/3\0qdelete\0" in content(found[2])
    numbers = [number for block in found if block.kind == EVENTS for number in records(block)]
    assert sum(number & 7 == 3 for number in numbers) == 698


def test_repeats_are_as_documented(trace):
    block = of_kind(trace, EVENTS)[5]
    assert len(frame(block)) < block.content_bytes / 2
    written_out = save(trace[: block.offset], pack(block, content(block)), trace[block.end :])
    foldt("replay", "--allow-missing", "-m", DIGEST, "-o", "plain.json", written_out)
    foldt("replay", "--allow-missing", "-m", DIGEST, "-o", "out.json", save(trace))
    assert outcomes("plain.json") == outcomes()


def test_a_truncated_trace_gives_every_whole_block(trace):
    block = of_kind(trace, EVENTS)[5]
    for length in (block.end, block.end + 1, block.end + 60):
        outcome = replay(save(trace[:length]), status=125)
        assert (outcome["end"], outcome["events"]) == ("truncated", block.events)
        assert (
            f"is truncated: its last whole block ends at offset {block.end}"
            in outcome["warnings"][0]
        )
        assert info("t.foldt", status=125)["events"] == block.events
    both = replay("t.foldt", "whole.foldt", status=125)
    assert (both["end"], both["events"]) == ("truncated", block.events + 4289986)


@pytest.mark.parametrize("where", [0, 20, 100], ids=["magic", "header", "content"])
def test_a_damaged_block_is_named_and_can_be_passed(trace, where):
    before, block = of_kind(trace, EVENTS)[4:6]
    outcome = replay(flipped(trace, block.offset + where), status=125)
    assert (outcome["end"], outcome["events"]) == ("truncated", before.events)
    assert f"offset {block.offset} is damaged; --skip-damaged" in outcome["warnings"][0]
    assert f"offset {block.offset} " in info("t.foldt", status=125)["warnings"][0]

    passed, whole = replay(*CENSUS, "--skip-damaged", "t.foldt"), replay(*CENSUS, "whole.foldt")
    resumed = next(each for each in of_kind(trace, CHECKPOINT) if each.offset > block.offset)
    assert (passed["end"], passed["lost"]) == ("exit", resumed.events - before.events)
    assert passed["events"] + passed["lost"] == whole["events"] and len(passed["warnings"]) == 1

    def tallies(outcome):
        return {tuple(row.values())[:3] for row in outcome["results"]["census"]["tallies"]}

    assert tallies(passed) <= tallies(whole)


@pytest.mark.parametrize("kind", [START, SYMBOLS])
def test_what_all_depends_on_is_there_twice(trace, kind):
    first, second = of_kind(trace, kind)[:2]
    outcome = replay("--skip-damaged", flipped(trace, first.offset + 60))
    assert outcome["results"] == replay("whole.foldt")["results"] and outcome["lost"] == 0
    if kind == SYMBOLS:
        neither = save(trace[: first.offset], trace[second.end :])
        assert "symbols" in replay("--skip-damaged", neither, status=125)["warnings"][0]


def test_blocks_that_are_gone_doubled_or_swapped(trace):
    a, b = (trace[block.offset : block.end] for block in of_kind(trace, EVENTS)[3:5])
    swapped = trace.replace(a, b"?" * 99).replace(b, a).replace(b"?" * 99, b)
    for changed in (trace.replace(a, b""), trace.replace(a, a + a), swapped):
        assert "out of place" in replay(save(changed), status=125)["warnings"][0]
        passed = replay("--skip-damaged", "t.foldt")
        assert passed["events"] + passed["lost"] == 4289986 and passed["warnings"]


def test_files_that_are_no_trace(trace):
    for data, cause in [
        (b"", "is empty"),
        (
            b"   Call: (10) main\n",
            'not a foldt trace; if it is a tracer\'s text, use "foldt import"',
        ),
        (trace[:11], "truncated"),
        (file_header(3) + trace[16:], "newer foldt (format 3, not 2)"),
        (trace[:8] + b"\3" + trace[9:], "header at offset 0 is damaged"),
    ]:
        for words in (["replay", "whole.foldt"], ["info"], ["shell"]):
            assert cause in refusal(*words, save(data))
    assert "not a foldt trace" in refusal("replay", "/dev/zero")
    outcome = replay(save(trace, b"more"), status=125)
    assert outcome["events"] == 4289986 and f"offset {len(trace)}" in outcome["warnings"][0]


def within_bounds():
    resource.setrlimit(resource.RLIMIT_DATA, (600 << 20, 600 << 20))
    resource.setrlimit(resource.RLIMIT_CPU, (20, 20))


@pytest.mark.parametrize("harm", ["length", "calls", "forks", "searches", "depth"])
@limits_memory
def test_a_small_file_takes_little(trace, harm):
    first = of_kind(trace, EVENTS)[0]
    call = next(number for number in records(first) if number & 7 == 3)
    deep = [call] * 250000
    if harm == "length":
        rest = [pack(of_kind(trace, SYMBOLS)[0], b"", content_bytes=2**31 - 1, symbol_blocks=2)]
    elif harm == "depth":
        thread = b"\1\1" + b"\0" * 8 + b"\xff\xff\xff\xff\x0f"
        rest = [pack(first, b"\0\0\0" + thread + b"\0" * 40, kind=CHECKPOINT)]
    else:
        more = {
            "calls": deep,
            "forks": [token << 8 | 1 << 3 | 1 for token in range(2000)],
            "searches": [0xFFFFFFFF00000002] * 250000,
        }[harm]
        again = deliveries(more)
        rest = [pack(first, deliveries(deep))]
        rest += [
            pack(first, again, event_blocks=n) for n in range(2, 5 if harm == "forks" else 150)
        ]
    name = save(trace[: first.offset], *rest)
    assert os.path.getsize(name) < 100000
    outcome = replay(
        "--skip-damaged", "-m", "max_depth", name, status=125, preexec_fn=within_bounds
    )
    assert "asks for more time or memory" in outcome["warnings"][-1]


def test_an_honest_trace_may_be_deep_and_dull(program):
    source = """#include <foldt/probe.h>
    FOLDT_PROCEDURE(p, 0, FOLDT_DET);
    int main(void) { for (int i = 0; i < 6000000; i++) FOLDT_PROBE_CALL(p); }"""
    built = program(Path(write("deep.c", source)).resolve(), "--trace=probes")
    foldt("record", "-o", "t.foldt", "--", built)
    assert "depth: 6000000" in foldt("replay", "-m", "max_depth", "t.foldt").stdout
