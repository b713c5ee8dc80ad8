"""The workloads, and the ways to build each."""

import json
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from harness import FOLDT, ROOT, WORKLOADS, Command, build

THREE_MONITORS = ["-m", "calls", "-m", "call_graph", "-m", "max_depth"]
FIVE_MONITORS = [*THREE_MONITORS, "-m", "call_depths", "-m", "stacks"]


@dataclass(frozen=True)
class Workload:
    name: str
    sources: Sequence[Path]
    arguments: Command = ()
    options: Sequence[str] = ()
    short_arguments: Command = ()  # for under 30 million events

    @property
    def is_cxx(self) -> bool:
        return self.sources[0].suffix == ".cc"

    def compile(self, way: str, compiler: Command, *more: str | Path) -> Path:
        command: Command = [*compiler, "-O2", *self.options, *self.sources, *more, "-lm"]
        return build(f"{self.name}-{way}", command)

    def gcc(self, way: str, *more: str) -> Path:
        return self.compile(way, ["g++" if self.is_cxx else "gcc"], *more)

    def clang(self, way: str, *more: str | Path) -> Path:
        return self.compile(way, ["clang++" if self.is_cxx else "clang"], *more)

    def instrumented(
        self, way: str = "foldt", *more: str, foldt: Path = FOLDT, by_clang: bool = False
    ) -> Path:
        compilers = ["FOLDT_CC=clang", "FOLDT_CXX=clang++"] if by_clang else []
        return self.compile(way, ["env", *compilers, foldt, "c++" if self.is_cxx else "cc"], *more)

    def command(self) -> Command:
        return [self.instrumented(), *self.arguments]


SCRIPT = WORKLOADS / "mixed.js"
DUKTAPE = Workload(
    "Duktape",
    [WORKLOADS / "duk.c", Path("/usr/share/duktape/duktape.c")],
    [SCRIPT, "100"],
    ["-I/usr/share/duktape"],
    [SCRIPT, "12"],
)
THREADS = Workload("threads", [WORKLOADS / "threads.c"], ["400"], (), ["100"])
TRACED = [
    DUKTAPE,
    Workload("JSON", [WORKLOADS / "json.cc"], ["100"], (), ["30"]),
    Workload("tak", [WORKLOADS / "tak.c"], ["9"], (), ["8"]),
    Workload(
        "queens-11",
        [ROOT / "examples" / "queens.c"],
        ["11"],
        ["-DFOLDT_DISABLE", f"-I{ROOT}/producer/include", f"-I{ROOT}/ringbuf/public"],
        ["11"],
    ),
    THREADS,
]


def count_events(command: Command) -> int:
    fold: Command = [FOLDT, "run", "--format", "json", "--", *command]
    return int(json.loads(subprocess.run(fold, capture_output=True, check=True).stderr)["events"])
