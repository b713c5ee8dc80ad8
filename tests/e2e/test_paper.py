"""The figures of Jahier and Ducassé's paper, and those that its rules imply."""

import json

import pytest
from support import (
    BUILD,
    EXAMPLES,
    MONITORS,
    ROOT,
    arcs,
    calls,
    command,
    events,
    fold,
    folds,
    foldt,
    hosts_libfoldt,
    ports,
)

PORT_TABLE = {  # call, exit, redo, fail, switch, disj, then, else
    "main/2": [1, 1, 0, 0, 0, 0, 1, 0],
    "data/1": [1, 1, 0, 0, 0, 0, 0, 0],
    "queen/2": [1, 1, 0, 0, 0, 0, 0, 0],
    "qperm/2": [32, 66, 60, 26, 32, 0, 0, 0],
    "qdelete/3": [47, 43, 35, 39, 0, 57, 0, 0],
    "safe/1": [18, 6, 0, 12, 18, 0, 0, 0],
    "nodiag/3": [40, 25, 0, 15, 40, 0, 10, 47],
    "print_list/3": [1, 1, 0, 0, 0, 0, 0, 1],
    "print_list_2/3": [5, 5, 0, 0, 5, 0, 1, 4],
}
CALL_GRAPH = {
    ("user", "main"): 1,
    ("main", "data"): 1,
    ("main", "queen"): 1,
    ("main", "print_list"): 1,
    ("queen", "qperm"): 1,
    ("queen", "safe"): 11,
    ("qperm", "qdelete"): 21,
    ("qperm", "qperm"): 31,
    ("qdelete", "qdelete"): 26,
    ("safe", "nodiag"): 17,
    ("safe", "safe"): 7,
    ("nodiag", "nodiag"): 23,
    ("print_list", "print_list_2"): 1,
    ("print_list_2", "print_list_2"): 4,
}
SOME_CONTROL_FLOW = {
    ("data", "data"): 1,
    ("data", "queen"): 1,
    ("qperm", "qdelete"): 47,
    ("qdelete", "qdelete"): 117,
    ("qperm", "qperm"): 126,
    ("safe", "qperm"): 10,
    ("nodiag", "nodiag"): 63,
}
DEPTHS = [54, 28, 50, 53]


def without_arity(graph):
    return {tuple(name.split("/")[0] for name in arc): count for arc, count in graph.items()}


@pytest.mark.parametrize("compiler, level", [("gcc", "-O0"), ("gcc", "-O2"), ("clang", "-O2")])
def test_five_queens(example, compiler, level):
    queens = example("queens", level, compiler=compiler)
    assert command(queens).stdout == "A 5 queens solution is [1, 3, 5, 2, 4]\n"
    names = [
        "count_call",
        "count_ports",
        "call_depths",
        "max_depth",
        "call_graph",
        "control_flow",
        "predicate_coverage",
        "dump",
        MONITORS / "ports_by_procedure.c",
    ]
    outcome = fold(*(f"--monitor={name}" for name in names), "--", queens)
    results = outcome["results"]
    assert (outcome["events"], results["count_call"]["calls"]) == (698, 146)
    assert ports(outcome) == {
        "call": 146,
        "exit": 149,
        "redo": 95,
        "fail": 92,
        "switch": 95,
        "disj": 57,
        "then": 12,
        "else": 52,
    }
    assert {
        row.pop("name"): list(row.values()) for row in results["ports_by_procedure"]["rows"]
    } == PORT_TABLE
    assert [row["calls"] for row in results["call_depths"]["depths"]] == [
        1,
        3,
        13,
        17,
        13,
        18,
        28,
        37,
        16,
    ]
    assert results["max_depth"]["depth"] == 9

    trace = events(outcome, "port", "procedure", "call", "depth", "path")
    assert trace[8 - 1] == ("disj", "qdelete/3", 5, 4, "c2;d1;")
    assert trace[673 - 1][:2] == ("exit", "queen/2")
    boxes = {event[1:4] for event in trace if event[0] == "call"}
    assert all(event[1:4] in boxes for event in trace)

    assert without_arity(arcs(outcome)) == CALL_GRAPH
    flow = without_arity(arcs(outcome, "control_flow"))
    assert (len(flow), sum(flow.values())) == (
        21,
        482,
    ) and flow.items() >= SOME_CONTROL_FLOW.items()

    coverage = results["predicate_coverage"]
    assert (coverage["covered"], coverage["total"]) == (7, 9)
    assert {row["name"]: row["lacks"] for row in coverage["missing"]} == {
        "qperm/2": "fail",
        "queen/2": "exit, fail",
    }


@pytest.mark.parametrize("size, count", [(10, 4_289_986), (11, 32_384_320)])
def test_more_queens(example, size, count):
    assert fold("--", example("queens"), size)["events"] == count


@pytest.mark.parametrize(
    "name, count, some_calls, some_ports, output",
    [
        ("qsort", 1564, {"qsort/3": 101, "partition/4": 275}, {}, "[0, 2, 4, 6, 7, 8, 10, "),
        ("nrev", 1619, {"nreverse/2": 31, "concatenate/3": 465}, {}, "[30, 29, 28, "),
        ("tak", 190_831, {"tak/4": 63_609}, {"then": 47_707}, "7\n"),
    ],
)
def test_the_deterministic_programs(example, name, count, some_calls, some_ports, output):
    outcome = fold("-m", "calls", "-m", "count_ports", "--", example(name))
    assert outcome["events"] == count
    assert (
        calls(outcome).items() >= some_calls.items()
        and ports(outcome).items() >= some_ports.items()
    )
    assert command(example(name, "-DFOLDT_DISABLE")).stdout.startswith(output)


def test_partition_branches(example):
    counts = ports(fold("-m", "count_ports", "--only", "partition", "--", example("qsort")))
    assert (counts["then"], counts["else"]) == (103, 122)


def test_depths_by_restarting(example):
    parts = folds("-m", EXAMPLES / "slice_depth.c", "--on-fail=restart", "--", example("qsort"))
    assert [part["results"]["slice_depth"]["depth"] for part in parts] == DEPTHS
    assert [part["events"] for part in parts] == [500, 500, 500, 61]


@pytest.mark.parametrize("script", ["fold {0}\n" * 4, "repeat {0}\n"])
def test_depths_in_the_shell(example, script):
    done = foldt(
        "shell",
        "--format",
        "json",
        "--",
        example("qsort"),
        input=script.format(EXAMPLES / "slice_depth.c"),
    )
    parts = [json.loads(line) for line in done.stdout.splitlines() if line.startswith("{")]
    assert [part["results"]["slice_depth"]["depth"] for part in parts] == DEPTHS
    assert parts[-1]["end"] == "exit"


@hosts_libfoldt
def test_depths_through_the_library(example):
    command(
        "cc",
        EXAMPLES / "print_max_depth.c",
        f"-I{ROOT}/consumer/include",
        f"-L{BUILD}/consumer",
        f"-Wl,-rpath,{BUILD}/consumer",
        "-lfoldt",
        "-o",
        "client",
    )
    lines = command("./client", example("qsort")).stdout.splitlines()
    assert [line for line in lines if "depth" in line] == [
        f"The maximal depth is {n}" for n in DEPTHS
    ]
    assert "cannot run" in command("./client", "./absent", status=1).stderr


def test_solutions(example):
    rows = fold("-m", "solutions", "--", example("queens"))["results"]["solutions"]["solutions"]
    assert [row["args"] for row in rows if row["name"] == "queen/2"] == [
        "[1, 2, 3, 4, 5], [1, 3, 5, 2, 4]"
    ]
    assert sum(row["exits"] for row in rows) == 149
    assert len({(row["name"], row["args"]) for row in rows}) == len(rows) < 149


def test_probes_among_automatic_events(program):
    outcome = fold("-m", "calls", "-m", "call_graph", "--", program(EXAMPLES / "queens.c", "-O0"))
    counts = calls(outcome)
    assert {name: count for name, count in counts.items() if "/" in name} == {
        name: row[0] for name, row in PORT_TABLE.items()
    }
    assert (counts["qdelete"], counts["qdelete_redo"]) == (47, 35)
    assert (
        arcs(outcome)["safe/1", "nodiag"] == 17
        and outcome["lost"] == 0
        and "warnings" not in outcome
    )
