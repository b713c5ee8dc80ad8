"""Builds variants of a workload, runs them in turn, and prints their times as ratios."""

import functools
import os
import shutil
import statistics
import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
WORKLOADS = ROOT / "bench" / "workloads"
BUILD = Path(os.environ.get("FOLDT_BUILD", ROOT / "build"))
FOLDT = BUILD / "tools" / "foldt"
WORK = BUILD / "bench"
RELEASE = "3f889bb"

Command = Sequence[str | Path]


@functools.cache
def released() -> Path:
    """The command of the first release, built from the repository's history."""
    source = WORK / "released"
    if not source.exists():
        source.mkdir(parents=True)
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASE])
        subprocess.run(["tar", "-x", "-C", source], input=archive, check=True)
    setup: Command = ["meson", "setup", source / "build", source, "-Dtests=disabled"]
    subprocess.run(setup, capture_output=True, check=True)
    subprocess.run(["ninja", "-C", source / "build"], capture_output=True, check=True)
    return source / "build" / "tools" / "foldt"


def build(name: str, command: Command) -> Path:
    """Runs a compiler command, unless its output is newer than every file it names and foldt's."""
    WORK.mkdir(exist_ok=True)
    output = WORK / name
    inputs = [word for word in command if isinstance(word, Path)]
    if FOLDT in inputs:
        inputs.append(BUILD / "producer" / "libproducer-executable.a")
        inputs.append(BUILD / "tools" / "assembler" / "as")
        inputs += (ROOT / "producer" / "include" / "foldt").iterdir()
    if not output.exists() or any(path.stat().st_mtime > output.stat().st_mtime for path in inputs):
        subprocess.run([*command, "-o", output], check=True)
    return output


@dataclass
class Variant:
    name: str
    command: Command
    every: int = 1  # a slow variant sits out some rounds
    seconds: dict[int, float] = field(default_factory=dict)

    def run(self, turn: int) -> bytes:
        start = time.perf_counter()
        done = subprocess.run(self.command, cwd=WORK, capture_output=True, check=True)
        self.seconds[turn] = time.perf_counter() - start
        # What uftrace wrote must not reach the disk during the next variant's run.
        shutil.rmtree(WORK / "uftrace.data", ignore_errors=True)
        return done.stdout

    def ratios(self, other: "Variant") -> list[float]:
        """Of runs in the same round, which met much the same noise."""
        turns = self.seconds.keys() & other.seconds.keys()
        return sorted(self.seconds[turn] / other.seconds[turn] for turn in turns)


def interleave(variants: Sequence[Variant], rounds: int, same_output: bool = True) -> None:
    for turn in range(rounds):
        outputs = {variant.run(turn) for variant in variants if turn % variant.every == 0}
        if same_output and len(outputs) != 1:
            raise SystemExit(f"the variants' outputs differ: {outputs}")


def spread(ratios: Sequence[float]) -> str:
    """The median, and the quartiles if there are enough."""
    if len(ratios) < 4:
        return f"{statistics.median(ratios):.{2 if ratios[0] < 10 else 0}f}"
    low, high = ratios[len(ratios) // 4], ratios[len(ratios) - 1 - len(ratios) // 4]
    return f"{statistics.median(ratios):.2f} ({low:.2f} to {high:.2f})"


def print_table(title: str, rows: Sequence[Sequence[str]]) -> None:
    """In Markdown; the first row is the header."""
    widths = [max(len(row[column]) for row in rows) for column in range(len(rows[0]))]
    print(f"\n{title}\n")
    for row in [rows[0], ["-" * width for width in widths], *rows[1:]]:
        print("| " + " | ".join(cell.ljust(width) for cell, width in zip(row, widths)) + " |")


def print_times(title: str, variants: Sequence[Variant], bases: Sequence[Variant]) -> None:
    rows = [["Variant", "Median", *(f"÷ {base.name}" for base in bases)]]
    for variant in variants:
        median = f"{1000 * statistics.median(variant.seconds.values()):.0f} ms"
        rows.append([variant.name, median, *(spread(variant.ratios(base)) for base in bases)])
    print_table(title, rows)
