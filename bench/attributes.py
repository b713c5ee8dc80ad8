"""What the costly attributes cost."""

import statistics
from pathlib import Path

from harness import (
    FOLDT,
    RELEASE,
    WORKLOADS,
    Command,
    Variant,
    interleave,
    print_table,
    print_times,
    released,
    spread,
)
from programs import DUKTAPE, SCRIPT, Workload

CALLS = 10_000_000
TINY = Workload("tiny", [WORKLOADS / "tiny.c"])


def on_a_tiny_function(rounds: int) -> None:
    builds = [
        (FOLDT, TINY.instrumented()),
        (released(), TINY.instrumented("released", foldt=released())),
    ]
    choices: dict[str, str | Path] = {
        "the call alone": "count_call",
        "its argument": WORKLOADS / "sum_argument.c",
        "the times of its call and exit": WORKLOADS / "sum_time.c",
        "`latency`": "latency",
    }
    pairs = [
        [
            Variant(name, [foldt, "run", "-m", monitor, "--", program, str(CALLS)])
            for foldt, program in builds
        ]
        for name, monitor in choices.items()
    ]
    interleave([variant for pair in pairs for variant in pair], rounds)
    rows = [["A monitor reads", "For each call", f"÷ {RELEASE}"]]
    for new, old in pairs:
        nanoseconds = 1e9 * statistics.median(new.seconds.values()) / CALLS
        rows.append([new.name, f"{nanoseconds:.0f} ns", spread(new.ratios(old))])
    print_table("On a tiny function", rows)


def attributes(rounds: int) -> None:
    on_a_tiny_function(rounds)
    program: Command = [DUKTAPE.instrumented(), SCRIPT, "30"]
    choices: dict[str, str | Path] = {
        "`count_call`": "count_call",
        "the site of every call": WORKLOADS / "sum_lines.c",
        "`call_site_coverage`": "call_site_coverage",
        "`latency` of one function": "latency:of=duk_bi_json_object_parse",
        "`latency` of all": "latency",
    }
    variants = [
        Variant("plain", [DUKTAPE.gcc("plain"), *program[1:]]),
        *(
            Variant(name, [FOLDT, "run", "-m", monitor, "--", *program])
            for name, monitor in choices.items()
        ),
    ]
    script = 'echo fold count_call -o /dev/null | "$0" shell -- "$@"'
    variants.append(
        Variant("everything, as in the shell", ["sh", "-c", script, FOLDT, *program], every=10)
    )
    interleave(variants, rounds)
    print_times("On Duktape", variants, variants[:2])
