"""What the tests of Prolog programs share."""

import re

from support import ROOT, command, foldt, outcomes

PROLOG = ROOT / "tests" / "prolog"


def prolog(*words, **options):
    """The outcome of `foldt prolog` with these arguments, and what was printed."""
    done = foldt("prolog", "-o", "out.json", *words, **options)
    [outcome] = outcomes()
    return {**outcome, "stdout": done.stdout, "stderr": done.stderr}


def trace_of(outcome, *columns):
    return [
        " ".join(str(row[name]) for name in columns) for row in outcome["results"]["dump"]["events"]
    ]


def gnu_ports(path, names):
    """The calls and exits of those predicates, as GNU Prolog's tracer prints them."""
    script = f"consult('{path}').\nleash(none).\ntrace.\nonce(main).\n"
    text = command("gprolog", input=script).stdout
    found = re.findall(r"^ +\d+ +\d+  (Call|Exit): (?:user:)?(\w+)(?:\(|$)", text, re.M)
    return [f"{port.lower()} {name}" for port, name in found if name in names]


def check_boxes(outcome):
    """Each thread's ports must follow Byrd's model, at the depths that it implies."""
    stacks, exited = {}, {}
    for row in outcome["results"]["dump"]["events"]:
        stack = stacks.setdefault(row["thread"], [])
        if row["port"] == "redo":
            assert exited.pop(row["call"]) == stack[-1:], row
        if row["port"] in ("call", "redo"):
            stack.append(row["call"])
        assert (row["call"], row["depth"]) == (stack[-1], len(stack)), row
        if row["port"] not in ("call", "redo"):
            stack.pop()
            exited[row["call"]] = stack[-1:]
    assert not any(stacks.values()) and outcome["lost"] == 0
