"""What the end-to-end tests share."""

import json
import os
import pty
import shutil
import struct
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("FOLDT_BUILD", ROOT / "build"))
FOLDT = BUILD / "tools" / "foldt"
PROGRAMS = ROOT / "tests" / "programs"
MONITORS = ROOT / "tests" / "monitors"
EXAMPLES = ROOT / "examples"
REFUSE = MONITORS / "refuse.c"
DIGEST = MONITORS / "digest.c"
WORKLOADS = ROOT / "bench" / "workloads"

SANITIZED = b"__asan_init" in FOLDT.read_bytes()
hosts_libfoldt = pytest.mark.skipif(SANITIZED, reason="ASan must be the first library of a process")
limits_memory = pytest.mark.skipif(SANITIZED, reason="ASan takes memory and addresses of its own")


def command(*words, status=0, env=None, **options):
    """Runs a command in the test's directory, and checks its status."""
    options.setdefault("stdin", None if "input" in options else subprocess.DEVNULL)
    options.setdefault("timeout", 100)
    if SANITIZED and words[0] == "strace":  # the check for leaks needs ptrace itself
        env = {"ASAN_OPTIONS": "detect_leaks=0", **(env or {})}
    done = subprocess.run(
        [str(word) for word in words],
        capture_output=True,
        text=True,
        errors="replace",
        env={**os.environ, **(env or {})},
        **options,
    )
    assert status is None or done.returncode == status, done.stderr[-3000:]
    return done


def tool(name):
    """A program that tools/dev may have unpacked without installing it."""
    return shutil.which(name, path=f"{BUILD}/packages/usr/bin:{os.environ['PATH']}")


def foldt(*words, **options):
    return command(FOLDT, *words, **options)


@contextmanager
def start(*words, **options):
    with subprocess.Popen(
        [FOLDT, *map(str, words)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        **options,
    ) as process:
        try:
            yield process
        finally:
            process.terminate()


def outcomes(path="out.json"):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


def folds(*words, **options):
    """The outcomes of `foldt run` with these arguments."""
    foldt("run", "-o", "out.json", *words, **options)
    return outcomes()


def fold(*words, **options):
    [outcome] = folds(*words, **options)
    return outcome


def calls(outcome):
    return {row["name"]: row["calls"] for row in outcome["results"]["calls"]["procedures"]}


def arcs(outcome, monitor="call_graph"):
    return {(row["from"], row["to"]): row["count"] for row in outcome["results"][monitor]["arcs"]}


def stacks(rows):
    """A tree's amounts, by the names from its top down."""
    paths = {0: ()}
    for row in rows:
        paths[row["id"]] = (*paths[row["parent"]], row["name"])
    return {paths[row["id"]]: list(row.values())[-1] for row in rows}


def ports(outcome):
    return {row["port"]: row["count"] for row in outcome["results"]["count_ports"]["ports"]}


def events(outcome, *columns):
    return [tuple(row[name] for name in columns) for row in outcome["results"]["dump"]["events"]]


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)
    return name


def refusal(*words, status=125, **options):
    """The one line with which foldt refuses, before the program has printed anything."""
    done = foldt(*words, status=status, **options)
    assert done.stdout == ""
    [line] = done.stderr.splitlines()
    assert line.startswith("foldt: ")
    return line


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def process_state(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0]
    except (FileNotFoundError, ProcessLookupError):
        return "gone"


def read_witness(path=None):
    """(calls, exits) by (caller, name, depth), as tests/programs/witness.h counted them."""
    path = path or Path(os.environ["WITNESS"])
    tallies = {
        (caller.rstrip(b"\0").decode(), name.rstrip(b"\0").decode(), depth): (count, exits)
        for key, count, exits, depth, caller, name in struct.iter_unpack(
            "4Q48s48s", path.read_bytes()
        )
        if key
    }
    path.unlink()
    return tallies


def check_exact(*words, prefix=(), status=0, balanced=True, **options):
    """Runs `foldt run` with these arguments, and compares its counts with the program's own. If
    `balanced`, each call that did not exit must have had an exception."""
    done = command(
        *prefix,
        FOLDT,
        "run",
        "-m",
        MONITORS / "census.c",
        "-o",
        "out.json",
        *words,
        status=status,
        **options,
    )
    return {**check_census(balanced), "stdout": done.stdout}


def check_census(balanced):
    [outcome] = outcomes()
    census = outcome["results"]["census"]
    expected = read_witness()
    assert outcome.get("warnings") is None
    assert expected and outcome["lost"] == 0 and census["misfits"] == 0
    assert {
        (row["caller"], row["name"], row["depth"]): (row["calls"], row["exits"])
        for row in census["tallies"]
    } == expected
    if balanced:
        assert [
            row for row in census["tallies"] if row["calls"] != row["exits"] + row["exceptions"]
        ] == []
    return outcome


def replays(*words, **options):
    """The outcomes of `foldt replay` with these arguments."""
    foldt("replay", "-o", "replayed.json", *words, **options)
    return outcomes("replayed.json")


def replay(*words, **options):
    [outcome] = replays(*words, **options)
    return outcome


def info(trace, **options):
    outcome = json.loads(foldt("info", "--format", "json", trace, **options).stdout)
    return {**outcome, **outcome["results"]["trace"]}


def monitors(*names):
    return [word for name in names for word in ("-m", name)]


def on_a_terminal(*words):
    """What foldt shows on a terminal that is its standard error, until it ends."""
    screen, terminal = pty.openpty()
    shown = b""
    with subprocess.Popen(
        [FOLDT, *map(str, words)],
        stdout=subprocess.DEVNULL,
        stderr=terminal,
        env={**os.environ, "TERM": "xterm"},
    ):
        os.close(terminal)
        with suppress(OSError):
            while more := os.read(screen, 65536):
                shown += more
    os.close(screen)
    return shown.decode()


def check_replay(program, *arguments, has_blocks=False, has_main=True):
    """Runs a copy of the program under every built-in monitor, deletes it, and replays the run."""
    names = [line.split()[0] for line in foldt("monitors").stdout.splitlines()]
    names = [name for name in names if name != "protocol"] + ["protocol:rule=main"] * has_main
    unserved = {"clause_coverage"} | (set() if has_blocks else {"line_coverage", "branch_coverage"})
    every = monitors(DIGEST, *(name for name in names if name not in unserved))
    copy = Path(shutil.copy(program, "gone")).resolve()
    live = fold(*every, "--spill", "t.foldt", "--", copy, *arguments)
    copy.unlink()
    assert replay(*every, "t.foldt") == live
    assert len(live["results"]) > 10 and live["lost"] == 0
    return live


def without_new_keys(outcome):
    """As the first release gave it."""
    for name in outcome["results"].keys() & {"predicate_coverage", "call_site_coverage"}:
        outcome["results"][name].pop("hint", None)
        for row in outcome["results"][name]["missing"]:
            row.pop("calls", None)
    return outcome
