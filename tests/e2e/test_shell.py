"""The query loop, and slices of endless programs."""

import json
import os
import pty
import re
import select
import signal
import subprocess
from pathlib import Path

import pytest
from support import EXAMPLES, FOLDT, REFUSE, eventually, foldt, process_state, start, write

SPAN = """
#include <foldt/monitor.h>
typedef struct {{ uint64_t first, {name}; }} accumulator;
static bool collect(const foldt_event *event, accumulator *acc)
{{
    acc->first = acc->first ? acc->first : foldt_chrono(event);
    return ++acc->{name} <= {count};
}}
FOLDT_MONITOR(span, accumulator, collect);
"""


def test_a_monitor_is_edited_between_folds_of_an_endless_program(program):
    with start(
        "shell", "--format", "json", "--", program("ticker.c"), 0, stdin=subprocess.PIPE
    ) as shell:

        def ask(line):
            print(line, file=shell.stdin, flush=True)

        def answer():
            return json.loads(shell.stdout.readline())["results"]["span"]

        write("span.c", SPAN.format(name="old", count=100000))
        ask("fold span.c")
        pid = int(shell.stdout.readline())
        assert answer() == {"first": 1, "old": 100000}
        eventually(lambda: process_state(pid) == "T")

        write("span.c", "this is not C")
        ask("fold span.c")
        assert "span.c does not compile" in shell.stderr.readline()

        write("span.c", SPAN.format(name="new", count=7))
        ask("fold span.c")
        assert answer() == {"first": 100002, "new": 7}
        ask("quit")
        assert shell.wait() == 0 and process_state(pid) == "gone"


def test_the_program_starts_suspended(program):
    assert foldt("shell", "--", program("tiny.c"), input="# nothing\n\n").stdout == ""


def test_looking_and_skipping(example):
    script = "event\nskip 7\nstack\nskip nodiag\nskip\nfold count_call -o out.json\nevent\n"
    text = foldt("shell", "--", example("queens"), input=script).stdout
    assert "event 1: call of main/2, call 1, depth 1" in text
    assert "event 8: disj of qdelete/3, call 5, depth 4, thread 1\n  goal path  c2;d1;\n" in text
    assert (
        "4          5  qdelete/3\n        3          4  qperm/2\n        2          3  queen/2\n"
        in text
    )
    assert (
        "  arguments  B = 1, D = 1, L = [2, 3, 4, 5]\n" in text and "  variables  N = 2\n" in text
    )
    assert json.loads(Path("out.json").read_text())["events"] == 698 - 40
    assert text.endswith("The last event is past.\n")


def test_mistakes_lose_nothing(program):
    script = "bogus\nfold nothing\nskip -1\nfold --every\nfold 'open\nfold count_call\r\n"
    done = foldt("shell", "--", program("tiny.c"), 4, input=script, status=4)
    assert len(done.stderr.splitlines()) == 5 and "calls: 5\n" in done.stdout
    assert (
        "nothing left" in foldt("shell", program("tiny.c"), input="fold\nfold\n", status=125).stderr
    )


def test_input(program):
    done = foldt(
        "shell", "--input", write("in", "typed\n"), program("surroundings.c"), input="fold\n"
    )
    assert "typed\n" in done.stdout


def test_at_a_terminal(program, tmp_path):
    pid, screen = pty.fork()
    if pid == 0:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        os.environ.update(TERM="dumb", XDG_STATE_HOME=str(tmp_path))
        os.execv(FOLDT, [FOLDT, "shell", "--", program("ticker.c"), "0"])

    def type_until(keys, *expected):
        os.write(screen, keys.encode())
        shown = ""
        while not all(text in shown for text in expected):
            assert select.select([screen], [], [], 60)[0], shown
            shown += os.read(screen, 4096).decode()
        return shown

    type_until("", "foldt> ")
    type_until("fo\tmax_d\t", "fold max_depth ")
    type_until("--every 1000\n", "depth: 2", "1,000 events", "foldt> ")
    type_until("\x10\n", "1,000 events", "foldt> ")  # Ctrl-P
    type_until("event\n", "event 2001:", "foldt> ")
    type_until("fold dump --every 1 -o one.txt\n", "foldt> ")
    type_until("repeat count_call --every 50ms\n", "end of the slice")
    type_until("\x03", "foldt> ")
    type_until("half a line", "half a line")
    type_until("\x03", "foldt> ")
    type_until("skip ti\t", "skip tick ")
    type_until("\x03", "foldt> ")
    type_until("call:ma\t", "call:main ")
    type_until("\x03", "foldt> ")
    type_until("stack\n", "main", "foldt> ")
    os.write(screen, b"\x04")
    assert os.waitpid(pid, 0)[1] == 0
    assert "stack" in (tmp_path / "foldt" / "history").read_text()


@pytest.mark.parametrize(
    "words, end",
    [(["--every", 1000], "slice"), (["-m", f"{REFUSE}:at=1001", "--on-fail=restart"], "failed")],
)
def test_slices_of_an_endless_program_are_written_as_they_end(program, words, end):
    with start("run", *words, "-o", "out.json", "--", program("ticker.c"), 0, 100) as run:
        eventually(
            lambda: Path("out.json").exists() and Path("out.json").read_text().count("\n") >= 3
        )
        run.terminate()
        assert run.wait() == 128 + signal.SIGTERM
    *parts, last = map(json.loads, Path("out.json").read_text().splitlines())
    assert {(part["end"], part["events"]) for part in parts} == {(end, 1000)} and last[
        "end"
    ] == "signal"


def test_scripts_and_steps(program):
    shop = program(EXAMPLES / "shop.c", "-O0")
    lines = ["skip buy", "bt", "next", "next", "fold -e 'call:find { @ = count() }' --every 10"]
    script = "call:handle { @[req->method] = count() }"
    shown = foldt("shell", "-e", script, "--", shop, input="\n".join([*lines, script])).stdout
    assert re.search(r"buy\n.*handle\n.*serve\nevent 11: exit of buy.*\n.*return = 0", shown)
    assert "event 12: exit of handle" in shown and "value: 2" in shown
    assert re.search(r"GET +14 .*\n +POST +6 ", shown)
    assert (
        "give the shell the same -e" in foldt("shell", "--", shop, input=script, status=125).stderr
    )
