"""Dormant programs, and attaching to them."""

import json
import os
import random
import re
import shutil
import tempfile
import time
from pathlib import Path

import pytest
from puppets import (
    ALLOW,
    DORMANT,
    State,
    attached,
    check_server_arcs,
    running,
    send,
    tell,
    under_load,
)
from support import (
    BUILD,
    EXAMPLES,
    PROGRAMS,
    REFUSE,
    arcs,
    calls,
    command,
    events,
    eventually,
    foldt,
    outcomes,
    process_state,
    refusal,
    replay,
    start,
    write,
)

NOBODY = 65534
needs_root = pytest.mark.skipif(os.geteuid() != 0, reason="it takes root to be a second user")


@pytest.fixture
def puppet(program):
    with running(program("puppet.c")) as process:
        yield process


def footprint(pid):
    status = Path(f"/proc/{pid}/status").read_text()
    maps = Path(f"/proc/{pid}/maps").read_text()
    return (
        re.findall("(?:Threads|SigCgt|SigBlk|SigIgn):.*", status),
        sorted(os.listdir(f"/proc/{pid}/fd")),
        "memfd" in maps,
        "rwx" in maps,
    )


def test_a_dormant_program_has_nothing_extra(program, puppet):
    command(
        "gcc",
        "-O2",
        "-D_GNU_SOURCE",
        PROGRAMS / "puppet.c",
        write("flag.c", "char foldt_dormant;"),
        "-o",
        "plain",
    )
    with running("./plain") as plain:
        tell(plain)
        assert tell(puppet, "ticks 10") == DORMANT
        assert footprint(puppet.pid) == footprint(plain.pid)
        with attached(puppet):
            assert tell(puppet, "ticks 10") == State(False, True, True)
        assert tell(puppet, "ticks 1") == DORMANT
        assert footprint(puppet.pid) == footprint(plain.pid)
    assert "TEXTREL" not in command("readelf", "-d", program("puppet.c")).stdout


@pytest.mark.parametrize("options", [(), ("-static",), ("-no-pie", "-fcf-protection")])
def test_the_true_stack_is_under_the_first_event(build, options):
    with running(
        build("puppet.c", *options, "-Wl,--no-warnings" if options == ("-static",) else "-g"), 2
    ) as puppet:
        with attached(puppet, "-m", "dump", ends=True):
            tell(puppet, "ticks 1")
            send(puppet, "up")
        assert puppet.wait() == 0
    [outcome] = outcomes()
    assert events(outcome, "call", "depth", "port", "procedure") == [
        (5, 5, "call", "ticks"),
        (6, 6, "call", "tick"),
        (6, 6, "exit", "tick"),
        (5, 5, "exit", "ticks"),
        (4, 4, "exit", "inner"),
        (3, 3, "exit", "inner"),
        (2, 2, "exit", "outer"),
        (1, 1, "exit", "main"),
    ]
    assert (outcome["end"], outcome["status"], outcome["lost"]) == ("exit", None, 0)


def test_the_first_event_may_be_an_exit_or_a_handlers(build):
    with running(build("puppet.c")) as puppet:
        with attached(puppet, "-m", "call_graph"):
            tell(puppet, "signal")
        assert arcs(outcomes()[0]) == {("inner", "handler"): 1, ("handler", "tick"): 1}
        with attached(puppet, "-m", "dump", ends=True):
            send(puppet, "up")
    assert events(outcomes()[0], "depth", "procedure") == [(3, "inner"), (2, "outer"), (1, "main")]


def test_a_deep_stack_and_its_recording(program):
    with running(program("puppet.c"), 20000) as puppet:
        with attached(puppet, "-m", "max_depth", "-m", "call_graph", "--spill", "t.foldt"):
            tell(puppet, "ticks 3")
    [outcome] = outcomes()
    assert outcome["results"]["max_depth"] == {"depth": 20004}
    assert replay("-m", "max_depth", "-m", "call_graph", "t.foldt") == outcome


def test_any_number_of_times(puppet):
    sizes = []
    for count in range(1, 31):
        with attached(puppet, *(["--on-full=drop"] if count % 3 == 0 else [])):
            tell(puppet, f"ticks {3000 * count}")
        [outcome] = outcomes()
        assert (outcome["end"], calls(outcome)) == ("detached", {"ticks": 1, "tick": 3000 * count})
        assert tell(puppet, "rare") == DORMANT
        sizes.append(len(Path(f"/proc/{puppet.pid}/maps").read_text().splitlines()))
    assert sizes[-1] == sizes[0]


def test_an_idle_program_is_left_as_it_was(puppet):
    tell(puppet)
    for _ in range(2):
        outcome = json.loads(
            foldt("attach", "--for", "0.05", "--format", "json", puppet.pid).stderr
        )
        assert (outcome["end"], outcome["events"]) == ("detached", 0)
    assert tell(puppet, "rare") == DORMANT


def test_threads_children_and_libraries(puppet):
    foldt("cc", "-O2", "-shared", "-fPIC", PROGRAMS / "plugin.c", "-o", "early.so")
    shutil.copy("early.so", "late.so")
    tell(puppet, "load ./early.so")
    with attached(puppet, "-m", "call_graph"):
        for line in ["load ./early.so", "thread 5", "fork 7", "load ./late.so"]:
            tell(puppet, line)
    assert arcs(outcomes()[0]) == {
        ("user", "ticks"): 1,
        ("inner", "ticks"): 1,
        ("ticks", "tick"): 12,
        ("inner", "plugin_start"): 1,
        ("inner", "plugin_run"): 2,
        ("plugin_run", "back"): 2,
        ("back", "tick"): 2,
    }
    with attached(puppet):
        tell(puppet, "load ./late.so")
    assert calls(outcomes()[0]) == {"plugin_run": 1, "back": 1, "tick": 1}


def test_a_binary_that_has_been_replaced(program):
    with running(shutil.copy(program("puppet.c"), "./app")) as puppet:
        tell(puppet)
        os.replace(shutil.copy(program("tiny.c"), "new"), "app")
        with attached(puppet, "-m", "call_graph"):
            tell(puppet, "rare")
    assert arcs(outcomes()[0]) == {("inner", "rare"): 1}


def test_a_stripped_binary(program):
    with running(program("puppet.c", "-s")) as puppet, attached(puppet, "-m", "max_depth"):
        tell(puppet, "rare")
    assert outcomes()[0]["results"]["max_depth"] == {"depth": 4}


def test_an_exec_ends_it(puppet):
    with attached(puppet, ends=True) as run:
        tell(puppet, "rare")
        send(puppet, "exec")
    assert "has become another program" in run.messages
    assert (outcomes()[0]["end"], calls(outcomes()[0])) == ("detached", {"rare": 1})


def test_a_failure_detaches(puppet):
    with attached(puppet, "-m", f"{REFUSE}:at=2", status=123, ends=True):
        tell(puppet, "ticks 1000000")
    assert outcomes()[0]["failure"]["stack"] == ["main", "outer", "inner", "ticks", "tick"]
    assert tell(puppet, "rare") == DORMANT


def test_a_failure_may_suspend(puppet):
    with attached(puppet, "-m", f"{REFUSE}:at=1", "--on-fail=suspend", status=123, ends=True):
        send(puppet, "rare")
    assert process_state(puppet.pid) == "T"


WATCHER = """#include <foldt/monitor.h>
static void collect(const foldt_event *event, int *sum) { (void)event; *sum += %s; }
FOLDT_MONITOR(watcher, int, collect, .procedures = FOLDT_LIST("rare"));
"""


@pytest.mark.parametrize(
    "adds, value, tick_is_on", [("1", 2, False), ("foldt_depth(event)", 8, True)]
)
def test_only_what_a_monitor_needs_is_on(program, puppet, adds, value, tick_is_on):
    monitor = write("watcher.c", WATCHER % adds)
    with attached(puppet, "-m", monitor):
        tell(puppet, "ticks 5")
        assert tell(puppet, "rare") == State(False, tick_is_on, True)
    assert outcomes()[0]["results"]["watcher"] == {"value": value}
    done = foldt("run", "-m", monitor, "--", program("puppet.c"), input="rare\n")
    assert done.stdout == f"0 {tick_is_on:d} 1\n" and f"value: {value}\n" in done.stderr


@pytest.mark.parametrize(
    "filter", [("--only", "r*", "--only", "main"), ("--skip", "*er", "--skip", "t*")]
)
def test_filters_switch_sites_off(puppet, filter):
    with attached(puppet, "-m", "call_graph", *filter):
        tell(puppet, "ticks 5")
        assert tell(puppet, "rare") == State(False, False, True)
    assert arcs(outcomes()[0]) == {("main", "rare"): 1}


def test_where_patching_is_forbidden(program):
    with running(program("puppet.c"), env={**os.environ, "FOLDT_PATCH": "0"}) as puppet:
        with attached(puppet, "--only", "rare") as run:
            tell(puppet, "ticks 5")
            assert tell(puppet, "rare") == State(False, True, True)
    assert "may not switch its sites off (FOLDT_PATCH=0)" in run.messages
    assert calls(outcomes()[0]) == {"rare": 1}
    done = foldt("run", "--only", "once", "--", program("tiny.c"), env={"FOLDT_PATCH": "0"})
    assert "which is slower" in done.stderr and "6 events" in done.stderr


def test_where_writable_code_is_forbidden(program):
    refuse = (
        "strace -f -o /dev/null -e trace=mprotect -e inject=mprotect:error=EACCES:when=4+".split()
    )
    assert command(*refuse, program("puppet.c"), input="look\n").stdout == "1 0 0\n"


def test_refusals(program, puppet):
    assert "name one process" in refusal("attach", "server")
    assert "--for takes a time" in refusal("attach", "--for", "soon", puppet.pid)
    assert "there is no process" in refusal("attach", 2**22 + 1)
    with running("cat") as bare:
        assert "has no instrumented code" in refusal("attach", bare.pid)
    with attached(puppet):
        assert "another foldt is attached" in refusal("attach", puppet.pid)
    with start("run", "--", program("ticker.c"), 0, 1000) as run:
        assert "another foldt is monitoring" in refusal("attach", int(run.stdout.readline()))


@pytest.fixture
def public():
    """A directory that every user can read, with a copy of foldt."""
    with tempfile.TemporaryDirectory() as name:
        os.chmod(name, 0o755)
        command("meson", "install", "-C", BUILD, "--no-rebuild", "--quiet", "--destdir", name)
        yield Path(name)


def as_user(number):
    return {"user": number, "group": number, "extra_groups": [], "cwd": "/"}


@needs_root
def test_only_its_user_may_attach(program, public):
    [installed] = public.glob("**/bin/foldt")
    with running(shutil.copy(program("puppet.c"), public), **as_user(NOBODY)) as puppet:
        tell(puppet)
        attach = [installed, "attach", "--for", "0.05", puppet.pid]
        assert (
            "only someone who could debug"
            in command(*attach, status=125, **as_user(NOBODY - 1)).stderr
        )
        assert tell(puppet) == DORMANT
        command(*attach, **as_user(NOBODY))
        with attached(puppet) as run:
            tell(puppet, "rare")
            [area] = [
                path
                for path in Path(f"/proc/{run.pid}/fd").iterdir()
                if os.readlink(path).startswith("/memfd:foldt ")
            ]
            for path in [area, f"/proc/{puppet.pid}/mem"]:
                assert (
                    "Permission denied"
                    in command("cat", path, status=1, **as_user(NOBODY - 1)).stderr
                )
        assert calls(outcomes()[0]) == {"rare": 1}


@needs_root
def test_a_setuid_program_ignores_foldt(program, public):
    if os.statvfs(public).f_flag & os.ST_NOSUID:
        pytest.skip("the temporary directory is mounted nosuid")
    [installed] = public.glob("**/bin/foldt")
    setuid = shutil.copy(program("puppet.c"), public)
    os.chmod(setuid, 0o4755)
    done = command(
        installed,
        "run",
        "--",
        setuid,
        input="rare\n",
        env={"FOLDT_PATCH": "0"},
        status=125,
        **as_user(NOBODY),
    )
    assert done.stdout == "1 0 0\n"


def test_a_server_under_load_fails_no_request(program):
    moments = random.Random(6)
    with under_load(program(EXAMPLES / "server.c", ALLOW)) as server:
        heard = 0
        for cycle in range(200):
            heard += check_server_arcs(server, "--for", "30ms")
            if cycle % 4 == 0:
                with start("attach", server.pid) as victim:
                    time.sleep(moments.uniform(0, 0.06))
                    victim.kill()
        assert heard > 100
        eventually(lambda: "memfd" not in Path(f"/proc/{server.pid}/maps").read_text())
