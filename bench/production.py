"""What it costs to ship an instrumented program, and to watch it serve."""

import re
import statistics
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

from harness import (
    FOLDT,
    ROOT,
    WORKLOADS,
    Command,
    Variant,
    interleave,
    print_table,
    print_times,
    spread,
)
from programs import DUKTAPE, THREE_MONITORS, Workload

SERVER = Workload("server", [ROOT / "examples" / "server.c"])
MILLISECONDS = {"us": 0.001, "ms": 1, "s": 1000}


def dormant(rounds: int) -> None:
    program = DUKTAPE.command()
    plain = Variant("plain", [DUKTAPE.gcc("plain"), *DUKTAPE.arguments])
    variants = [
        plain,
        Variant("dormant", program),
        Variant(
            "one function, by --only",
            [FOLDT, "run", "--only", "duk_bi_json_object_parse", "--", *program],
        ),
        Variant(
            "one function, by .procedures",
            [FOLDT, "run", "-m", WORKLOADS / "rare.c", "--", *program],
        ),
        Variant("dormant, FOLDT_PATCH=0", ["env", "FOLDT_PATCH=0", *program]),
    ]
    interleave(variants, rounds)
    print_times("Duktape with its sites off", variants, [plain])


def load(program: Path, attach: Command, seconds: int = 1) -> tuple[float, float]:
    """Requests in a second, and the 99th percentile of their latency in milliseconds."""
    with ExitStack() as stack:
        server = stack.enter_context(subprocess.Popen([program], stdout=subprocess.PIPE))
        stack.callback(server.kill)
        assert server.stdout
        url = f"http://127.0.0.1:{int(server.stdout.readline())}/sort"
        if attach:
            foldt = stack.enter_context(
                subprocess.Popen([FOLDT, "attach", "-o", "/dev/null", *attach, str(server.pid)])
            )
            stack.callback(foldt.terminate)
            time.sleep(0.2)
        wrk = ["wrk", "-t1", "-c4", f"-d{seconds}s", "--latency", url]
        report = subprocess.run(wrk, capture_output=True, check=True, text=True).stdout
    if "Socket errors" in report or "Non-2xx" in report:
        raise SystemExit(report)
    [rate] = re.findall(r"Requests/sec: +([\d.]+)", report)
    [(latency, unit)] = re.findall(r"99% +([\d.]+)(\w+)", report)
    return float(rate), float(latency) * MILLISECONDS[unit]


def server(rounds: int) -> None:
    program = SERVER.instrumented()
    variants: dict[str, tuple[Path, Command]] = {
        "plain": (SERVER.gcc("plain"), []),
        "dormant": (program, []),
        "attached, --only handle": (program, ["--only", "handle"]),
        "attached, three monitors": (program, THREE_MONITORS),
        "the same, with inline sites": (
            SERVER.instrumented("inline", "--sites=inline"),
            THREE_MONITORS,
        ),
        "three monitors, --on-full=drop": (program, [*THREE_MONITORS, "--on-full=drop"]),
    }
    runs = [{name: load(*variant) for name, variant in variants.items()} for _ in range(rounds)]
    rows = [["Variant", "Requests a second", "÷ plain", "p99", "÷ plain"]]
    for name in variants:
        rate, latency = (statistics.median(run[name][i] for run in runs) for i in (0, 1))
        ratios = [spread(sorted(run[name][i] / run["plain"][i] for run in runs)) for i in (0, 1)]
        rows.append([name, f"{rate:,.0f}", ratios[0], f"{latency:.2f} ms", ratios[1]])
    print_table("examples/server.c under wrk", rows)


def duty(rounds: int) -> None:
    """Each load lasts for one whole period."""
    plain, attach = SERVER.gcc("plain"), [*THREE_MONITORS, "--duty", "1s/20s"]
    ratios = [
        load(SERVER.instrumented(), attach, 20)[0] / load(plain, [], 20)[0] for _ in range(rounds)
    ]
    rows = [["Variant", "Throughput ÷ plain"], ["--duty 1s/20s", spread(sorted(ratios))]]
    print_table("examples/server.c under three monitors", rows)
