"""--metrics and --live."""

import fcntl
import json
import os
import pty
import re
import socket
import subprocess
import termios
import urllib.error
import urllib.parse
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
from puppets import fetch, running, send, tell
from support import (
    EXAMPLES,
    FOLDT,
    MONITORS,
    command,
    eventually,
    fold,
    foldt,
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


@contextmanager
def scraping(*runs):
    """Starts a Prometheus, and gives a function that asks it."""
    targets = [urllib.parse.urlparse(run.url).netloc for run in runs]
    job = {"job_name": "foldt", "static_configs": [{"targets": targets}]}
    write(
        "prometheus.yml",
        json.dumps({"global": {"scrape_interval": "1s"}, "scrape_configs": [job]}),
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
                reply = fetch(f"http://{address}/api/v1/query?query={urllib.parse.quote(query)}")
                return [row["value"][1] for row in json.loads(reply)["data"]["result"]]

        yield answer


# A hundred calls a second by the clock, of 3.6 ms each. At the end it prints their median.
STEADY = r"""#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>
#define UNSEEN __attribute__((no_instrument_function))
UNSEEN static long now(void) {
    struct timespec t; clock_gettime(CLOCK_MONOTONIC, &t); return t.tv_sec * 1000000000 + t.tv_nsec;
}
UNSEEN static int order(const void *a, const void *b) { return *(int *)a - *(int *)b; }
int took[60000], count;
void handle(void) { long start = now(); usleep(3500); took[count++] = now() - start; }
int main(void) {
    for (long due = now(); count < 60000 && !poll(&(struct pollfd){0, POLLIN}, 1, 1);)
        for (; due <= now(); due += 10000000) handle();
    qsort(took, count, sizeof *took, order);
    printf("%d\n", took[count / 2]);
}"""


def test_rates_and_quantiles_of_a_sliced_run():
    foldt("cc", write("steady.c", STEADY), "-o", "steady")
    words = monitors("calls", "profile", "latency:of=handle")
    dashboard = json.loads((EXAMPLES / "grafana.json").read_text())
    with serving(*words, "--every", "0.7s", "./steady") as run, scraping(run) as answer:
        eventually(lambda: float((answer("count_over_time(up[1m])") or [0])[0]) >= 12)
        [rate] = answer('rate(foldt_calls_total{name="handle"}[10s])')
        [median] = answer("histogram_quantile(0.5, rate(foldt_latency_seconds_bucket[10s]))")
        assert answer('resets(foldt_calls_total{name="handle"}[1m])') == ["0"]
        check(fetch(run.url))
        for panel in dashboard["panels"]:
            for target in panel["targets"]:
                query = target["expr"].replace("$__rate_interval", "10s")
                assert answer(query.replace("$job", "foldt")), query
        send(run, "")
        true_median = int(run.stdout.readline()) / 1e9
        assert run.wait() == 0
    assert len(outcomes()) > 12 and float(rate) == pytest.approx(100, rel=0.05)
    # That is the width of a bucket.
    assert 1 / 1.28 < float(median) / true_median < 1.28


def test_counters_of_scripts():
    text = "void put(int size) {}\nint main(void) { for (int i = 0; i <= 8; i++) put(i); }"
    foldt("cc", write("put.c", text), "-o", "put")
    script = """call:put { @puts[size % 2] = count(); @filled = sum(size); @sizes = hist(size);
        @mean = avg(size); @most = max(size); @debt = sum(4 - size); }"""
    foldt("run", "-e", script, "-m", "calls:top=1", "--every", 3, "-o", "out.prom", "./put")
    lines = check(Path("out.prom").read_text()).splitlines()
    series = dict(line.rsplit(" ", 1) for line in lines if line.startswith("foldt_script"))
    buckets = {key: series.pop(key) for key in list(series) if "_bucket" in key}
    assert list(buckets.values())[:6] == ["1", "2", "3", "5", "9", "9"]
    assert list(buckets)[3] == 'foldt_script_sizes_bucket{le="4"}'
    assert series == {
        'foldt_script_puts_total{size___2="0"}': "5",
        'foldt_script_puts_total{size___2="1"}': "4",
        "foldt_script_filled_total": "36",
        **{f"foldt_script_{name}_sum": "36" for name in ("sizes", "mean")},
        **{f"foldt_script_{name}_count": "9" for name in ("sizes", "mean")},
    }
    assert not any(line.startswith("foldt_calls_total") for line in lines)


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
        with scraping(one, two) as answer:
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


def test_live_fills_the_terminal_and_answers_keys():
    each = range(100)
    text = "".join(f"void f{n}(void) {{}}" for n in each) + "int pause(void); int main(void) {"
    foldt(
        "cc", write("many.c", text + "".join(f"f{n}();" for n in each) + "pause(); }"), "-o", "many"
    )
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (40, 100))
    before = termios.tcgetattr(terminal)
    words = "run", "--live", *monitors("calls", "call_depths", "max_depth"), "./many"

    def await_screen(is_wanted):
        shown = ""
        while not (
            found := [s for s in re.findall(r"(?s)\033\[H(.*?)\033\[J", shown) if is_wanted(s)]
        ):
            shown += os.read(screen, 65536).decode()
        return found[0]

    with subprocess.Popen(
        [FOLDT, *words],
        stdin=subprocess.DEVNULL,
        stderr=terminal,
        start_new_session=True,
        preexec_fn=lambda: fcntl.ioctl(2, termios.TIOCSCTTY, 0),
    ) as run:
        try:
            assert (
                36 <= await_screen(lambda s: "more rows" in s and "max_depth" in s).count("\n") < 40
            )
            os.write(screen, b"2")
            await_screen(lambda s: "call_depths" in s and "max_depth" not in s and "f1" not in s)
            os.write(screen, b"0")
            await_screen(lambda s: "max_depth" in s and "f1" in s)
            os.write(screen, b"q")
            assert run.wait(60) == 130
        finally:
            run.terminate()
    assert termios.tcgetattr(terminal) == before
    os.close(screen), os.close(terminal)
