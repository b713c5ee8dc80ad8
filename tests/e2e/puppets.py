"""Drives tests/programs/puppet.c and examples/server.c, and attaches to them."""

import re
import signal
import subprocess
import urllib.request
from collections import namedtuple
from contextlib import contextmanager

from support import PROGRAMS, arcs, eventually, foldt, outcomes, ports, start

ALLOW = PROGRAMS / "allow.c"
State = namedtuple("State", "dormant tick_is_on rare_is_on")
DORMANT = State(True, False, False)


@contextmanager
def running(*words, **options):
    with subprocess.Popen(
        [str(word) for word in words],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        **options,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def send(puppet, line):
    puppet.stdin.write(line + "\n")
    puppet.stdin.flush()


def tell(puppet, line="look"):
    send(puppet, line)
    return State(*(word == "1" for word in puppet.stdout.readline().split()))


@contextmanager
def attached(puppet, *words, status=0, ends=False):
    """Until the block ends, foldt sees every event of a puppet that was dormant."""
    assert tell(puppet, "rare").dormant
    with start("attach", "-o", "out.json", *words, puppet.pid) as run:
        eventually(lambda: run.poll() is not None or not tell(puppet).dormant)
        yield run
        finish(run, status, ends)


def finish(run, status, ends):
    if not ends:
        run.send_signal(signal.SIGTERM)
    assert run.wait() == status, run.stderr.read()
    run.messages = run.stderr.read()


def fetch(url):
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
        url, timeout=30
    ) as reply:
        return reply.read().decode()


@contextmanager
def under_load(built):
    """Runs the server, and checks at the end that it has failed no request."""
    with running(built) as server:
        url = f"http://127.0.0.1:{int(server.stdout.readline())}"
        with running("wrk", "-t1", "-c4", "-d1200s", "--timeout", "30s", f"{url}/sort") as load:
            eventually(lambda: int(fetch(f"{url}/served")) > 0)
            yield server
            load.send_signal(signal.SIGINT)
            report = load.stdout.read()
        assert "Socket errors" not in report and "Non-2xx" not in report
        assert int(fetch(f"{url}/served")) >= int(re.search(r"(\d+) requests in", report)[1])


SERVER_ARCS = {
    ("user", "converse"),
    ("converse", "receive"),
    ("converse", "handle"),
    ("handle", "respond"),
    ("handle", "find_median"),
    ("find_median", "sort"),
    ("sort", "sort"),
    ("sort", "merge"),
}
ARCS_PAST_TAIL_CALLS = [("converse", "respond"), ("find_median", "merge")]


def check_server_arcs(server, *words):
    """Attaches once, and returns whether there was any event."""
    words += "--stall-limit", "none", "-m", "call_graph", "-m", "count_ports", "-o", "out.json"
    foldt("attach", *words, server.pid)
    [outcome] = outcomes()
    assert outcome["lost"] == 0 and "exception" not in ports(outcome), outcome
    # The first event of each of the four threads may follow a tail call.
    found = arcs(outcome)
    assert sum(found.pop(arc, 0) for arc in ARCS_PAST_TAIL_CALLS) <= 4
    assert found.keys() <= SERVER_ARCS
    return outcome["events"] > 0
