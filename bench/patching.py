"""What -P and --libcalls cost, beside uftrace and bpftrace on the same plain program."""

import shutil
import statistics
import subprocess

from harness import (
    FOLDT,
    WORKLOADS,
    Command,
    Variant,
    build,
    interleave,
    print_table,
    print_times,
    spread,
)
from programs import FIVE_MONITORS, TRACED, Workload
from scripts import REQUESTS, THEIR_CALLS, has_uprobes, per_call

OUR_CALLS = 50_000_000
EVERY: Command = [FOLDT, "run", "-P", "*", *FIVE_MONITORS, "--"]


def measure(workload: Workload, rounds: int) -> list[str]:
    program: Command = [workload.gcc("plain"), *workload.arguments]
    plain, patched = Variant("plain", program), Variant("-P", [*EVERY, *program])
    calls = Variant("--libcalls", [FOLDT, "run", "--libcalls", "--", *program])
    built = Variant("built", [FOLDT, "run", *FIVE_MONITORS, "--", *workload.command()])
    interleave([plain, patched, calls, built], rounds)
    row = [workload.name, *(spread(each.ratios(plain)) for each in (patched, calls, built))]
    if not shutil.which("uftrace"):
        return [*row, "no uftrace here"]
    # uftrace records the library calls too, so half a short run is as much as it may write.
    *words, length = workload.short_arguments
    short: Command = [workload.gcc("plain"), *words, str(int(str(length)) // 2)]
    ours = Variant("-P", [*EVERY, *short])
    theirs = Variant("uftrace", ["uftrace", "record", "-P", ".", *short])
    interleave([ours, theirs], min(rounds, 5))
    return [*row, spread(theirs.ratios(ours))]


def one_call(rounds: int) -> None:
    plain = REQUESTS.gcc("plain")
    script = f"uprobe:{plain}:handle {{ @a = count() }} uretprobe:{plain}:handle {{ @b = count() }}"
    ours: Command = [FOLDT, "run", "-P", "handle", "-m", "count_ports", "--", plain]
    variants = [Variant("", [*ours, str(calls)]) for calls in (0, OUR_CALLS)]
    if has_uprobes():
        for calls in 0, THEIR_CALLS:
            variants.append(Variant("", ["bpftrace", "-e", script, "-c", f"{plain} {calls}"]))
    interleave(variants, rounds, same_output=False)
    own = per_call(variants[0], variants[1], OUR_CALLS)
    row = [f"{statistics.median(own.values()):.1f} ns", "no uprobes here", ""]
    if len(variants) > 2:
        peer = per_call(variants[2], variants[3], THEIR_CALLS)
        ratios = sorted(peer[turn] / own[turn] for turn in own)
        row[1:] = [f"{statistics.median(peer.values()):.0f} ns", spread(ratios)]
    print_table("A call and its exit", [["foldt", "bpftrace", "bpftrace ÷ foldt"], row])


def starting(rounds: int) -> None:
    python: Command = ["/usr/bin/python3", "-c", ""]
    variants = [Variant("plain", python)]
    for words in ["--libcalls"], ["-P", "*"], ["-P", "malloc@libc"]:
        variants.append(Variant(f"`{' '.join(words)}`", [FOLDT, "run", *words, "--", *python]))
    interleave(variants, rounds)
    print_times("An empty Python program", variants, [])


def longest_gap(threads: int, attaches: bool) -> float:
    program = build("gaps", ["gcc", "-O2", WORKLOADS / "gaps.c"])
    with subprocess.Popen([program, str(threads)], stdout=subprocess.PIPE) as process:
        assert process.stdout and process.stdout.readline()
        words: Command = [FOLDT, "attach", "--for", "0.2", "-P", "*", "--libcalls"]
        if attaches:
            subprocess.run([*words, str(process.pid)], capture_output=True, check=True)
        return int(process.stdout.readline()) / 1000


def attaching(rounds: int) -> None:
    rows = [["Threads", "Alone", "Attached to"]]
    for threads in 10, 1000:
        gaps = [[longest_gap(threads, each) for each in (False, True)] for _ in range(rounds)]
        rows.append([str(threads), *(f"{statistics.median(each):.1f} ms" for each in zip(*gaps))])
    print_table("The longest pause of a thread", rows)


def patching(rounds: int) -> None:
    header = ["", "`-P '*'`", "`--libcalls`", "built", "uftrace ÷ `-P '*'`"]
    print_table("Time ÷ plain", [header, *(measure(each, rounds) for each in TRACED[:2])])
    one_call(min(rounds, 7))
    starting(min(rounds, 7))
    attaching(min(rounds, 7))
