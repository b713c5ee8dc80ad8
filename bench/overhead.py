"""What monitoring costs a program, beside its peers."""

import json
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

from harness import FOLDT, WORKLOADS, Command, Variant, build, interleave, print_times

DUKTAPE = Path("/usr/share/duktape")
DUKTAPE_SOURCES = [WORKLOADS / "duk.c", DUKTAPE / "duktape.c"]
FLAGS = ["-O2", f"-I{DUKTAPE}"]
THREE_MONITORS = ["-m", "calls", "-m", "call_graph", "-m", "max_depth"]


def compile_objects(name: str, sources: Sequence[Path]) -> list[Path]:
    return [build(f"{name}-{path.stem}.o", [FOLDT, "cc", *FLAGS, "-c", path]) for path in sources]


def instrumented(name: str, sources: Sequence[Path]) -> Path:
    return build(f"{name}-foldt", [FOLDT, "cc", *compile_objects(name, sources), "-lm"])


def floor_build(name: str, sources: Sequence[Path]) -> Path:
    objects = compile_objects(name, sources)
    return build(f"{name}-floor", ["gcc", WORKLOADS / "empty-hooks.S", *objects, "-lm"])


def gprof_build(name: str, sources: Sequence[Path]) -> Path:
    return build(f"{name}-gprof", ["gcc", "-pg", *FLAGS, *sources, "-lm"])


def count_events(command: Command) -> int:
    fold: Command = [FOLDT, "run", "--format", "json", "--", *command]
    return int(json.loads(subprocess.run(fold, capture_output=True, check=True).stderr)["events"])


def compare(name: str, sources: Sequence[Path], arguments: Command, rounds: int) -> None:
    program: Command = [instrumented(name, sources), *arguments]
    empty, profiled = floor_build(name, sources), gprof_build(name, sources)
    bare = build(f"{name}-plain", ["gcc", *FLAGS, *sources, "-lm"])

    plain, floor = Variant("plain", [bare, *arguments]), Variant("floor", [empty, *arguments])
    three = Variant("foldt, three monitors", [FOLDT, "run", *THREE_MONITORS, "--", *program])
    variants = [
        plain,
        Variant("built with foldt, run alone", program),
        floor,
        three,
        Variant("foldt, calls", [FOLDT, "run", "--", *program]),
        Variant("foldt, profile", [FOLDT, "run", "-m", "profile", "--", *program]),
        Variant("gprof build", [profiled, *arguments]),
    ]
    if shutil.which("uftrace"):
        record: Command = ["uftrace", "record", profiled, *arguments]
        variants.append(Variant("uftrace record", record, every=10))
    interleave(variants, rounds)
    print_times(f"{name}: {count_events(program):,} events", variants, [plain, floor, three])


def duktape(rounds: int) -> None:
    compare("duktape", DUKTAPE_SOURCES, [WORKLOADS / "mixed.js", "100"], rounds)


def tak(rounds: int) -> None:
    compare("tak", [WORKLOADS / "tak.c"], ["9"], rounds)


def attributes(rounds: int) -> None:
    program: Command = [instrumented("duktape", DUKTAPE_SOURCES), WORKLOADS / "mixed.js", "10"]
    choices: list[tuple[str, str | Path]] = [
        ("count_call", "count_call"),
        ("the arguments of one function", WORKLOADS / "one_function.c"),
        ("the time of one function", "latency:of=duk_bi_json_object_parse"),
        ("all times", "latency"),
        ("all call sites", "call_site_coverage"),
    ]
    variants = [
        Variant(name, [FOLDT, "run", "-m", monitor, "--", *program]) for name, monitor in choices
    ]
    script = 'echo fold count_call -o /dev/null | "$0" shell -- "$@"'
    variants.append(
        Variant("everything, as in the shell", ["sh", "-c", script, FOLDT, *program], every=10)
    )
    interleave(variants, rounds)
    print_times("The costly attributes, on Duktape", variants, variants[:1])
