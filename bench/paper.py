"""Table 1 of Jahier and Ducassé's paper, and what each monitor adds."""

import statistics
from pathlib import Path

from harness import (
    FOLDT,
    ROOT,
    WORKLOADS,
    Command,
    Variant,
    build,
    interleave,
    print_table,
    print_times,
    spread,
)
from programs import count_events

# Example, its arguments, repetitions, and the paper's T_trace and T_foldt over T_prog.
PROGRAMS: list[tuple[str, str, list[str], int, tuple[float, float]]] = [
    ("queens-5", "queens", ["5"], 100_000, (7.5, 63)),
    ("qsort", "qsort", [], 20_000, (5, 43.5)),
    ("nrev", "nrev", [], 20_000, (4, 33.5)),
    ("tak", "tak", [], 500, (15, 148)),
    ("queens-10", "queens", ["10"], 20, (6, 51.5)),
    ("queens-11", "queens", ["11"], 4, (6, 48)),
]
MONITORS = [
    "count_call",
    "count_ports",
    "call_depths",
    "max_depth",
    "calls",
    "call_graph",
    "control_flow",
    "predicate_coverage",
    "call_site_coverage",
]


def build_example(name: str, *options: str) -> Path:
    compiler: Command = [FOLDT, "cc", "--trace=probes", "-O2"]
    stem = name + "".join(options)
    source = ROOT / "examples" / f"{name}.c"
    code = build(f"{stem}.o", [*compiler, *options, "-Dmain=example", "-c", source])
    return build(stem, [*compiler, WORKLOADS / "again.c", code])


def monitored(name: str, monitor: str | Path, program: Command) -> Variant:
    return Variant(name, [FOLDT, "run", "-m", monitor, "--", *program])


def table_row(title: str, name: str, arguments: list[str], times: int, rounds: int) -> list[str]:
    probed: Command = [build_example(name), str(times), *arguments]
    plain = Variant("T_prog", [build_example(name, "-DFOLDT_DISABLE"), str(times), *arguments])
    traced, folded = Variant("T_trace", probed), monitored("T_foldt", WORKLOADS / "empty.c", probed)
    interleave([plain, traced, folded], rounds)
    events = count_events([build_example(name), "1", *arguments])
    each = [
        f"{1e9 * statistics.median(v.seconds.values()) / times / events:.1f}"
        for v in (plain, traced, folded)
    ]
    return [title, f"{events:,}", *each, spread(traced.ratios(plain)), spread(folded.ratios(plain))]


def paper(rounds: int) -> None:
    rows = [
        [
            "Program",
            "Events",
            "T_prog",
            "T_trace",
            "T_foldt",
            "R_t",
            "R_f",
            "Paper's R_t",
            "Paper's R_f",
        ]
    ]
    for title, name, arguments, times, printed in PROGRAMS:
        rows.append([*table_row(title, name, arguments, times, rounds), *map(str, printed)])
    print_table("Table 1; times in nanoseconds for each event", rows)


def monitors(rounds: int) -> None:
    program: Command = [build_example("queens"), "1", "11"]
    empty = monitored("empty", WORKLOADS / "empty.c", program)
    variants = [empty, *(monitored(name, name, program) for name in MONITORS)]
    variants.append(monitored("solutions", "solutions", program))
    variants[-1].every = rounds
    interleave(variants, rounds)
    print_times("Each monitor on queens-11", variants, [empty])
