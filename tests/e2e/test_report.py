"""The HTML report, in a browser."""

import os
import shutil
from pathlib import Path

import pytest
from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.select import Select
from support import (
    EXAMPLES,
    MONITORS,
    PROGRAMS,
    REFUSE,
    WORKLOADS,
    calls,
    fold,
    folds,
    foldt,
    monitors,
    write,
)

QUIET = """headless disable-gpu disable-quic no-first-run disable-background-networking
disable-component-update
    disable-sync disable-dev-shm-usage window-size=1280,900""".split()


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    for name in [
        *QUIET,
        f"user-data-dir={tmp_path_factory.mktemp('browser')}",
        *(["no-sandbox"] if os.geteuid() == 0 else []),
    ]:
        options.add_argument(f"--{name}")
    with webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options) as driver:
        yield driver


@pytest.fixture
def look(browser):
    def open_report():
        browser.get(Path("out.html").resolve().as_uri())
        return browser

    yield open_report
    assert browser.get_log("browser") == []


def every(within, selector):
    return within.find_elements(By.CSS_SELECTOR, selector)


def texts(within, selector):
    return [element.get_attribute("textContent") for element in every(within, selector)]


def test_duktapes_report(duk, look):
    words = monitors("calls", "stacks", "call_graph", "control_flow", "call_depths", "profile")
    expected = calls(fold(*words, "-o", "out.html", "--", duk, WORKLOADS / "mixed.js", 5))
    assert Path("out.html").stat().st_size < 5e6
    page = look()
    table, flame, graph, _, histogram, _ = every(page, "section")
    shortened = [text for text in texts(flame, ".flame button") if "…" in text]
    assert shortened and not any(text.startswith("duk") for text in shortened)

    assert texts(table, "td.text") == list(expected)[:12]
    every(table, "th button")[0].send_keys(Keys.ENTER)
    every(table, "th button")[0].send_keys(Keys.ENTER)
    assert texts(table, "td.text")[0] == max(expected)
    every(table, "input")[0].send_keys("JSON_enc")
    assert (
        set(texts(table, "td.text")) == {name for name in expected if "json_enc" in name} != set()
    )

    frames = every(flame, ".flame button")
    narrow = next(frame for frame in frames if 100 < frame.size["width"] < 500)
    label = narrow.get_attribute("title")
    narrow.click()
    assert (
        page.switch_to.active_element.get_attribute("title") == label
        and page.switch_to.active_element.size["width"] == every(flame, ".flame")[0].size["width"]
    )
    page.switch_to.active_element.send_keys(Keys.ARROW_UP)
    assert page.switch_to.active_element.get_attribute("class") == "above"
    page.switch_to.active_element.send_keys(Keys.ESCAPE)
    assert (
        page.switch_to.active_element.get_attribute("title")
        == f"all: {sum(expected.values()):,} calls, 100.0%"
    )
    every(flame, "input")[0].send_keys("main")
    assert "100.0% is in frames that match" in flame.text

    every(graph, "summary")[0].click()
    assert len(every(graph, "svg .edge")) == 50 and "the 50 busiest of" in graph.text
    assert len(every(histogram, ".bars button")) > 10
    light = every(page, "body")[0].value_of_css_property("background-color")
    every(page, "nav button")[0].click()
    assert every(page, "body")[0].value_of_css_property("background-color") != light


def test_a_failure_is_on_top(program, look):
    fold(
        "-m", "calls", "-m", f"{REFUSE}:at=5", "-o", "out.html", "--", program("tiny.c"), status=123
    )
    first = every(look(), "section")[0]
    assert "refuse refused event 5, the call of once" in first.text and texts(first, "li") == [
        "once",
        "twice",
        "main",
    ]


def test_coverage_is_beside_the_source(program, look):
    outcome = fold(
        "-m",
        "line_coverage",
        "-o",
        "out.html",
        "--",
        program("branches.c", "-O0", "--trace=blocks"),
    )
    source = (PROGRAMS / "branches.c").read_text().splitlines()
    missing = [source[row["line"] - 1] for row in outcome["results"]["line_coverage"]["missing"]]
    page = look()
    page.implicitly_wait(30)
    assert texts(page, ".missed td:last-child") == missing != []
    page.implicitly_wait(0)


def test_partly_covered_lines_are_marked(look):
    write(
        "app.c", "int main(int count, char **words) {\n    return count > 1 ? *words[1] : 0;\n}\n"
    )
    foldt("cc", "--trace=blocks", "app.c", "-o", "app")
    fold("-m", "line_coverage", "-m", "branch_coverage", "-o", "out.html", "./app")
    page = look()
    page.implicitly_wait(30)
    assert set(texts(page, ".partial .ways")) == {"1 of 2 ways"}
    page.implicitly_wait(0)


@pytest.mark.parametrize("every_so_many", [100, 3])
def test_slices(example, look, every_so_many):
    parts = folds(
        "-m",
        "count_call",
        "-m",
        "dump",
        "--every",
        every_so_many,
        "-o",
        "out.html",
        "--",
        example("queens"),
    )
    page = look()
    bars = every(page, "#slices .bars button")
    assert len(bars) == len(parts) and texts(page, "main > .tiles dd")[0] == "698"
    assert texts(page, "#monitor-0 dd") == ["146"]
    assert "12 of 698 rows" in every(page, "#monitor-1")[0].text
    assert texts(page, "#slices .axis span")[0] == "0 s"
    bars[-1].send_keys(Keys.ARROW_LEFT)
    page.switch_to.active_element.send_keys(Keys.ENTER)
    assert texts(page, "#monitor-0 dd") == [str(parts[-2]["results"]["count_call"]["calls"])]
    assert texts(page, "#monitor-1 td")[0] == str(
        parts[-2]["results"]["dump"]["events"][0]["chrono"]
    )


def press(within, label):
    next(each for each in every(within, "button") if each.text.startswith(label)).click()


def titles(within, selector):
    return [element.get_attribute("title") for element in every(within, selector)]


SORTING = """#include <algorithm>
#include <vector>
int weigh(int n) { return n % 7; /* </script><img src=x> */ }
bool lighter(int a, int b)
{
    return weigh(a) < weigh(b);
}
int main() {
    std::vector<int> all{3, 1, 2};
    weigh(0);
    return *std::max_element(all.begin(), all.end(), lighter) != 3;
}"""


def test_exploring_a_program(look):
    foldt("c++", write("app.cc", SORTING), "-o", "app")
    outcome = fold(*monitors("calls", "stacks", "call_graph"), "-o", "out.html", "./app")
    page = look()
    table, flame, graph = every(page, "section")

    press(flame, "Fold the standard library")
    frames = [title.split(" calls")[0] for title in titles(flame, ".flame button")]
    whole = sum(calls(outcome).values())
    assert frames == [f"all: {whole}", f"main: {whole}", "lighter: 6", "weigh: 1", "weigh: 4"]
    press(flame, "Fold the standard library")
    press(flame, "Upside down")
    top = titles(flame, '.flame button[style*="top: 20px"]')
    assert {title.rsplit(", ", 1)[0] for title in top} == {
        f"{name}: {count} calls" for name, count in calls(outcome).items()
    }
    assert not any(text.startswith("std::") and "…" in text for text in texts(flame, ".flame *"))

    every(table, "input")[0].send_keys("lighter")
    press(table, "lighter")
    [dialog] = every(page, "dialog")
    assert texts(dialog, ".source td:last-child") == SORTING.splitlines()[3:7]
    assert titles(dialog, ".callees button") == ["weigh"]
    press(dialog, "weigh")
    assert texts(dialog, ".callers button") == ["lighter4", "main1"]
    assert texts(dialog, ".source td:last-child") == SORTING.splitlines()[2:3]
    assert every(page, "img") == []
    press(dialog, "Close")

    Select(every(graph, "select")[0]).select_by_visible_text("weigh")
    press(graph, "lighter")
    assert texts(graph, ".around b") == ["lighter"] and texts(graph, ".callees small") == ["4"]


def test_hostile_names_in_each_view(program, look):
    outcome = fold("-m", MONITORS / "hostile.c", "-o", "out.html", "--", program("tiny.c"))
    names = [row["name"] for row in outcome["results"]["hostile"]["spans"]]
    page = look()
    assert {title.rsplit(": ", 1)[0] for title in titles(page, ".track button")} == set(names)
    assert set(titles(page, ".around button, .around b")) == {"root", *names}
    press(page, "Upside down")
    for name, link in zip(names, every(page, ".tracks td.text button"), strict=True):
        link.send_keys(Keys.ENTER)
        assert texts(page, "dialog h1") == [name]
        press(every(page, "dialog")[0], "Close")
    assert len(every(page, "script")) == 2 and every(page, "img") == []


def test_a_timeline_has_a_track_for_each_thread(program, look):
    outcome = fold("-m", "timeline", "-o", "out.html", program(EXAMPLES / "shop.c"))
    result = outcome["results"]["timeline"]
    page = look()
    tracks = {track.get_attribute("aria-label"): track for track in every(page, ".track")}
    assert {heading: len(every(track, "button")) for heading, track in tracks.items()} == {
        f"thread {row['thread']} ({row['thread_name']})": sum(
            call["thread"] == row["thread"] for call in result["calls"]
        )
        for row in result["threads"]
    }
    assert len(tracks) == 3
    call = every(page, '.track button[title^="handle"]')[0]
    title = call.get_attribute("title")
    call.send_keys(Keys.ENTER)
    zoomed = next(
        box for box in every(page, ".track button") if box.get_attribute("title") == title
    )
    assert zoomed.size["width"] == every(page, ".track")[0].size["width"]
    press(page, "Show all")
    assert len(every(page, ".track button")) == len(result["calls"])


def test_names_stay_text(program, look):
    argument = "</title><img src=x onerror=alert(1)>"
    outcome = fold(
        "-m", MONITORS / "hostile.c", "-o", "out.html", "--", program("tiny.c"), 0, argument
    )
    names = [row["name"] for row in outcome["results"]["hostile"]["spans"]]
    page = look()
    assert (
        page.title.endswith(argument)
        and len(every(page, "script")) == 2
        and every(page, "img") == []
    )
    assert (
        texts(page, "td.text")[:8]
        == [title.rsplit(": ", 1)[0] for title in titles(page, ".flame button")[2:]]
        == texts(page, "section dd")
        == names
    )
    assert names[0] in texts(page, "svg text")


def test_a_scripts_histograms_are_bars(program, look):
    script = "call:place { @[order->header.method] = hist(size); @stacks[stack] = count() }"
    rows = fold("-e", script, "-o", "out.html", program("orders.c"))["results"]["script"]["value"]
    page = look()
    bars = [bar.get_attribute("aria-label") for bar in every(page, ".bars button")]
    assert bars == [f"{row['from']:,} to {row['to']:,}: {row['count']:,}" for row in rows]
    assert 'a "b" <c>' in texts(page, ".note") and len(every(page, ".bars")) == 3


def test_the_tree_is_indented(program, look):
    fold(
        "-m",
        "tree:args=1",
        "-o",
        "out.html",
        "--only",
        "main",
        "--only",
        "dive",
        program("orders.c"),
        1,
    )
    lines = [line[11:] for line in texts(look(), ".calls")[0].splitlines()[1:]]
    assert lines[0].startswith("  main(argc = 2") and lines[1:] == [
        "    dive(depth = 43)",
        "  } main = 0",
    ]


def test_the_whole_run_has_all_that_adds_up(program, look):
    script = "call:find { @[stack] = count(); @arcs[caller, proc] = count(); print(item) }"
    words = "-e", script, *monitors("heap", "calls:top=1", "timeline"), "--every", 20
    parts = folds(*words, "-o", "out.html", program(EXAMPLES / "shop.c", "-O0", "--with=heap"))
    page = look()
    heap, top, timeline, script = every(page, "section[id^=monitor]")
    assert "last slice" not in script.text + timeline.text and len(parts) > 5
    assert "12 of 24 rows" in script.text
    assert "find: 16 count, 66.7%" in titles(script, ".flame button")
    assert texts(script, ".callers button") == ["handle16", "buy8"]
    total = sum(part["results"]["heap"]["allocations"] for part in parts)
    assert texts(heap, "dd")[0] == str(total) and total >= 8
    assert "last slice alone, since they do not add up: note, peak bytes" in heap.text
    assert "This is the last slice alone" in top.text
    assert len(every(timeline, ".track")) == 3


def test_the_whole_run_points_to_a_failure(program, look):
    script = 'call:pay /amount == 3/ { fail("cheap") }'
    folds("-e", script, "--on-fail=restart", "-o", "out.html", program(EXAMPLES / "shop.c", "-O0"))
    assert texts(look(), ".alarm p") == ["Choose one below: 1, 2."]


def test_a_long_timeline_keeps_its_longest_calls(example, look):
    rows = fold("-m", "timeline", "-o", "out.html", example("tak"))["results"]["timeline"]["calls"]
    page = look()
    kept = page.execute_script("return JSON.parse(data.text).slices[0].results[0].tables[0].rows")
    assert len(rows) > 40000
    assert sorted(row[-1] for row in kept) == sorted(row["duration_ns"] for row in rows)[-20000:]
    assert f"the 20,000 longest of {len(rows):,} calls" in every(page, ".tracks")[0].text
    assert titles(page, ".track button")[0].startswith("main/")
    assert len(every(page, ".track button")) < 5000


def test_a_profile_opens_on_the_running_time(program, look):
    fold("-m", "profile", "-o", "out.html", program("relay.c"), 1, 300)
    page = look()

    def share():
        return float(titles(page, '.flame button[title^="work"]')[0].split()[-1].rstrip("%"))

    running = share()
    press(page, "By wall-clock time")
    assert share() < running > 60


@pytest.mark.parametrize(
    "name, room, label",
    [
        ("__gnu_cxx::operator!=<char const*, std::string >", 22, "__gnu_cxx::operator!="),
        ("std::operator<< <std::char_traits<char> >", 12, "operator<<"),
        ("std::less<std::vector<int> >::operator()", 18, "less::operator()"),
        ("std::unique_ptr<a::b>::operator->", 24, "unique_ptr::operator->"),
        ("std::__detail::_Hashtable_alloc<int>::_M_allocate [8a6716]", 12, "_M_allocate"),
        ("receive", 5, "rece…"),
    ],
)
def test_a_narrow_label_keeps_the_name(program, look, name, room, label):
    fold("-o", "out.html", program("tiny.c"))
    assert look().execute_script("return shorten(...arguments)", name, room) == label
