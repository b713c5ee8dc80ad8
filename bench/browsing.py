"""How long a large report takes to open."""

import os
import shutil
import statistics
import tempfile
from pathlib import Path
from subprocess import run
from time import monotonic

from harness import FOLDT, WORKLOADS, Command, build

BROWSER = """chromium --headless --disable-gpu --disable-background-networking --no-first-run
    --disable-component-update --disable-sync --dump-dom""".split()


def seconds_to_open(page: Path, expected: bytes) -> float:
    options = [f"--user-data-dir={page.parent}/browser", *["--no-sandbox"] * (os.geteuid() == 0)]
    start = monotonic()
    shown = run([*BROWSER, *options, page.as_uri()], capture_output=True, check=True).stdout
    if expected not in shown:
        raise SystemExit(f"{page.name} has not opened")
    return monotonic() - start


def report(rounds: int) -> None:
    if not shutil.which(BROWSER[0]):
        raise SystemExit("this benchmark needs chromium")
    program = build("stacks", [FOLDT, "cc", WORKLOADS / "stacks.c"])
    with tempfile.TemporaryDirectory() as folder:
        page, empty = Path(folder, "stacks.html"), Path(folder, "empty.html")
        empty.write_text("<p>empty")
        fold: Command = [FOLDT, "run", "-m", "calls", "-m", "stacks", "-m", "call_graph"]
        run([*fold, "-o", page, program], check=True, capture_output=True)
        times = [
            (seconds_to_open(empty, b"empty"), seconds_to_open(page, b"of 131,072 stacks"))
            for _ in range(rounds)
        ]
    for name, each in zip(["An empty page", "131,072 stacks"], zip(*times, strict=True)):
        print(f"{name}: {statistics.median(each):.2f} s, with the browser's start")
