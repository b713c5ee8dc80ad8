"""What monitoring costs a program, beside its peers."""

import os
import shutil
import statistics
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from harness import (
    FOLDT,
    WORK,
    WORKLOADS,
    Command,
    Variant,
    interleave,
    print_table,
    print_times,
    spread,
)
from programs import DUKTAPE, FIVE_MONITORS, SCRIPT, TRACED, Workload, count_events

RARELY = 15
LTTNG_HOOKS = "liblttng-ust-cyg-profile-fast.so.1"


@contextmanager
def lttng_session() -> Iterator[bool]:
    """With a daemon of its own. It keeps the newest events in memory."""
    if not shutil.which("lttng-sessiond") or not shutil.which("clang"):
        yield False
        return
    os.environ["LTTNG_HOME"] = str(WORK)
    with subprocess.Popen(["lttng-sessiond", "--no-kernel", "--quiet"]) as daemon:
        try:
            time.sleep(1)
            if daemon.poll() is None:
                for words in ["create bench --snapshot", "enable-event -u lttng_ust_cyg*", "start"]:
                    subprocess.run(
                        ["lttng", "--quiet", "--no-sessiond", *words.split()], check=True
                    )
            yield daemon.poll() is None
        finally:
            daemon.terminate()


def has_xray() -> bool:
    query = ["clang", "-print-file-name=libclang_rt.xray-fdr-x86_64.a"]
    return bool(shutil.which("clang")) and Path(subprocess.getoutput(" ".join(query))).is_file()


def peers(workload: Workload, has_lttng: bool) -> Iterator[Variant]:
    profiled: Command = [workload.gcc("gprof", "-pg"), *workload.arguments]
    yield Variant("gprof", profiled)
    if has_xray():
        options = ["-fxray-instrument", "-fxray-instruction-threshold=1", "-lstdc++"]
        program = workload.clang("xray", WORKLOADS / "xray.cc", *options)
        yield Variant("XRay", [program, *workload.arguments], RARELY)
    if has_lttng:
        program = workload.clang("lttng", "-finstrument-functions-after-inlining")
        preload = ["env", f"LD_PRELOAD={LTTNG_HOOKS}"]
        yield Variant("LTTng-UST", [*preload, program, *workload.arguments], RARELY)
    if shutil.which("uftrace"):
        yield Variant("uftrace", ["uftrace", "record", *profiled], RARELY)
    if shutil.which("valgrind"):
        callgrind = ["valgrind", "--tool=callgrind", "--callgrind-out-file=/dev/null"]
        yield Variant("callgrind", [*callgrind, workload.gcc("plain"), *workload.arguments], 100)


def measure(workload: Workload, has_lttng: bool, rounds: int) -> dict[str, str]:
    program = workload.command()
    floor = Variant("floor", [workload.floor(), *workload.arguments])
    variants = [
        Variant("plain", [workload.gcc("plain"), *workload.arguments]),
        Variant("dormant", program),
        floor,
        Variant("foldt, `--calls-only`", [FOLDT, "run", "--calls-only", "--", *program]),
        Variant("foldt, `calls`", [FOLDT, "run", "--", *program]),
        Variant("foldt, `profile`", [FOLDT, "run", "-m", "profile", "--", *program]),
        Variant("foldt, five monitors", [FOLDT, "run", *FIVE_MONITORS, "--", *program]),
        Variant("foldt record", [FOLDT, "record", "-o", "run.foldt", "--", *program]),
        *peers(workload, has_lttng),
    ]
    interleave(variants, rounds)
    return {
        "events": f"{count_events(program) / 1e6:.0f} million",
        **{variant.name: spread(variant.ratios(floor)) for variant in variants},
        "floor": f"1, or {1000 * statistics.median(floor.seconds.values()):.0f} ms",
    }


def overhead(rounds: int) -> None:
    WORK.mkdir(exist_ok=True)
    with lttng_session() as has_lttng:
        columns = [measure(workload, has_lttng, rounds) for workload in TRACED]
    rows = [[name, *(column[name] for column in columns)] for name in columns[0]]
    print_table("Time ÷ the floor", [["", *(workload.name for workload in TRACED)], *rows])


def attributes(rounds: int) -> None:
    program: Command = [DUKTAPE.instrumented(), SCRIPT, "10"]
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
