"""Each mistake gets one line and the right status, before the program has run."""

import os

import pytest
from support import FOLDT, command, fold, foldt, refusal, write


@pytest.mark.parametrize(
    "words, message",
    [
        (["-m", "cals"], 'no monitor "cals"; did you mean calls?'),
        (["-m", "callgraph"], "did you mean call_graph?"),
        (["-m", "zzzzzzzzzz"], "foldt monitors"),
        (["-m", "calls:tpo=3"], 'no option "tpo"; it has top'),
        (["-m", "calls:top=many"], "top=many is not a whole number"),
        (["-m", "calls:top"], "key=value"),
        (["--bogus"], "unknown option --bogus"),
        (["--on-fail=explode"], "kill, abort, suspend, detach, restart"),
        (["--on-full=explode"], "block"),
        (["--every", "0"], "--every"),
        (["--every", "5 parsecs"], "--every"),
        (["--ring-size", "100K"], "power of two"),
        (["--ring-size", "-1"], "--ring-size"),
        (["--format", "gif"], 'no format "gif"'),
        (["-o", "out.gif"], "txt, json"),
        (["-o", "out.svg"], "no monitor here gives one"),
        (["-o", "absent/out.json"], "cannot write absent/out.json: No such file"),
        (["-o", "/proc/out.json"], "cannot write /proc/out.json"),
        (["-o", "/tmp"], "Is a directory"),
        (["-o", ""], "cannot write"),
        (["-o", "a.json", "-o", "./a.json"], "twice"),
    ],
)
def test_bad_options(program, words, message):
    assert message in refusal("run", *words, "--", program("tiny.c"))
    assert os.listdir() == []


def test_bad_programs(program):
    assert "name the program" in refusal("run")
    assert "No such file" in refusal("run", "--", "./absent", status=127)
    assert "Permission denied" in refusal("run", "--", "./" + write("text", ""), status=126)
    assert refusal("run", "--", "true") == (
        "foldt: true has no instrumented code; trace it as it is with -P '*' or --libcalls, or "
        'build it with "foldt cc"'
    )
    os.symlink(program("tiny.c"), "tiny")
    assert "did you mean ./tiny?" in refusal("run", "--", "tiny", status=127)


def test_bad_commands():
    assert 'no command "rnu"' in refusal("rnu")
    assert "--trace" in refusal("cc", "--trace=everything", "a.c")
    assert "install gcc" in refusal("cc", "a.c", env={"FOLDT_CC": "absent"}, status=127)
    assert "real compiler" in foldt("cc", "a.c", env={"FOLDT_CC": f"{FOLDT}-cc"}, status=125).stderr


def test_svg_without_graphviz(program):
    assert "install graphviz" in refusal(
        "run", "-m", "call_graph", "-o", "g.svg", program("tiny.c"), env={"PATH": "/absent"}
    )


def test_no_shared_memory_at_the_start(program):
    done = command("prlimit", "--fsize=100000", FOLDT, "run", "--", program("tiny.c"), status=125)
    assert done.stdout == ""
    assert (
        done.stderr.startswith("foldt: not enough shared memory") and done.stderr.count("\n") == 1
    )


def test_no_shared_memory_for_a_later_thread(program):
    script = 'prlimit --pid $PPID --fsize=2000000 && "$0" 1 50 3 && echo finished'
    done = foldt(
        "run", "--ring-size", "256K", "--", "sh", "-c", script, program("threads.c"), status=125
    )
    assert done.stdout == "finished\n"
    assert "not enough shared memory" in done.stderr and "the trace is truncated" in done.stderr


def test_a_program_with_little_address_space(program):
    assert fold("--", "prlimit", "--as=200000000", program("tiny.c"))["events"] == 10


@pytest.mark.parametrize("words", [[], ["run"], ["cc"], ["monitors"], ["new"]])
def test_help_has_examples(words):
    assert "Example" in foldt(*words, "--help").stdout


def test_version():
    assert foldt("--version").stdout.startswith("foldt 0.")
