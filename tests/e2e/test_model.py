"""SPIN checks the ring's protocol, and finds each step of it needed."""

import re

import pytest
from support import ROOT, command

MODEL = ROOT / "tests" / "model" / "ring.pml"
STEPS = sorted(set(re.findall(r"#ifn?def (WITHOUT_\w+)", MODEL.read_text())))


def check(*options):
    command("spin", *options, "-a", MODEL)
    command("gcc", "-O1", "-w", "-DSAFETY", "pan.c", "-o", "pan")
    return command("./pan", "-m100000").stdout


def test_the_protocol_holds():
    report = check()
    assert "errors: 0" in report and "too small" not in report and "not completed" not in report
    assert (
        "invalid end states\t+" in report
        and int(re.search(r"(\d+) states, stored", report)[1]) > 10**4
    )


@pytest.mark.parametrize("step", STEPS)
def test_each_step_is_needed(step):
    assert re.search(r"pan:1: (assertion violated|invalid end state)", check(f"-D{step}"))
