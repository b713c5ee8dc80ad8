"""A path that a program or a trace names leads foldt to nothing that its author could not read."""

import json
import os
import shutil
import tempfile
from pathlib import Path

import pytest
from puppets import attached, running, tell
from support import DIGEST, FOLDT, PROGRAMS, calls, command, fold, foldt, outcomes, write

NOBODY = 65534
SECRET = "the made-up secret"
SOURCE_TEXT = "go_on_in_a_child(void)"
REPORT = ("-m", "line_coverage", "-o", "report.html")
needs_root = pytest.mark.skipif(os.geteuid() != 0, reason="it takes root to be a second user")


@pytest.fixture(autouse=True)
def public(directory, monkeypatch):
    """Works in a directory that every user can read. Only we can read those in it named closed*."""
    with tempfile.TemporaryDirectory() as name:
        os.chmod(name, 0o755)
        monkeypatch.chdir(name)
        os.chmod(write("closed.c", SECRET), 0o600)
        write("closed/open.c", SECRET)
        os.chmod("closed", 0o700)
        yield Path(name).resolve()


@pytest.fixture(params=["openat2", "an older kernel"])
def kernel(request):
    """What to put before a command."""
    refusing = ["-e", "trace=openat2", "-e", "inject=openat2:error=ENOSYS", "-o", "/dev/null"]
    return [] if request.param == "openat2" else ["strace", *refusing]


def build_app(*options):
    shutil.copy(PROGRAMS / "retreat.c", "app.c")
    foldt("cc", "-D_GNU_SOURCE", "-g", "app.c", "-o", "app", *options)


def build_library(path, name):
    """Those with names of one length differ in nothing else, not even in their first page."""
    source = f"static void {name}(void) {{}}\nvoid (*entry)(void) = {name};\n"
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    foldt("cc", "-shared", "-fPIC", "-Wl,--build-id=none", write("lib.c", source), "-o", path)


def require(*steps):
    if command("./app", *steps, status=None).returncode == 77:
        pytest.skip("this system does not allow it")


def replace(path, target):
    os.unlink(path)
    os.symlink(target, path)


def shown():
    report = Path("report.html").read_text()
    return {text for text in (SECRET, SOURCE_TEXT) if text in report}


def attach_and_report(*steps):
    with running("./app", *steps, "wait") as app, attached(app, *REPORT):
        tell(app)
    return shown()


@needs_root
def test_an_attached_programs_source_is_read_with_its_rights(public):
    build_app("--trace=blocks")
    assert attach_and_report("user", NOBODY) == {SOURCE_TEXT}
    for target in ["closed.c", public / "closed/open.c"]:
        replace("app.c", target)
        assert attach_and_report("user", NOBODY) == set()
    assert attach_and_report() == {SECRET}


@needs_root
def test_so_is_that_of_a_program_that_drops_its_rights(kernel):
    build_app("--trace=blocks")
    run = [*kernel, FOLDT, "run", *REPORT, "./app", "user", NOBODY]
    os.rename("app.c", "moved.c")
    os.symlink("moved.c", "app.c")
    command(*run)
    assert shown() == {SOURCE_TEXT}
    for target in ["closed.c", "closed/open.c"]:
        replace("app.c", target)
        command(*run)
        assert shown() == set()


@needs_root
def test_another_users_link_leads_only_where_that_user_could_go():
    build_app("--trace=blocks")
    os.rename("app.c", "moved.c")
    write("app.c", "")
    for target, expected in [("moved.c", {SOURCE_TEXT}), ("closed.c", set())]:
        replace("app.c", target)
        os.lchown("app.c", NOBODY, NOBODY)
        foldt("run", *REPORT, "./app")
        assert shown() == expected


@needs_root
def test_an_attached_programs_source_is_read_inside_its_root(public):
    build_app("--trace=blocks")
    inner = Path(f"jail{public}")
    inner.mkdir(parents=True)
    require("root", "jail")
    os.rename("app.c", inner / "closed.c")
    write("app.c", SECRET)
    os.symlink(public / "closed.c", inner / "app.c")
    assert attach_and_report("root", "jail") == {SOURCE_TEXT}
    replace(inner / "app.c", "../" * (len(inner.parts)) + "closed.c")
    assert attach_and_report("root", "jail") == set()


@needs_root
def test_another_users_trace_or_results_are_read_with_that_users_rights():
    build_app("--trace=blocks")
    foldt("run", "-m", "line_coverage", "--spill", "t.foldt", "./app")
    lines = [{"name": "main", "file": "app.c", "line": 1, "count": 1}]
    write("out.json", json.dumps({"format": 1, "results": {"calls": {"lines": lines}}}))
    commands = [("replay", *REPORT, "t.foldt"), ("merge", "-o", "report.html", "out.json")]
    for mode, owner, expected in [(0o600, 0, 1), (0o600, NOBODY, 0), (0o644, NOBODY, 1)]:
        os.chmod("app.c", mode)
        for words in commands:
            os.chown(words[-1], owner, owner)
            foldt(*words)
            assert shown() == ({SOURCE_TEXT} if expected else set())


def test_a_source_is_a_regular_file_with_a_sources_name():
    build_app("--trace=blocks")
    os.mkfifo("fifo.c")
    for target in ["fifo.c", "/dev/zero", "app.c", write("notes.txt", SECRET)]:
        replace("app.c", target)
        foldt("run", *REPORT, "./app")
        assert shown() == set()


@needs_root
@pytest.mark.parametrize("steps", [(), ("user", NOBODY), ("namespace",)], ids=str)
def test_a_library_is_the_one_inside_the_root(public, kernel, steps):
    build_app()
    build_library("real.so", "outer")
    build_library(f"jail{public}/real.so", "inner")
    os.symlink(public / "real.so", "jail/lib.so")
    steps = ("root", "jail", *steps, "load", "/lib.so")
    require(*steps)
    command(*kernel, FOLDT, "run", "-o", "out.json", "./app", *steps)
    assert {"inner", "outer"} & set(calls(outcomes()[0])) == {"inner"}


@needs_root
def test_so_is_one_that_was_there_before_attaching(public):
    build_app()
    build_library("real.so", "outer")
    build_library(f"jail{public}/real.so", "inner")
    os.symlink(public / "real.so", "jail/lib.so")
    require("root", "jail")
    steps = ["root", "jail", "load", "/lib.so"]
    with running("./app", *steps, "wait", *steps[2:]) as app, attached(app, ends=True):
        app.stdin.close()
    assert {"inner", "outer"} & set(calls(outcomes()[0])) == {"inner"}


def test_a_library_that_is_replaced_as_it_loads_lends_no_names(public):
    build_app()
    build_library("other.so", "outer")
    early = '#include <stdio.h>\nvoid swap(void) { rename("other.so", "l.so"); }'
    command("gcc", "-c", "-fPIC", write("early.c", early))
    source = write("l.c", "static void inner(void) {}\nvoid (*entry)(void) = inner;\n")
    foldt("cc", "-shared", "-fPIC", source, "early.o", "-Wl,-init=swap", "-o", "l.so")
    outcome = fold("./app", "load", public / "l.so")
    assert not Path("other.so").exists() and "outer" not in calls(outcome)
    assert "inner" in calls(outcome) or "not the file" in outcome["warnings"][0]


def test_a_library_that_is_loaded_after_the_first_thread_has_ended(public):
    build_app()
    build_library("lib.so", "inner")
    assert calls(fold("./app", "thread", "load", public / "lib.so"))["inner"] == 1


@needs_root
def test_capabilities_in_a_user_namespace_give_no_rights():
    build_app("--trace=blocks")
    require("user", NOBODY, "pretend")
    assert attach_and_report("user", NOBODY, "pretend") == {SOURCE_TEXT}
    replace("app.c", "closed.c")
    assert attach_and_report("user", NOBODY, "pretend") == set()


@needs_root
def test_a_foldt_that_may_not_change_its_user_goes_by_the_permission_bits():
    build_app("--trace=blocks")
    run = ["setpriv", "--bounding-set=-setuid,-setgid", FOLDT]
    foldt("run", "-m", "line_coverage", "--spill", "t.foldt", "./app")
    os.chown("t.foldt", NOBODY, NOBODY)
    command(*run, "replay", *REPORT, "t.foldt")
    assert shown() == {SOURCE_TEXT}
    for target in ["closed.c", "closed/open.c"]:
        replace("app.c", target)
        command(*run, "replay", *REPORT, "t.foldt")
        assert shown() == set()


def split_debug_file():
    command("objcopy", "--only-keep-debug", "app", "app.debug")
    command("objcopy", "--strip-all", "--add-gnu-debuglink=app.debug", "app")


@needs_root
def test_a_debug_file_is_read_with_the_programs_rights():
    build_app()
    split_debug_file()
    for mode in [0o644, 0o600]:
        os.chmod("app.debug", mode)
        with running("./app", "user", NOBODY, "wait") as app, attached(app):
            tell(app)
        assert ("tick" in calls(outcomes()[0])) == (mode == 0o644)


@pytest.mark.parametrize("build_id", ["sha1", "none"])
def test_a_debug_file_must_be_regular_and_the_programs_own(build_id):
    build_app(f"-Wl,--build-id={build_id}")
    split_debug_file()
    assert "main" in calls(fold("./app"))
    foldt("cc", "-g", PROGRAMS / "tiny.c", "-o", "app.debug")
    assert "is stripped" in fold("./app")["warnings"][0]
    os.unlink("app.debug")
    os.mkfifo("app.debug")
    assert "is stripped" in fold("./app")["warnings"][0]


def test_the_part_that_dwz_has_moved_out(public):
    build_app()
    shutil.copy("app", "twin")
    command("dwz", "-m", "shared.debug", "-M", public / "shared.debug", "app", "twin")
    dump = ("-m", "dump", "--only", "main", "./app")
    assert "argc = 1" in foldt("run", *dump).stderr
    os.unlink("shared.debug")
    os.mkfifo("shared.debug")
    assert "argc = 1" not in foldt("run", *dump).stderr


def test_a_split_unit_that_is_a_fifo():
    build_app("-gsplit-dwarf")
    [unit] = Path().glob("*.dwo")
    unit.unlink()
    os.mkfifo(unit)
    assert calls(fold("-m", "calls", "-m", "dump", "./app"))["main"] == 1


def compile_a_monitor(program, **variables):
    """Each directory that the compiler wrote its output to, with its mode at the time."""
    spy = 'for w; do [ "$o" ] && stat -c "%a %n" "${w%/*}" >>seen; o=; [ $w = -o ] && o=1; done'
    write("spy", spy + '\nexec cc "$@"\n')
    write("seen", "")
    variables = {name: str(value) for name, value in variables.items()}
    variables["FOLDT_MONITOR_CC"] = "sh spy"
    fold("-m", DIGEST, program("tiny.c"), env=variables, umask=0)
    return [line.split() for line in Path("seen").read_text().splitlines()]


def test_a_monitor_is_compiled_in_a_private_directory(program, public):
    for mode in [0o1777, 0o777]:
        Path("scratch").mkdir(exist_ok=True)
        os.chmod("scratch", mode)
        [[seen_mode, place]] = compile_a_monitor(
            program, XDG_CACHE_HOME="/dev/null", TMPDIR=public / "scratch"
        )
        assert seen_mode == "700" and not Path(place).exists() and os.listdir("scratch") == []
        assert place.startswith(str(public)) == (mode == 0o1777)


@pytest.mark.parametrize("opened", ["cache", "cache/foldt", "cache/foldt/*.so", "cache/foldt/*.d"])
def test_a_cache_that_others_can_write_to_is_not_used(program, public, opened):
    cache = {"XDG_CACHE_HOME": public / "cache"}
    assert len(compile_a_monitor(program, **cache)) == 1
    assert compile_a_monitor(program, **cache) == []
    [path] = Path().glob(opened)
    path.chmod(0o777)
    assert len(compile_a_monitor(program, **cache)) == 1


def test_attaching_waits_for_the_other_cores():
    build_app()
    with running("./app", "wait") as app:
        tell(app)
        watch = ["strace", "-e", "trace=membarrier,pwrite64"]
        log = command(*watch, FOLDT, "attach", "--for", "0.05", app.pid).stderr
    before, barrier, after = log.partition("membarrier(MEMBARRIER_CMD_GLOBAL")
    switching = '"\\350", 1,'
    assert barrier and switching in before and switching not in after
