"""Attaching with -P and --libcalls to programs that were built plainly."""

import os
import random
import shutil
import signal
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
from puppets import ALLOW, check_server_arcs, finish, running, send, tell, under_load
from support import (
    EXAMPLES,
    FOLDT,
    MONITORS,
    PROGRAMS,
    arcs,
    calls,
    check_census,
    command,
    events,
    eventually,
    foldt,
    outcomes,
    ports,
    process_state,
    refusal,
    replay,
    start,
    write,
)
from test_attach import NOBODY, as_user, footprint, needs_root, public  # noqa: F401
from test_patching import EVERY, LIBRARY, compile_c, patches

PUPPET = [f"--patch={name}" for name in "main outer inner ticks tick rare handler back".split()]
BRIEFLY = "attach", "--for", "10ms", "-o", "out.json"


@pytest.fixture
def puppet(stock):
    with running(stock("puppet.c", "-g")) as process:
        yield process


def has_rings(run):
    """foldt may open the memory of an offer that has been withdrawn, but it does not map that."""
    with suppress(FileNotFoundError):
        return "/memfd:foldt (deleted)" in Path(f"/proc/{run.pid}/maps").read_text()


@contextmanager
def patched(process, *words, status=0, ends=False, **options):
    """Until the block ends, foldt sees every event of a puppet, or of a program with a gate."""

    def tell_to_join():
        send(process, "join")
        return process.stdout.readline()

    tell_to_join()
    with start("attach", "-o", "out.json", *words, process.pid, **options) as run:
        eventually(lambda: run.poll() is not None or (tell_to_join() and has_rings(run)))
        tell_to_join()
        yield run
        finish(run, status, ends)


def changed_files(pid):
    """Those whose code in memory is not the file's."""
    changed = set()
    with open(f"/proc/{pid}/mem", "rb", buffering=0) as memory:
        for line in Path(f"/proc/{pid}/maps").read_text().splitlines():
            span, rights, offset, _, _, path = (line.split() + [""])[:6]
            first, end = (int(number, 16) for number in span.split("-"))
            if "x" in rights and Path(path).is_file():
                code = Path(path).read_bytes()[int(offset, 16) :][: end - first]
                if os.pread(memory.fileno(), len(code), first) != code:
                    changed.add(Path(path).name)
    return changed


def guardian_of(run):
    return int(Path(f"/proc/{run.pid}/task/{run.pid}/children").read_text())


@pytest.mark.parametrize("more", [(), ("-m", "latency")], ids=["quick", "slow"])
def test_the_true_stack_is_under_the_first_event(stock, toolchain, more):
    compiler, level = toolchain
    with running(stock("puppet.c", level, compiler=compiler), 2) as puppet:
        with patched(puppet, *PUPPET, "-m", "dump", *more, ends=True):
            tell(puppet, "ticks 1")
            send(puppet, "up")
        assert puppet.wait() == 0
    assert events(outcomes()[0], "depth", "port", "procedure") == [
        (5, "call", "ticks"),
        (6, "call", "tick"),
        (6, "exit", "tick"),
        (5, "exit", "ticks"),
        (4, "exit", "inner"),
        (3, "exit", "inner"),
        (2, "exit", "outer"),
        (1, "exit", "main"),
    ]


@pytest.mark.parametrize(
    "words",
    [
        ("longjmps.c",),
        ("exceptions.cc",),
        ("thread_ends.c",),
        ("fibers.c",),
        ("signal_stacks.c",),
        ("threads.c", 20, 4, 9),
        ("tails.c", 60),
    ],
    ids=lambda words: words[0],
)
def test_exact(stock, words):
    gate = Path("gate.o").resolve()
    command("gcc", "-c", PROGRAMS / "gate.c", "-o", gate)
    words = stock(words[0], gate), *words[1:]
    chosen, output = patches(*words)
    with running(*words) as process:
        with patched(
            process, *chosen, "-m", MONITORS / "census.c", "--stall-limit=none", ends=True
        ):
            send(process, "go")
            assert process.stdout.read() == output
    check_census(balanced=True)


def test_a_deep_stack_and_its_recording(stock):
    words = "-m", "max_depth", "-m", "count_ports"
    with running(stock("puppet.c"), 20000) as puppet:
        with patched(puppet, *PUPPET, *words, "--spill", "t.foldt", ends=True):
            tell(puppet, "ticks 3")
            send(puppet, "up")
    [outcome] = outcomes()
    assert outcome["results"]["max_depth"] == {"depth": 20004}
    assert ports(outcome) == {"call": 4, "exit": 20006}
    assert replay(*words, "t.foldt") == outcome


def test_detaching_restores_the_code_any_number_of_times(puppet):
    tell(puppet)
    before, sizes = footprint(puppet.pid), []
    questions = [
        PUPPET,
        ["-P", "tick"],
        ["-P", "tick", "-m", "calls", "-m", "latency"],
        [*PUPPET, "--on-full=drop"],
    ]
    for count, words in enumerate(questions * 5, 1):
        with patched(puppet, *words):
            assert changed_files(puppet.pid) == {"puppet", "libc.so.6"}
            tell(puppet, f"ticks {1000 * count}")
        ticks = {"ticks": 1} if "--patch=ticks" in words else {}
        assert calls(outcomes()[0]) == {"tick": 1000 * count, **ticks}
        assert not changed_files(puppet.pid)
        sizes.append(Path(f"/proc/{puppet.pid}/maps").read_text().count("r-xp"))
    assert sizes[-1] == sizes[3] and footprint(puppet.pid)[:2] == before[:2]
    assert not footprint(puppet.pid)[3]
    assert "has no instrumented code; trace it as it is with -P" in refusal("attach", puppet.pid)


def test_values_and_library_calls(puppet):
    script = "exit:strtol { @ = sum(retval); } call:tick { @ticks = sum(number); }"
    with patched(puppet, "-P", "tick", "--libcalls", "-e", script):
        tell(puppet, "ticks 10")
        tell(puppet, "ticks 5")
    assert outcomes()[0]["results"]["script"] == {"value": 15, "ticks": 45 + 10}


def test_a_library_call_that_is_under_way():
    # The sorting thread has libc's frames in the middle of its stack, so the other is borrowed.
    text = r"""#include <pthread.h>
        #include <stdlib.h>
        #include <unistd.h>
        static int compare(const void *a, const void *b) { char line[8];
            while (read(0, line, 8) > 0 && *line != 'g') write(1, "\n", 1); return a < b; }
        static void *idle(void *unused) { for (;;) pause(); return unused; }
        int main(void) { pthread_create(&(pthread_t){0}, 0, idle, 0);
            int two[2]; qsort(two, 2, sizeof *two, compare); _exit(0); }"""
    with running(compile_c("app", text, ALLOW)) as app:
        with patched(app, "--libcalls", "-m", "call_graph", "-m", "count_ports", ends=True):
            send(app, "go")
    assert arcs(outcomes()[0]).keys() == {("qsort", "read"), ("qsort", "write"), ("user", "_exit")}
    assert "exception" not in ports(outcomes()[0])


def test_threads_children_and_libraries(puppet):
    command("gcc", "-O2", "-shared", "-fPIC", PROGRAMS / "plugin.c", "-o", "early.so")
    shutil.copy("early.so", "late.so")
    tell(puppet, "load ./early.so")
    words = *PUPPET, "-P", "plugin_run@early", "-P", "plugin_run@late", "-m", "call_graph"
    for _ in range(2):
        with patched(puppet, *words) as run:
            for line in ["load ./early.so", "thread 5", "fork 7", "load ./late.so", "linger"]:
                send(puppet, line)
                answer = puppet.stdout.readline()
            assert {"late.so", "early.so"} <= changed_files(int(answer))
        assert not changed_files(puppet.pid) and not changed_files(int(answer))
        os.kill(int(answer), signal.SIGKILL)
        assert "warning" not in run.messages and "foldt:" not in run.messages
        assert arcs(outcomes()[0]) == {
            ("user", "ticks"): 1,
            ("inner", "ticks"): 1,
            ("ticks", "tick"): 12,
            **{("inner", f"plugin_run #{number}"): 1 for number in (1, 2)},
            **{(f"plugin_run #{number}", "back"): 1 for number in (1, 2)},
            ("back", "tick"): 2,
        }


def test_dlopen_still_goes_by_its_caller():
    Path("lib").mkdir()
    compile_c("lib/libwork.so.1", LIBRARY, "-shared", "-fPIC")
    text = """#include <dlfcn.h>
        #include <stdio.h>
        __attribute__((noipa)) void *load(void) { return dlopen("libwork.so.1", RTLD_NOW); }
        int main(void) { int sum = 0; for (int i = 0; i < 5000; i++) { void *library = load();
            sum += ((int (*)(int))dlsym(library, "work"))(0); dlclose(library); }
            printf("%d\\n", sum); }"""
    app = compile_c("app", text, PROGRAMS / "gate.c", "-Wl,-rpath,$ORIGIN/lib,--enable-new-dtags")
    words = "-P", "load", "-P", "*@libwork", "--libcalls", "-m", "call_graph", "--stall-limit=none"
    with running(app) as process, patched(process, *words, ends=True):
        send(process, "go")
        assert process.stdout.read() == "25000\n"
    assert arcs(outcomes()[0])["work", "inner"] == arcs(outcomes()[0])["load", "dlopen"] == 5000


@pytest.mark.parametrize("is_library_built", [True, False])
def test_built_and_patched_code_mix(is_library_built):
    built, plain = (FOLDT, "cc", "-O2"), ("gcc", "-O2")
    library = """#include <unistd.h>
        __attribute__((noipa)) int step(void) { return write(1, "\\n", 1); }
        __attribute__((noipa)) int serve(void) { char line[8];
            while (read(0, line, 8) > 0 && *line != 'g') step(); return 0; }"""
    text = """int serve(void); volatile int never;
        __attribute__((noipa)) int outer(void) { return serve() + never; }
        int main(void) { return outer() + never; }"""
    first, second = (built, plain) if is_library_built else (plain, built)
    command(*first, "-shared", "-fPIC", write("work.c", library), "-o", "libwork.so")
    command(
        *second, write("app.c", text), ALLOW, "-o", "app", "-L.", "-lwork", "-Wl,-rpath,$ORIGIN"
    )
    with running("./app") as app, patched(app, *EVERY, "-P", "s*@libwork", "-m", "dump", ends=True):
        send(app, "go")
    seen = events(outcomes()[0], "depth", "port", "procedure")
    assert set(seen[:-3]) == {(4, "call", "step"), (4, "exit", "step")}
    assert seen[-3:] == [(3, "exit", "serve"), (2, "exit", "outer"), (1, "exit", "main")]


def test_a_duty_cycle(stock):
    with under_load(stock(EXAMPLES / "server.c", ALLOW)) as server:
        foldt(
            "attach", "--for=1s", "--duty=30ms/100ms", "-P", "handle", "-o", "out.json", server.pid
        )
        assert not changed_files(server.pid)
    assert calls(outcomes()[0])["handle"] > 0 and outcomes()[0]["duty"]["dormant_seconds"] > 0.1


def test_the_code_is_restored_when_foldt_is_killed(puppet):
    with patched(puppet, *PUPPET, status=-9, ends=True) as run:
        run.kill()
    eventually(lambda: not changed_files(puppet.pid))
    with patched(puppet, *PUPPET, status=-9, ends=True) as run:
        os.kill(guardian_of(run), signal.SIGKILL)
        run.kill()
    tell(puppet, "ticks 100000")
    assert "puppet" in changed_files(puppet.pid)
    with patched(puppet, "-P", "rare"):
        tell(puppet, "ticks 3")
        tell(puppet, "rare")
    assert calls(outcomes()[0]) == {"rare": 1} and not changed_files(puppet.pid)
    with patched(puppet, *PUPPET) as run:
        os.kill(guardian_of(run), signal.SIGKILL)
    assert "the patches stay" in run.messages


@contextmanager
def undisturbed(*words):
    with running(*words) as process:
        assert process.stdout.readline() == "ready\n"
        yield process
        process.send_signal(signal.SIGUSR2)
        assert process.stdout.readline() == "undisturbed\n"


def is_settled(process, kind):
    return kind == "compute" or process_state(process.pid) == "S"


@pytest.mark.parametrize(
    "kind", "nanosleep poll epoll_wait sigtimedwait recv sem_wait sigsuspend compute".split()
)
def test_the_borrowed_thread_notices_nothing(stock, kind):
    with undisturbed(stock("waits.c"), kind) as process:
        for words in [EVERY, ("--libcalls",)]:
            foldt(*BRIEFLY, *words, process.pid)
        eventually(lambda: is_settled(process, kind))


@pytest.mark.parametrize("kind", ["nanosleep", "compute"])
def test_the_guardian_may_be_killed_at_each_step(stock, kind):
    for step in range(1, 200):
        with undisturbed(stock("waits.c"), kind) as process:
            eventually(lambda: is_settled(process, kind))
            strace = (
                f"strace -f -o /dev/null -e trace=ptrace -e inject=ptrace:signal=KILL:when={step}"
            )
            done = command(*strace.split(), FOLDT, *BRIEFLY, *EVERY, process.pid, status=None)
            # It may have been left to finish a call for us, with its signals blocked.
            eventually(
                lambda: "SigBlk:\t00000000" in Path(f"/proc/{process.pid}/status").read_text()
            )
            eventually(lambda: is_settled(process, kind))
        if "has been killed" not in done.stderr:
            break
    assert done.returncode == 0 and step > 30


def test_no_thread_is_borrowed_while_it_holds_a_lock(stock):
    for _ in range(20):
        with undisturbed(stock("busy_locks.c")) as process:
            foldt(*BRIEFLY, *EVERY, "-P", "cos@libm", "--libcalls", process.pid)


def test_threads_that_fork_as_foldt_comes_and_goes():
    text = r"""#include <pthread.h>
        #include <stdio.h>
        #include <sys/prctl.h>
        #include <sys/wait.h>
        #include <unistd.h>
        volatile int must_stop;
        __attribute__((noinline)) void step(void) { if (!fork()) _exit(0); wait(NULL); }
        void *work(void *unused) { while (!must_stop) step(); return unused; }
        void stop(int number) { must_stop = number; }
        int main(void) { pthread_t other;
            prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY); signal(SIGUSR2, stop);
            pthread_create(&other, NULL, work, NULL); puts("ready"); fflush(stdout);
            work(NULL); pthread_join(other, NULL); puts("undisturbed"); }"""
    command("gcc", "-O1", write("forks.c", text), "-o", "forks")
    for _ in range(100):
        with undisturbed("./forks") as process:
            foldt(*BRIEFLY, "-P", "step", process.pid)


def test_a_handler_that_has_interrupted_the_first_bytes():
    text = r"""#include <signal.h>
        #include <stdio.h>
        #include <sys/mman.h>
        #include <unistd.h>
        int load(int *);
        __asm__(".type load, @function; load: .cfi_startproc; nop; mov (%rdi), %eax; inc %eax;"
                "inc %eax; ret; .cfi_endproc; .size load, . - load");
        static int *page;
        static void *idle(void *unused) { for (;;) pause(); return unused; }
        static void handler(int number) { char c; write(1, "\n", 1); read(0, &c, 1);
            mprotect(page, 4096, PROT_READ); }
        int main(void) { pthread_create(&(pthread_t){0}, 0, idle, 0); signal(SIGSEGV, handler);
            page = mmap(0, 4096, 0, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
            printf("%d\n", load(page)); fflush(stdout); pause(); }"""
    with running(compile_c("app", "#include <pthread.h>\n" + text, ALLOW)) as app:
        app.stdout.readline()
        assert "a signal's handler has stopped one" in refusal(*BRIEFLY, "-P", "load", app.pid)
        with start(*BRIEFLY, "-P", "load", app.pid) as run:
            send(app, "")
            assert app.stdout.readline() == "2\n" and run.wait() == 0


def test_a_stopped_process_stays_so(puppet):
    tell(puppet)
    eventually(lambda: process_state(puppet.pid) == "S")
    puppet.send_signal(signal.SIGSTOP)
    eventually(lambda: process_state(puppet.pid) == "T")
    foldt(*BRIEFLY, *EVERY, puppet.pid)
    eventually(lambda: process_state(puppet.pid) == "T")
    puppet.send_signal(signal.SIGCONT)
    tell(puppet, "ticks 1")


@needs_root
def test_a_process_that_cannot_see_foldts_files(stock, public):  # noqa: F811
    [installed] = public.glob("**/bin/foldt")
    (public / "usr").chmod(0o700)
    with running(shutil.copy(stock("puppet.c"), public), **as_user(NOBODY)) as puppet:
        tell(puppet)
        before = footprint(puppet.pid)[:2]
        with patched(puppet, *PUPPET, "-m", "call_graph", executable=installed):
            tell(puppet, "rare")
        assert arcs(outcomes()[0]) == {("inner", "rare"): 1}
        assert "r-xp" in [
            line.split()[1] for line in open(f"/proc/{puppet.pid}/maps") if "memfd" in line
        ]
        assert footprint(puppet.pid)[:2] == before


def test_debians_python():
    loop = """import ctypes, os, sys
ctypes.CDLL(None).prctl(0x59616d61, ctypes.c_long(-1))
for line in sys.stdin:
    print(sum(len(os.listdir("/")) > 0 for _ in range(100 * line.count("list"))), flush=True)"""
    with running("/usr/bin/python3", "-c", loop) as python:
        with patched(python, "--libcalls", "-P", "*", "-P", "opendir@libc"):
            send(python, "list")
            assert python.stdout.readline() == "100\n"
        assert not changed_files(python.pid)
    rows = outcomes()[0]["results"]["calls"]["procedures"]
    assert [row["calls"] for row in rows if row["name"].startswith("opendir")] == [100, 100]


def test_refusals(stock, puppet):
    def why(process, *words):
        return refusal(*BRIEFLY, *(words or EVERY), process.pid)

    with running(stock("puppet.c", "-static", "-Wl,--no-warnings")) as static:
        assert "linked statically" in why(static)
    tell(puppet)
    assert "no function of process" in why(puppet, "-P", "absent")
    with running("strace", "-o", "/dev/null", "-p", puppet.pid):
        eventually(lambda: "TracerPid:\t0" not in Path(f"/proc/{puppet.pid}/status").read_text())
        assert "detach that debugger" in why(puppet)
    start_of_file = int(Path(f"/proc/{puppet.pid}/maps").read_text().split("-")[0], 16)
    symbols = command("nm", stock("puppet.c", "-g")).stdout
    [rare] = [int(line.split()[0], 16) for line in symbols.splitlines() if line.endswith(" rare")]
    with open(f"/proc/{puppet.pid}/mem", "wb", buffering=0) as memory:
        os.pwrite(memory.fileno(), b"\xcc", start_of_file + rare)
    assert f"differs from the file at {rare:#x}" in why(puppet)
    assert changed_files(puppet.pid) == {"puppet"}
    with start("run", *EVERY, stock("ticker.c"), 0, 1000) as run:
        pid = int(run.stdout.readline())
        assert "has patched it for good" in refusal(*BRIEFLY, *EVERY, pid)


def test_a_server_under_load_survives_a_thousand_rounds(stock):
    moments = random.Random(17)
    with under_load(stock(EXAMPLES / "server.c", ALLOW)) as server:
        heard = 0
        for cycle in range(1000):
            if cycle % 4:
                heard += check_server_arcs(server, *EVERY, "--for", "10ms")
                continue
            with start("attach", *EVERY, *["--libcalls"] * (cycle % 3 == 0), server.pid) as victim:
                time.sleep(moments.uniform(0, 0.04))
                with suppress(ValueError, ProcessLookupError):
                    if cycle % 8:
                        os.kill(guardian_of(victim), signal.SIGKILL)
                victim.kill()
        assert heard > 375 and not changed_files(server.pid)
