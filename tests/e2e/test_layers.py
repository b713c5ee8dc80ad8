"""The check of the layers passes on the source, and finds each kind of breach."""

import json
import shutil
import sys
from pathlib import Path

import pytest
from support import BUILD, ROOT, command, write


@pytest.fixture
def check():
    """Copies the source here, and checks it with the build's objects, but for any given anew."""
    for folder in ("consumer", "ringbuf", "docs", "producer", "tools"):
        shutil.copytree(ROOT / folder, folder)

    def run(*changed, status=1):
        entries = []
        for entry in json.loads((BUILD / "compile_commands.json").read_text()):
            source = (BUILD / entry["file"]).resolve().relative_to(ROOT)
            output = BUILD / entry["output"]
            if str(source) in changed and "libfoldt.so" in entry["output"]:
                output = Path(f"libfoldt.so.{source.stem}.o").resolve()
                command("gcc", "-c", "-w", source, "-o", output)
            entries.append({"file": str(source.resolve()), "output": str(output)})
        write("b/compile_commands.json", json.dumps(entries))
        script = ROOT / "tools/check_layers.py"
        return command(sys.executable, script, ".", "b", status=status).stderr

    return run


def test_the_source_keeps_its_layers(check):
    assert check(status=0) == ""


@pytest.mark.parametrize("used", ["fold/monitor.h", "trace/block.h"])
def test_an_include_from_above_or_beside(check, used):
    write("consumer/live/new.c", '#include "trace/block.h"')
    write("consumer/decode/new.c", '#include "fold/monitor.h"')
    assert f"new.c uses consumer/{used}, but {used.split('/')[0]}/ is not below" in check()


def test_a_call_upwards_through_a_public_header(check):
    source = write("consumer/base/paths.c", "void f(void) { foldt_alloc(1); }")
    assert "consumer/base/paths.c uses consumer/fold/instance.c, but" in check(source)


def test_two_files_that_call_each_other(check):
    one = write("consumer/base/paths.c", "void f(void) { g(); }")
    other = write("consumer/base/progress.c", "void g(void) { f(); }")
    assert "use one another in a circle" in check(one, other)


def test_a_header_that_declares_the_functions_of_another_file(check):
    write("consumer/base/paths.h", "void notice(const char *format, ...);")
    assert "paths.h declares notice, which is in consumer/base/error.c" in check()
