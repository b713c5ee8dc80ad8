"""Checks the shape of the source against the table of layers in docs/architecture.md.

Usage: check_layers.py ROOT BUILD

It reads the includes of each file, and the symbols of each object in BUILD.
"""

import graphlib
import json
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

# Where `#include <NAME/...>` and `#include "NAME/..."` lead.
INCLUDE_ROOTS = ["consumer", "ringbuf/include"]
# Each of these is linked by itself, so its symbols are looked up among its own objects.
PROGRAMS = ["libfoldt.so", "tools/foldt.p", "libproducer-library.a", "hook.so", "assembler/as.p"]
PROTOTYPE = re.compile(r"^(?!static|typedef|#)\w[^;{}=]*?\b(\w+)\([^;{}]*\);", re.MULTILINE)

Graph = dict[Path, set[Path]]


def read_layers(root: Path) -> dict[str, int]:
    """The height of each folder of consumer/. The table lists the highest first."""
    text = (root / "docs/architecture.md").read_text().partition("| Layer |")[2]
    rows = [line.split("|")[1] for line in text.partition("\n\n")[0].splitlines()[2:]]
    return {
        folder: height
        for height, row in enumerate(reversed(rows))
        for folder in re.findall(r"`(\w+)/`", row)
    }


def read_includes(root: Path) -> Graph:
    graph: Graph = {}
    for path in sorted((root / "consumer").glob("*/*.[ch]")):
        names = re.findall(r'^#include ["<](.+)[">]', path.read_text(), re.MULTILINE)
        places = [path.parent, *(root / place for place in INCLUDE_ROOTS)]
        found = [(place / name).resolve() for name in names for place in places]
        graph[path.relative_to(root)] = {file.relative_to(root) for file in found if file.is_file()}
    return graph


def read_objects(root: Path, build: Path, program: str) -> tuple[dict[str, Path], Graph]:
    """The source of each function, and the sources whose functions each source calls."""
    sources = {
        str(build / entry["output"]): (build / entry["file"]).resolve().relative_to(root)
        for entry in json.loads((build / "compile_commands.json").read_text())
        if program in entry["output"]
    }
    defined: dict[str, Path] = {}
    used: dict[Path, list[str]] = {source: [] for source in sources.values()}
    listing = subprocess.check_output(["nm", "-gPA", *sources], text=True) if sources else ""
    for line in listing.splitlines():
        output, _, symbol = line.partition(": ")
        name, kind = symbol.split()[:2]
        if kind in "Uw":
            used[sources[output]].append(name)
        elif kind in "TW":
            defined[name] = sources[output]
    return defined, {
        source: {defined[name] for name in names if name in defined}
        for source, names in used.items()
    }


def check_layers(graph: Graph, layers: dict[str, int]) -> Iterator[str]:
    for user, files in graph.items():
        for used in sorted(files):
            upper, lower = user.parts[1], used.parts[1]
            if user.parts[0] != "consumer" or used.parts[0] != "consumer" or upper == lower:
                continue
            if upper not in layers or lower not in layers:
                yield f"{user} uses {used}, but the table of layers lacks one of their folders"
            elif layers[upper] <= layers[lower]:
                yield f"{user} uses {used}, but {lower}/ is not below {upper}/"


def check_circles(graph: Graph) -> Iterator[str]:
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        yield "these use one another in a circle: " + ", ".join(map(str, error.args[1][:0:-1]))


def check_headers(root: Path, defined: dict[str, Path]) -> Iterator[str]:
    for folder in sorted({source.parent for source in defined.values()}):
        for header in sorted((root / folder).glob("*.h")):
            text = re.sub(r"/\*.*?\*/", "", header.read_text(), flags=re.DOTALL)
            for name in PROTOTYPE.findall(text):
                if name in defined and defined[name].stem != header.stem:
                    yield f"{folder / header.name} declares {name}, which is in {defined[name]}"


def problems(root: Path, build: Path) -> Iterator[str]:
    layers, includes = read_layers(root), read_includes(root)
    yield from check_layers(includes, layers)
    yield from check_circles(includes)
    for program in PROGRAMS:
        defined, calls = read_objects(root, build, program)
        yield from check_layers(calls, layers)
        yield from check_circles(calls)
        yield from check_headers(root, defined)


if __name__ == "__main__":
    found = list(dict.fromkeys(problems(Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve())))
    sys.exit("\n".join(found) or None)
