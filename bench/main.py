"""Runs the benchmarks. docs/benchmarks.md has the method and the current figures."""

import argparse
from collections.abc import Callable

from footprint import footprint
from overhead import attributes, duktape, tak
from paper import monitors, paper
from production import dormant, server
from prolog import prolog
from recording import record, replay

BENCHMARKS: dict[str, Callable[[int], None]] = {
    "duktape": duktape,
    "tak": tak,
    "attributes": attributes,
    "record": record,
    "replay": replay,
    "dormant": dormant,
    "server": server,
    "prolog": prolog,
    "paper": paper,
    "monitors": monitors,
    "footprint": footprint,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/dev bench", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    parser.add_argument("--rounds", type=int, default=31, help="runs of each variant")
    arguments = parser.parse_args()
    for name in set(arguments.names) - BENCHMARKS.keys():
        parser.error(f"there is no benchmark {name}")
    for name in arguments.names or BENCHMARKS:
        BENCHMARKS[name](arguments.rounds)


if __name__ == "__main__":
    main()
