"""The recipes of examples/fleet, with a real Slurm and a real GNU Parallel."""

import getpass
import os
import socket
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest
from puppets import running
from support import EXAMPLES, FOLDT, command, eventually, foldt, monitors, outcomes, replay, write

WORDS = monitors("calls", "call_graph", "predicate_coverage")
FOLDER = "my 'traces' $(x) {}"

# It stands before foldt, and kills the first task that comes to the fourth trace.
FICKLE = """#!/bin/bash
if [[ $1 == replay && ${{*: -1}} == */3.foldt ]] && mkdir '{home}/killed' 2>/dev/null; then
    kill -KILL $PPID $$
fi
exec '{foldt}' "$@"
"""


@pytest.fixture
def traces(example):
    os.mkdir(FOLDER)
    paths = [f"{FOLDER}/{size} *.foldt" for size in range(1, 9)]
    for size, path in enumerate(paths, 1):
        foldt("record", "-o", path, "--", example("queens"), size)
    return paths


@pytest.fixture
def env():
    os.mkdir("bin")
    os.chmod(write("bin/foldt", FICKLE.format(home=os.getcwd(), foldt=FOLDT)), 0o755)
    path = f"{os.getcwd()}/bin:{os.environ['PATH']}:/usr/sbin"
    return {"PATH": path, "PARALLEL_HOME": os.getcwd(), "SLURM_CONF": f"{os.getcwd()}/slurm.conf"}


@pytest.fixture
def slurm(env):
    """A controller and one node, which listen on loopback alone."""
    with socket.create_server(("127.0.0.1", 0)) as one, socket.create_server(
        ("127.0.0.1", 0)
    ) as two:
        ports = one.getsockname()[1], two.getsockname()[1]
    home, user = os.getcwd(), getpass.getuser()
    write(
        "slurm.conf",
        f"""ClusterName=test
        SlurmctldHost=localhost(127.0.0.1)
        SlurmctldPort={ports[0]}
        SlurmdPort={ports[1]}
        CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
        AuthType=auth/none
        CredType=cred/none
        SlurmUser={user}
        SlurmdUser={user}
        StateSaveLocation={home}/state
        SlurmdSpoolDir={home}/spool
        SlurmctldPidFile={home}/controller.pid
        SlurmdPidFile={home}/node.pid
        ProctrackType=proctrack/pgid
        SelectType=select/cons_tres
        SchedulerParameters=batch_sched_delay=0
        SlurmdParameters=config_overrides
        MailProg=/bin/true
        NodeName=localhost NodeAddr=127.0.0.1 CPUs=8
        PartitionName=all Nodes=ALL Default=YES
        """,
    )
    quiet = {"stderr": subprocess.DEVNULL, "env": env}
    with ExitStack() as daemons:
        daemons.enter_context(running("/usr/sbin/slurmctld", "-D", **quiet))
        daemons.enter_context(running("/usr/sbin/slurmd", "-D", "-N", "localhost", **quiet))
        eventually(lambda: "idle\n" in command("sinfo", "-ho%t", env=env, status=None).stdout)
        yield


@pytest.mark.parametrize("recipe", ["slurm", "parallel"])
def test_eight_traces_and_a_killed_task(request, traces, env, recipe):
    if recipe == "slurm":
        request.getfixturevalue("slurm")
    done = command(EXAMPLES / "fleet" / recipe, FOLDER, "out.json", *WORDS, env=env)
    assert Path("killed").exists() and "trying 1 of the traces again" in done.stderr
    assert outcomes()[0] == replay(*WORDS, *traces)
    assert list(Path().glob("out.json.*")) == []


def test_a_missing_part_is_never_merged(traces, env):
    os.truncate(traces[5], 100)
    done = command(EXAMPLES / "fleet" / "parallel", FOLDER, "out.json", env=env, status=125)
    assert f"{traces[5]} has no result" in done.stderr and not Path("out.json").exists()
