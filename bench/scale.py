"""The smallest run, and runs that are large in each direction."""

import json
import shutil
import statistics
import subprocess
import time

from harness import (
    FOLDT,
    WORK,
    WORKLOADS,
    Command,
    Variant,
    build,
    interleave,
    print_table,
    print_times,
    spread,
)
from programs import DUKTAPE, FIVE_MONITORS, Workload

SOAK_EVENTS = 10**11 + 10**6


def startup(rounds: int) -> None:
    program, script = DUKTAPE.instrumented(), WORK / "trivial.js"
    script.write_text("1 + 1;\n")
    ours = Variant("foldt run", [FOLDT, "run", "--", program, script])
    variants = [ours, Variant("plain", [DUKTAPE.gcc("plain"), script])]
    if shutil.which("uftrace"):
        both = 'uftrace record "$0" "$1" && exec uftrace report'
        variants.append(
            Variant(
                "uftrace record and report", ["sh", "-c", both, DUKTAPE.gcc("gprof", "-pg"), script]
            )
        )
    interleave(variants, rounds, same_output=False)
    print_times("From start to result, on a trivial script", variants, [ours])


def many_functions(count: int) -> Command:
    """Each is called once, by one of `count` / 100 others."""
    WORK.mkdir(exist_ok=True)
    source = WORK / f"functions-{count}.c"
    if not source.exists():
        lines = [f"void f{i}(void) {{}}" for i in range(count)]
        groups = range(0, count, 100)
        for first in groups:
            lines.append(
                f"void g{first}(void) {{ {' '.join(f'f{first + i}();' for i in range(100))} }}"
            )
        lines.append(f"int main(void) {{ {' '.join(f'g{first}();' for first in groups)} }}")
        source.write_text("\n".join(lines))
    code = build(f"{source.stem}.o", [FOLDT, "cc", "-c", source])
    return [build(source.stem, [FOLDT, "cc", code])]


def scale(rounds: int) -> None:
    crowd = Workload("crowd", [WORKLOADS / "crowd.c"]).instrumented()
    pairs: dict[str, list[Command]] = {
        "100,000 functions": [many_functions(10**4), many_functions(10**5)],
        "1,000 live threads": [[crowd, "100", "100"], [crowd, "1000", "100"]],
        "a depth of 1,000,000": [[crowd, "1", "100000"], [crowd, "1", "1000000"]],
    }
    fold: Command = [FOLDT, "run", *FIVE_MONITORS, "--format", "json", "-o", "/dev/null", "--"]
    rows = [["Run", "Time", "÷ that of a tenth", "Peak memory", "÷ that of a tenth"]]
    for name, programs in pairs.items():
        small, large = (Variant(name, [*fold, *program]) for program in programs)
        interleave([small, large], rounds)
        peak = ["/usr/bin/time", "--format", "%M"]
        less, more = (
            int(subprocess.run([*peak, *each.command], capture_output=True, check=True).stderr)
            for each in (small, large)
        )
        seconds = statistics.median(large.seconds.values())
        rows.append(
            [
                name,
                f"{1000 * seconds:.0f} ms",
                spread(large.ratios(small)),
                f"{more / 1024:.0f} MiB",
                f"{more / less:.1f}",
            ]
        )
    print_table("The five monitors on large runs", rows)


def soak(_rounds: int) -> None:
    program = Workload("soak", [WORKLOADS / "soak.c"]).instrumented()
    fold: Command = [FOLDT, "run", "-m", WORKLOADS / "in_sequence.c", "--format", "json", "-o", "-"]
    start = time.monotonic()
    output = subprocess.run(
        [*fold, "--", program, str(SOAK_EVENTS // 2)], stdout=subprocess.PIPE, check=True
    )
    outcome = json.loads(output.stdout)
    result = outcome["results"]["in_sequence"]
    if outcome["events"] != SOAK_EVENTS or outcome["lost"] or result["wrong"]:
        raise SystemExit(f"the soak has failed: {outcome}")
    rows = [
        [f"10^{power}", f"{row['kibibytes'] / 1024:.1f} MiB"]
        for power, row in enumerate(result["memory"], 8)
    ]
    title = f"{SOAK_EVENTS:,} events in sequence, in {time.monotonic() - start:.0f} s"
    print_table(title, [["After", "Peak memory"], *rows])
