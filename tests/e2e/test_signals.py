"""Instrumented signal handlers may interrupt foldt's part of the program anywhere."""

import ctypes
import re

import pytest
from support import REFUSE, arcs, calls, command, foldt, outcomes, ports, write

MONITORS = "-m calls -m count_ports -m call_graph -m max_depth -o out.json".split()

each_ending = pytest.mark.parametrize("jump", [(), ("jump",)], ids=["returning", "jumping"])


def check_storm(done, signals):
    [line] = re.findall(r"^\d+ \d+ \d+ \d+$", done.stdout, re.M)
    handled, inner, outer, jumps = map(int, line.split())
    [outcome] = outcomes()
    counts, by_port = calls(outcome), ports(outcome)
    assert handled == signals
    assert (counts["handler"], counts["inner"], outcome["lost"]) == (handled, inner, 0)
    assert by_port["call"] == by_port["exit"] + by_port.get("exception", 0)
    # A jump may come between a call and the line that counts it, and abandons the handler and at
    # most that call.
    assert outer <= counts.get("outer", 0) <= outer + jumps
    assert jumps <= by_port.get("exception", 0) <= 2 * jumps
    assert arcs(outcome).keys() <= {
        ("user", "main"),
        ("main", "outer"),
        ("main", "handler"),
        ("outer", "handler"),
        ("handler", "inner"),
    }


@each_ending
@pytest.mark.parametrize(
    "load",
    [(), ("--ring-size", "64K", "-m", f"{REFUSE}:spins=3"), ("-m", "solutions")],
    ids=["free", "full", "values"],
)
def test_a_storm(build, jump, load):
    check_storm(foldt("run", *MONITORS, *load, "--", build("storm.c"), 1000, 100, *jump), 1000)


@each_ending
def test_a_storm_without_restartable_sequences(program, jump):
    storm = ["env", "GLIBC_TUNABLES=glibc.pthread.rseq=0", program("storm.c"), 1000, 100, *jump]
    check_storm(foldt("run", *MONITORS, "--", *storm), 1000)


def steps_of_publishing(binary):
    """From the instruction that announces the sequence to the one after its last."""
    listing = command(
        "objdump", "--no-show-raw-insn", "--disassemble=foldt_ring_publish_in_rseq", binary
    )
    code = [(int(at, 16), text) for at, text in re.findall(r"(\w+):\t(.*)", listing.stdout)]
    [end] = [index for index, (_, text) in enumerate(code) if text.startswith("ud1")]
    start = max(index for index, (_, text) in enumerate(code[:end]) if "(%rip),%rax" in text)
    return [at - code[0][0] for at, _ in code[start:end]]


@each_ending
def test_a_signal_at_each_step_of_publishing(program, jump):
    if not ctypes.c_uint.in_dll(ctypes.CDLL(None), "__rseq_size").value:
        pytest.skip("this system has no restartable sequences")
    storm = program("storm.c")
    steps = steps_of_publishing(storm)
    assert len(steps) > 15
    # A stop alone ends the sequence too. Then come the handler's four ways.
    script = [
        f"tbreak outer\ncontinue\ntbreak *foldt_ring_publish_in_rseq + {step}\ncontinue\n{then}\n"
        for step in steps
        for then in ["", *["queue-signal SIGALRM"] * 4]
    ]
    write("script", "".join(["tbreak main\nrun\n", *script, "continue\n"]))
    gdb = ["gdb", "-batch", "-nx", "-x", "script", "--args"]
    check_storm(
        foldt("run", *MONITORS, "--", *gdb, storm, 4 * len(steps), 0, *jump), 4 * len(steps)
    )
