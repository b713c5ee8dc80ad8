"""--metrics and --live."""

import json
import re
import socket
import subprocess
import urllib.error
import urllib.parse
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
from puppets import fetch, running, send, tell
from support import (
    EXAMPLES,
    MONITORS,
    command,
    eventually,
    fold,
    monitors,
    on_a_terminal,
    outcomes,
    refusal,
    start,
    tool,
    write,
)


@contextmanager
def serving(*words):
    with start("run", "--metrics", "0", "-o", "out.json", *words, stdin=subprocess.PIPE) as run:
        run.url = re.fullmatch(
            r"foldt: serving (http://127\.0\.0\.1:\d+/metrics)\n", run.stderr.readline()
        )[1]
        yield run


def check(page):
    command(tool("promtool"), "check", "metrics", input=page)
    return page


def test_prometheus_adds_up_two_processes(program):
    server = program(EXAMPLES / "server.c")
    with serving("--", server) as one, serving(
        "-m", "calls", "-m", "call_graph", "--", server
    ) as two:
        served = 0
        for run, count in [(one, 7), (two, 35)]:
            url = f"http://127.0.0.1:{int(run.stdout.readline())}"
            for _ in range(count):
                fetch(f"{url}/sort")
            served += int(fetch(f"{url}/served"))
            check(fetch(run.url))
        targets = [urllib.parse.urlparse(run.url).netloc for run in (one, two)]
        write(
            "prometheus.yml",
            json.dumps(
                {
                    "global": {"scrape_interval": "1s"},
                    "scrape_configs": [
                        {"job_name": "foldt", "static_configs": [{"targets": targets}]}
                    ],
                }
            ),
        )
        words = [
            "--config.file=prometheus.yml",
            "--storage.tsdb.path=data",
            "--web.listen-address=127.0.0.1:0",
        ]
        with running(tool("prometheus"), *words, stderr=subprocess.PIPE) as prometheus:
            address = next(
                found[1]
                for line in prometheus.stderr
                if (found := re.search(r'"Listening on" address=(\S+)', line))
            )

            def answer(query):
                with suppress(urllib.error.HTTPError):
                    reply = fetch(
                        f"http://{address}/api/v1/query?query={urllib.parse.quote(query)}"
                    )
                    return [row["value"][1] for row in json.loads(reply)["data"]["result"]]

            eventually(
                lambda: answer('sum(foldt_result{monitor="calls", name="find_median"})')
                == [str(served)]
            )
            assert served == 42 and answer("sum(foldt_lost_events_total)") == ["0"]


def test_looking_changes_nothing(program):
    words = monitors(MONITORS / "faulty.c", "predicate_coverage:state=state", "call_depths", "dump")
    with serving(*words, "--", program("puppet.c")) as run:
        for total in (25, 47):
            tell(run, "ticks 10")
            eventually(
                lambda: f'foldt_result{{monitor="faulty",result="events"}} {total}\n'
                in fetch(run.url)
            )
        page = check(fetch(run.url))
        assert Path("state").read_text() == ""
        send(run, "up")
        assert run.wait() == 0
    assert (
        'foldt_result{monitor="call_depths",result="depths",depth="5",column="calls"} 20\n' in page
    )
    assert "foldt_events_total 47\n" in page and 'foldt_monitor_peak_bytes{monitor="dump"}' in page
    [outcome] = outcomes()
    assert (
        outcome["results"]["faulty"] == {"events": 50}
        and len(outcome["results"]["dump"]["events"]) == 50
    )


def test_any_names_and_a_bound_on_series(program):
    monitor = write(
        "many.c",
        r"""#include <foldt/monitor.h>
        static void collect(const foldt_event *e, int *a) {}
        static void post_process(int *a, foldt_result *result) {
            foldt_table *odd =
                foldt_result_table(result, "a\"b", "Job", "1 st", "1-st", "someCount");
            foldt_row(odd, "q\"\\\n\xff", "x", "y", 2);
            foldt_row(odd, "q\"\\\n\xff", "x", "y", 0.5);
            foldt_table *many = foldt_result_table(result, "many", "key", "count");
            for (int i = 0; i < 30000; i++) foldt_row(many, i, 1);
        }
        FOLDT_MONITOR(many, int, collect, .post_process = post_process);""",
    )
    fold("-m", monitor, "-o", "out.prom", "--", program("tiny.c"))
    page = check(Path("out.prom").read_text())
    assert 'by_job="q\\"\\\\\\n\ufffd",by_1_st="x",by_by_1_st="y",column="someCount"} 2.5\n' in page
    assert page.count('result="many"') == 5000 and "foldt_omitted_series 25000\n" in page


def test_wrong_requests_and_ports(program):
    with serving("--", program("puppet.c")) as run, pytest.raises(
        urllib.error.HTTPError, match="404"
    ):
        fetch(run.url + "/other")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "Address already in use" in refusal(
            "run", "--metrics", taken.getsockname()[1], "--", program("tiny.c")
        )
    assert "--metrics takes a port" in refusal("run", "--metrics", "http", "--", program("tiny.c"))


def test_live(program):
    assert "needs standard error to be a terminal" in refusal(
        "run", "--live", "--", program("tiny.c")
    )
    *screens, last = on_a_terminal("run", "--live", "--", program("ticker.c"), 250, 10000).split(
        "\033[H"
    )[1:]
    counts = [int(re.search(r"tick +(\d+)", screen)[1]) for screen in screens if "tick" in screen]
    assert len(counts) > 1 and counts == sorted(counts) and "events so far" in screens[-1]
    assert re.search(r"tick +250", last) and "the program exited" in last
