"""What a script costs: against a built-in monitor, to get started, and beside bpftrace."""

import statistics
import subprocess
import time

from harness import FOLDT, WORKLOADS, Command, Variant, interleave, print_table, print_times, spread
from programs import DUKTAPE, SCRIPT, Workload

REQUESTS = Workload("requests", [WORKLOADS / "requests.c"])
OUR_CALLS, THEIR_CALLS = 2_000_000, 200_000

# Each question in foldt's words, and in bpftrace's with F for the function.
QUESTIONS = {
    "a count": ("call:handle { @ = count() }", "uprobe:F { @ = count() }"),
    "a histogram of an argument": (
        "call:handle { @ = hist(number) }",
        "uprobe:F { @ = hist(arg1) }",
    ),
    "a histogram of durations": (
        "exit:handle { @ = hist(duration) }",
        "uprobe:F { @t[tid] = nsecs } uretprobe:F { @ = hist(nsecs - @t[tid]) }",
    ),
    "a sum of a member": ("call:handle { @ = sum(req->size) }", "uprobe:F { @ = sum(*arg0) }"),
    "a count by a member's string": (
        "call:handle { @[req->method] = count() }",
        "uprobe:F { @[str(*(arg0 + 8))] = count() }",
    ),
}


def counting(rounds: int) -> None:
    program: Command = [DUKTAPE.instrumented(), SCRIPT, "100"]
    variants = [
        Variant("plain", [DUKTAPE.gcc("plain"), *program[1:]]),
        Variant("`-m calls`", [FOLDT, "run", "-m", "calls", "--", *program]),
        *(
            Variant(f"`{script}`", [FOLDT, "run", "-e", script, "--", *program])
            for script in (
                "call:* { @[proc] = count() }",
                "call:duk_heap_strtable_intern { @ = hist(blen) }",
            )
        ),
    ]
    interleave(variants, rounds)
    print_times("On Duktape", variants, variants[:2])


def starting(rounds: int) -> None:
    first, again = Variant("a new script", []), Variant("the same again", [])
    for turn in range(rounds):
        script = f"call:handle /number != {time.time_ns()}/ {{ @[req->method] = hist(number) }}"
        for variant in first, again:
            variant.command = [FOLDT, "run", "-e", script, "--", REQUESTS.instrumented()]
            variant.run(turn)
    print_times("From the command to its answer", [first, again], [])


def has_uprobes() -> bool:
    program = REQUESTS.gcc("plain")
    words: Command = ["bpftrace", "-e", f"uprobe:{program}:handle {{ @ = count() }}", "-c", program]
    return b"@: 1" in subprocess.run(words, capture_output=True).stdout


def per_call(few: Variant, many: Variant, calls: int) -> dict[int, float]:
    """In nanoseconds, without the start-up."""
    return {turn: 1e9 * (many.seconds[turn] - few.seconds[turn]) / calls for turn in few.seconds}


def questions(rounds: int) -> None:
    plain, has_peer = REQUESTS.gcc("plain"), has_uprobes()
    rows = [["Question", "foldt", "bpftrace", "bpftrace ÷ foldt"]]
    for name, (ours, theirs) in QUESTIONS.items():
        theirs = theirs.replace(":F", f":{plain}:handle")
        variants = [
            Variant(name, [FOLDT, "run", "-e", ours, "--", REQUESTS.instrumented(), str(calls)])
            for calls in (0, OUR_CALLS)
        ] + [
            Variant(name, ["bpftrace", "-e", theirs, "-c", f"{plain} {calls}"])
            for calls in (0, THEIR_CALLS)
            if has_peer
        ]
        variants[0].run(0)
        interleave(variants, rounds, same_output=False)
        own = per_call(variants[0], variants[1], OUR_CALLS)
        rows.append([name, f"{statistics.median(own.values()):.0f} ns", "no uprobes here", ""])
        if has_peer:
            peer = per_call(variants[2], variants[3], THEIR_CALLS)
            rows[-1][2:] = [
                f"{statistics.median(peer.values()):.0f} ns",
                spread(sorted(peer[turn] / own[turn] for turn in own)),
            ]
    print_table("For each call of a tiny function", rows)


def scripts(rounds: int) -> None:
    counting(rounds)
    starting(rounds)
    questions(min(rounds, 7))
