"""Runs the benchmarks. docs/benchmarks.md has the method and the current figures."""

import argparse
from collections.abc import Callable

from attributes import attributes
from browsing import report
from covering import coverage
from footprint import footprint
from overhead import overhead, peers
from paper import monitors, paper
from patching import patching
from production import dormant, duty, server
from prolog import prolog
from recording import jobs, record, replay
from scale import scale, soak, startup
from scripts import scripts

BENCHMARKS: dict[str, Callable[[int], None]] = {
    "overhead": overhead,
    "peers": peers,
    "attributes": attributes,
    "scripts": scripts,
    "patching": patching,
    "coverage": coverage,
    "report": report,
    "record": record,
    "replay": replay,
    "jobs": jobs,
    "dormant": dormant,
    "server": server,
    "duty": duty,
    "prolog": prolog,
    "paper": paper,
    "monitors": monitors,
    "footprint": footprint,
    "startup": startup,
    "scale": scale,
    "soak": soak,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/dev bench", description=__doc__)
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS) + "; default: overhead"
    )
    parser.add_argument("--rounds", type=int, default=21, help="runs of each variant")
    arguments = parser.parse_args()
    for name in set(arguments.names) - BENCHMARKS.keys():
        parser.error(f"there is no benchmark {name}")
    for name in arguments.names or ["overhead"]:
        BENCHMARKS[name](arguments.rounds)


if __name__ == "__main__":
    main()
