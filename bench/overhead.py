"""What monitoring costs a program, beside its peers."""

import os
import shutil
import statistics
import subprocess
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from harness import (
    FOLDT,
    RELEASE,
    WORK,
    WORKLOADS,
    Command,
    Variant,
    interleave,
    print_table,
    released,
    spread,
)
from programs import FIVE_MONITORS, TRACED, Workload, count_events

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


def slow_peers(workload: Workload, has_lttng: bool) -> Iterator[Variant]:
    arguments = workload.short_arguments
    if has_xray():
        options = ["-fxray-instrument", "-fxray-instruction-threshold=1", "-lstdc++"]
        yield Variant("XRay", [workload.clang("xray", WORKLOADS / "xray.cc", *options), *arguments])
    if has_lttng:
        program = workload.clang("lttng", "-finstrument-functions-after-inlining")
        yield Variant("LTTng-UST", ["env", f"LD_PRELOAD={LTTNG_HOOKS}", program, *arguments])
    if shutil.which("uftrace"):
        yield Variant("uftrace", ["uftrace", "record", workload.gcc("gprof", "-pg"), *arguments])
    if shutil.which("valgrind"):
        callgrind = ["valgrind", "--tool=callgrind", "--callgrind-out-file=/dev/null"]
        yield Variant("callgrind", [*callgrind, workload.gcc("plain"), *arguments])


def beside_slow_peers(workload: Workload, has_lttng: bool, rounds: int) -> dict[str, str]:
    arguments = workload.short_arguments
    plain = Variant("plain", [workload.gcc("plain"), *arguments])
    five: Command = [FOLDT, "run", *FIVE_MONITORS, "--", workload.instrumented(), *arguments]
    variants = [Variant("five monitors", five), *slow_peers(workload, has_lttng)]
    interleave([plain, *variants], rounds)
    return {variant.name: spread(variant.ratios(plain)) for variant in variants}


def measure(workload: Workload, rounds: int) -> dict[str, str]:
    def variant(name: str, *command: str | Path) -> Variant:
        return Variant(name, [*command, *workload.arguments])

    five: Command = ["run", *FIVE_MONITORS, "--"]
    compact, inline = workload.instrumented(), workload.instrumented("inline", "--sites=inline")
    old = workload.instrumented("released", foldt=released())
    by_clang = workload.instrumented("foldt-clang", by_clang=True)
    plain = variant("plain", workload.gcc("plain"))
    plain_clang = variant("plain, clang", workload.clang("plain-clang"))
    variants = [
        variant("dormant", compact),
        variant("five monitors", FOLDT, *five, compact),
        variant("`--calls-only`", FOLDT, "run", "--calls-only", "--", compact),
        variant("`control_flow`", FOLDT, "run", "-m", "control_flow", "--", compact),
        variant("`foldt record`", FOLDT, "record", "-o", "run.foldt", "--", compact),
        variant("inline sites, dormant", inline),
        variant("inline sites, five monitors", FOLDT, *five, inline),
        variant(f"{RELEASE}, five monitors", released(), *five, old),
        variant("gprof", workload.gcc("gprof", "-pg")),
    ]
    of_clang = [
        variant("clang, dormant", by_clang),
        variant("clang, five monitors", FOLDT, *five, by_clang),
    ]
    interleave([plain, *variants, plain_clang, *of_clang], rounds)
    return {
        "events": f"{count_events(workload.command()) / 1e6:.0f} million",
        "plain": f"1, or {1000 * statistics.median(plain.seconds.values()):.0f} ms",
        **{each.name: spread(each.ratios(plain)) for each in variants},
        **{each.name: spread(each.ratios(plain_clang)) for each in of_clang},
    }


def print_columns(title: str, columns: Sequence[dict[str, str]]) -> None:
    rows = [[name, *(column[name] for column in columns)] for name in columns[0]]
    print_table(title, [["", *(workload.name for workload in TRACED)], *rows])


def overhead(rounds: int) -> None:
    print_columns("Time ÷ plain", [measure(workload, rounds) for workload in TRACED])


def peers(rounds: int) -> None:
    WORK.mkdir(exist_ok=True)
    with lttng_session() as has_lttng:
        columns = [beside_slow_peers(workload, has_lttng, min(rounds, 3)) for workload in TRACED]
    print_columns("Time ÷ plain, on short runs", columns)
