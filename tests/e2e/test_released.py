"""What the first release has made gives the same results now. tools/dev builds that release."""

from pathlib import Path

import pytest
from puppets import attached, running, tell
from support import (
    DIGEST,
    EXAMPLES,
    MONITORS,
    PROGRAMS,
    ROOT,
    WORKLOADS,
    calls,
    check_exact,
    command,
    fold,
    foldt,
    monitors,
    outcomes,
    replay,
    without_new_keys,
    write,
)

SOURCE = ROOT / "build" / "released"
RELEASED = SOURCE / "build" / "tools" / "foldt"
pytestmark = pytest.mark.skipif(not RELEASED.exists(), reason="the checkout lacks its history")

EVERY = monitors(
    *"calls call_graph call_depths count_call count_ports max_depth control_flow".split(),
    *"stacks stack_usage predicate_coverage call_site_coverage".split(),
)


def old(*words, compiler="gcc", **options):
    env = {"FOLDT_CC": compiler, "FOLDT_CXX": {"gcc": "g++", "clang": "clang++"}[compiler]}
    return command(RELEASED, *words, env=env, **options)


def old_program(source, *options, compiler="gcc"):
    driver = "c++" if source.suffix == ".cc" else "cc"
    words = ("-O2", "-D_GNU_SOURCE", f"-I{PROGRAMS}", source, *options, "-o", "app")
    old(driver, *words, compiler=compiler)
    return "./app"


def check_same(every, *words):
    old("run", "-o", "old.json", "--spill", "old.foldt", *every, "--", *words)
    [before] = outcomes("old.json")
    for now in map(without_new_keys, [fold(*every, "--", *words), replay(*every, "old.foldt")]):
        assert {key: now[key] for key in before} == before and before["events"] > 0


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
@pytest.mark.parametrize("name", ["longjmps.c", "fibers.c", "signal_stacks.c", "optimizer.c"])
def test_programs_and_their_traces(compiler, name):
    app = old_program(PROGRAMS / name, compiler=compiler)
    check_same(monitors("calls", "call_graph", "control_flow", "count_ports"), app)
    old("run", "-o", "old.json", "--spill", "old.foldt", "-m", DIGEST, app)
    assert replay("-m", DIGEST, "old.foldt") == outcomes("old.json")[0]


def test_probes_and_every_monitor():
    app = old_program(EXAMPLES / "queens.c", "--trace=probes")
    check_same([*EVERY, *monitors("solutions", "proof_tree", "dump")], app)


def test_a_large_program():
    duktape = "/usr/share/duktape"
    app = old_program(WORKLOADS / "duk.c", "-O0", f"-I{duktape}", f"{duktape}/duktape.c", "-lm")
    words = (app, write("a.js", "for (var i = 0, s = ''; i < 999; i++) s += i;"), 1)
    old("run", "-o", "old.json", "--spill", "old.foldt", *EVERY, "--", *words)
    now = without_new_keys(replay(*EVERY, "old.foldt"))
    assert now["results"] == outcomes("old.json")[0]["results"]
    assert calls(fold(*words)).keys() == calls(outcomes("old.json")[0]).keys()


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
@pytest.mark.parametrize(
    "name, arguments", [("threads.c", (20, 4, 9)), ("exceptions.cc", ()), ("processes.c", ())]
)
def test_objects_that_are_linked_now(compiler, name, arguments):
    driver = "c++" if name.endswith(".cc") else "cc"
    old(driver, "-O2", "-D_GNU_SOURCE", "-c", PROGRAMS / name, "-o", "a.o", compiler=compiler)
    for linker in [old, foldt]:
        linker(driver, "a.o", "-o", "app")
        check_exact("--", Path("app").resolve(), *arguments, balanced=name != "processes.c")


THREADED = """#include <dlfcn.h>
#include <pthread.h>
static pthread_barrier_t all;
static void (*entry)(void);
__attribute__((no_instrument_function)) static void *run(void *unused) {
    entry(); pthread_barrier_wait(&all); return unused; }
int main(void) {
    pthread_t threads[30];
    entry = dlsym(dlopen("./lib.so", RTLD_NOW), "entry");
    pthread_barrier_init(&all, 0, 30);
    for (int i = 0; i < 30; i++) pthread_create(&threads[i], 0, run, 0);
    for (int i = 0; i < 30; i++) pthread_join(threads[i], 0);
}"""


@pytest.mark.parametrize("linked", [(), ("-Wl,--no-as-needed", "./lib.so")], ids=["late", "early"])
@pytest.mark.parametrize("host, library", [(old, foldt), (foldt, old)], ids=["host", "library"])
def test_beside_a_new_module(host, library, linked):
    library("cc", "-shared", "-fPIC", write("lib.c", "void entry(void) {}"), "-o", "lib.so")
    host("cc", write("app.c", THREADED), *linked, "-o", "app")
    assert calls(fold("./app")) == {"main": 1, "entry": 30}


def test_attaching():
    with running(old_program(PROGRAMS / "puppet.c")) as puppet:
        for _ in range(2):
            with attached(puppet):
                tell(puppet, "rare")
            assert calls(outcomes()[0])["rare"] == 1


def test_compiled_monitors_and_their_sources():
    app = old_program(PROGRAMS / "longjmps.c")
    names = ["calls", "call_graph", "call_depths", "count_ports", "stacks", "predicate_coverage"]
    check_same(monitors(*(SOURCE / f"build/monitors/{name}.so" for name in names)), app)
    check_same(monitors(*(SOURCE / f"monitors/{name}.c" for name in names)), app)
    check_same(monitors(SOURCE / MONITORS.relative_to(ROOT) / "census.c"), app)


def test_scripts_on_a_program_that_takes_no_fetch_lists():
    app = old_program(PROGRAMS / "orders.c")
    outcome = fold(
        "-e", "call:place { @ = count(); @most = max(size); @none = max(order->size) }", app
    )
    result = outcome["results"]["script"]
    assert result["value"] == 3000 and 4800 < result["most"] < 4900 and result["none"] is None
    assert "an older foldt built the program" in outcome["warnings"][0]
