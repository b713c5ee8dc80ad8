"""Drives tests/programs/puppet.c and examples/server.c, and attaches to them."""

import signal
import subprocess
import urllib.request
from collections import namedtuple
from contextlib import contextmanager

from support import eventually, start

State = namedtuple("State", "dormant tick_is_on rare_is_on")
DORMANT = State(True, False, False)


@contextmanager
def running(*words, **options):
    with subprocess.Popen(
        [str(word) for word in words],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        **options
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
    with start("attach", "-o", "out.json", *words, puppet.pid) as foldt:
        eventually(lambda: foldt.poll() is not None or not tell(puppet).dormant)
        yield foldt
        if not ends:
            foldt.send_signal(signal.SIGTERM)
        assert foldt.wait() == status, foldt.stderr.read()
        foldt.messages = foldt.stderr.read()


def fetch(url):
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
        url, timeout=30
    ) as reply:
        return reply.read().decode()
