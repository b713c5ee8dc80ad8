"""What the consumer itself takes: memory on a long run, and processor time beside an idle one."""

import os
import re
import subprocess
import time
from pathlib import Path

from harness import FOLDT, WORKLOADS, Command, print_table
from programs import DUKTAPE, SCRIPT, THREE_MONITORS, Workload

IDLE = Workload("idle", [WORKLOADS / "idle.c"])


def peak_mebibytes(program: Command) -> float:
    """The shell that runs the program then reads the high-water mark of its parent, foldt."""
    script = '"$@" >/dev/null && grep VmHWM /proc/$PPID/status'
    command: Command = [FOLDT, "run", *THREE_MONITORS, "--", "sh", "-c", script, "sh", *program]
    output = subprocess.run(command, capture_output=True, check=True, text=True).stdout
    return int(re.findall(r"\d+", output)[0]) / 1024


def processor_seconds(pid: int) -> float:
    threads = Path(f"/proc/{pid}/task").iterdir()
    return sum(int((thread / "schedstat").read_text().split()[0]) for thread in threads) / 1e9


def idle_share(seconds: int) -> float:
    program = IDLE.instrumented()
    with subprocess.Popen(
        [FOLDT, "run", "-o", os.devnull, "--", program, str(seconds + 2)], stdout=subprocess.DEVNULL
    ) as foldt:
        time.sleep(1)
        before = processor_seconds(foldt.pid)
        time.sleep(seconds)
        return (processor_seconds(foldt.pid) - before) / seconds


def quiet_delay() -> float:
    """From a lone call until its line of `dump` comes."""
    command: Command = [
        FOLDT,
        "run",
        "-m",
        "dump",
        "--",
        IDLE.instrumented(),
        "1",
    ]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as foldt:
        assert foldt.stdout and foldt.stderr
        called = float(foldt.stdout.readline())
        next(line for line in foldt.stderr if "lone_call" in line)
        delay = time.monotonic() - called
        foldt.terminate()
        return delay


def footprint(_rounds: int) -> None:
    duktape: Command = [DUKTAPE.instrumented(), SCRIPT]
    print_table(
        "The consumer's footprint",
        [
            ["Measure", "Value"],
            ["peak memory on Duktape", f"{peak_mebibytes([*duktape, '100']):.1f} MiB"],
            ["the same at ten times the length", f"{peak_mebibytes([*duktape, '1000']):.1f} MiB"],
            ["share of a core beside an idle program", f"{100 * idle_share(5):.2f}%"],
            [
                "longest of 20 delays in folding a lone call",
                f"{1000 * max(quiet_delay() for _ in range(20)):.0f} ms",
            ],
        ],
    )
