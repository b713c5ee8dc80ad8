"""What a recording costs in time and bytes, and how fast it is replayed."""

import json
import shutil
import subprocess

from harness import FOLDT, WORK, Command, Variant, interleave, print_table, print_times, spread
from programs import DUKTAPE, FIVE_MONITORS, SCRIPT, THREADS, THREE_MONITORS

REPLAY: Command = [FOLDT, "replay", "-m", "calls", "-m", "call_graph"]


def run(command: Command) -> subprocess.CompletedProcess[str]:
    return subprocess.run(command, cwd=WORK, capture_output=True, check=True, text=True)


def record(rounds: int) -> None:
    program: Command = DUKTAPE.command()
    plain = Variant("plain", [DUKTAPE.gcc("plain"), *DUKTAPE.arguments])
    choices: dict[str, Command] = {
        "record --last 1M": ["record", "-o", "last.foldt", "--last", "1M"],
        "three monitors, --spill": ["run", *THREE_MONITORS, "--spill", "run.foldt"],
        "three monitors, --on-full=spill": ["run", *THREE_MONITORS, "--on-full=spill"],
    }
    variants = [Variant(name, [FOLDT, *words, "--", *program]) for name, words in choices.items()]
    interleave([plain, *variants], rounds)
    print_times("Recording Duktape", [plain, *variants], [plain])


def footprint_row(repeats: int) -> list[str]:
    trace = f"duktape-{repeats}.foldt"
    program = DUKTAPE.instrumented()
    run([FOLDT, "record", "-o", trace, "--", program, SCRIPT, str(repeats)])
    events = json.loads(run([FOLDT, "info", "--format", "json", trace]).stdout)["events"]
    peak = int(run(["/usr/bin/time", "--format", "%M", *REPLAY, trace]).stderr)
    size = (WORK / trace).stat().st_size
    return [f"{events:,}", f"{size / events:.3f}", f"{peak / 1024:.1f} MiB"]


def beside_uftrace(rounds: int) -> None:
    """On a short run, since uftrace writes 16 bytes for each event."""
    arguments = DUKTAPE.short_arguments
    run([FOLDT, "record", "-o", "short.foldt", "--", DUKTAPE.instrumented(), *arguments])
    run(["uftrace", "record", "-d", "kept.data", DUKTAPE.gcc("gprof", "-pg"), *arguments])
    run(["sync"])
    ours = Variant("`calls`", [FOLDT, "replay", "short.foldt"])
    theirs = Variant("uftrace report", ["uftrace", "report", "-d", "kept.data"], every=15)
    interleave([ours, theirs], rounds, same_output=False)
    shutil.rmtree(WORK / "kept.data", ignore_errors=True)
    print_times("Reading a short run", [ours, theirs], [ours])


def replay(rounds: int) -> None:
    header = ["Events", "Bytes for each", "Peak memory of the replay"]
    print_table("Traces of Duktape", [header, footprint_row(100), footprint_row(1000)])
    ours = Variant("`calls`", [FOLDT, "replay", "duktape-100.foldt"])
    variants = [
        ours,
        Variant("`calls` and `call_graph`", [*REPLAY, "duktape-100.foldt"]),
        Variant("`control_flow`", [FOLDT, "replay", "-m", "control_flow", "duktape-100.foldt"]),
    ]
    interleave(variants, rounds, same_output=False)
    print_times("Reading the shorter one", variants, [ours])
    if shutil.which("uftrace"):
        beside_uftrace(rounds)


def jobs(rounds: int) -> None:
    run([FOLDT, "record", "-o", "threads.foldt", "--", *THREADS.command()])
    queries: dict[str, Command] = {
        "`calls`": [],
        "five monitors": FIVE_MONITORS,
        "`control_flow`": ["-m", "control_flow"],
    }
    rows = [["Monitors", "--jobs 1 ÷ --jobs 2"]]
    for name, monitors in queries.items():
        one, two = (
            Variant(name, [FOLDT, "replay", *monitors, "--jobs", count, "threads.foldt"])
            for count in "12"
        )
        interleave([one, two], rounds)
        rows.append([name, spread(one.ratios(two))])
    print_table("Replaying the threaded program", rows)
