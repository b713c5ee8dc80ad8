"""What a recording costs in time and bytes, and how fast it is replayed."""

import json
import shutil
import subprocess

from harness import FOLDT, WORK, WORKLOADS, Command, Variant, interleave, print_table, print_times
from overhead import DUKTAPE_SOURCES, THREE_MONITORS, floor_build, gprof_build, instrumented

SCRIPT = WORKLOADS / "mixed.js"
REPLAY: Command = [FOLDT, "replay", "-m", "calls", "-m", "call_graph"]


def run(command: Command) -> subprocess.CompletedProcess[str]:
    return subprocess.run(command, cwd=WORK, capture_output=True, check=True, text=True)


def record(rounds: int) -> None:
    program: Command = [instrumented("duktape", DUKTAPE_SOURCES), SCRIPT, "100"]
    floor = Variant("floor", [floor_build("duktape", DUKTAPE_SOURCES), SCRIPT, "100"])
    choices: dict[str, Command] = {
        "record": ["record", "-o", "run.foldt"],
        "record --last 1M": ["record", "-o", "last.foldt", "--last", "1M"],
        "three monitors": ["run", *THREE_MONITORS],
        "three monitors, --spill": ["run", *THREE_MONITORS, "--spill", "run.foldt"],
        "three monitors, --on-full=spill": ["run", *THREE_MONITORS, "--on-full=spill"],
    }
    variants = [Variant(name, [FOLDT, *words, "--", *program]) for name, words in choices.items()]
    interleave([floor, *variants], rounds)
    print_times("Recording Duktape", [floor, *variants], [floor])


def footprint_row(repeats: int) -> list[str]:
    trace = f"duktape-{repeats}.foldt"
    program = instrumented("duktape", DUKTAPE_SOURCES)
    run([FOLDT, "record", "-o", trace, "--", program, SCRIPT, str(repeats)])
    events = json.loads(run([FOLDT, "info", "--format", "json", trace]).stdout)["events"]
    peak = int(run(["/usr/bin/time", "--format", "%M", *REPLAY, trace]).stderr)
    size = (WORK / trace).stat().st_size
    return [f"{events:,}", f"{size / events:.3f}", f"{peak / 1024:.1f} MiB"]


def replay(rounds: int) -> None:
    header = ["Events", "Bytes for each", "Peak memory of the replay"]
    print_table("Traces of Duktape", [header, footprint_row(100), footprint_row(1000)])
    ours = Variant("foldt replay", [*REPLAY, "duktape-100.foldt"])
    variants = [ours]
    if shutil.which("uftrace"):
        profiled = gprof_build("duktape", DUKTAPE_SOURCES)
        run(["uftrace", "record", "-d", "kept.data", profiled, SCRIPT, "100"])
        run(["sync"])
        variants.append(
            Variant("uftrace report", ["uftrace", "report", "-d", "kept.data"], every=10)
        )
    interleave(variants, rounds, same_output=False)
    shutil.rmtree(WORK / "kept.data", ignore_errors=True)
    print_times("Reading the shorter one", variants, [ours])
