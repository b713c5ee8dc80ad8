import functools
import os

import pytest

pytest.register_assert_rewrite("support")
from support import EXAMPLES, PROGRAMS, WORKLOADS, command, foldt  # noqa: E402


# Between them, these pass through every layer.
QUICK = """bad_input building builtins counters coverage diff exact_halts halting import isolation
    outputs own_monitors paper probes prolog_command shell signals""".split()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.stem.removeprefix("test_") in QUICK:
            item.add_marker("quick")


@pytest.fixture(scope="session", autouse=True)
def environment(tmp_path_factory):
    for name in [
        name for name in os.environ if name.startswith("FOLDT_") and name != "FOLDT_BUILD"
    ]:
        del os.environ[name]
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("cache"))
    os.environ["LC_ALL"] = "C.UTF-8"


@pytest.fixture(autouse=True)
def directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("WITNESS", str(tmp_path / "witness"))


def builder(folders, compile):
    """Builds a file of tests/programs, or any path, once for each set of options."""

    @functools.cache
    def build(source, *options, compiler="gcc"):
        source = PROGRAMS / source
        output = folders.mktemp("program") / source.stem
        drivers = {
            "cc": compiler,
            "c++": compiler.replace("gcc", "g++").replace("clang", "clang++"),
        }
        words = "-O2", "-D_GNU_SOURCE", f"-I{PROGRAMS}", source, "-o", output, *options
        compile("c++" if source.suffix == ".cc" else "cc", drivers, words)
        return output

    return build


@pytest.fixture(scope="session")
def program(tmp_path_factory):
    def compile(language, drivers, words):
        env = {"FOLDT_CC": drivers["cc"], "FOLDT_CXX": drivers["c++"]}
        foldt(language, "-Wall", "-Werror", *words, env=env)

    return builder(tmp_path_factory, compile)


@pytest.fixture(scope="session")
def stock(tmp_path_factory):
    """Like `program`, with the plain compiler."""
    return builder(
        tmp_path_factory, lambda language, drivers, words: command(drivers[language], *words)
    )


@pytest.fixture(scope="session")
def example(program):
    return lambda name, *options, **more: program(
        EXAMPLES / f"{name}.c", "--trace=probes", *options, **more
    )


@pytest.fixture(scope="session")
def duk(program):
    source = "/usr/share/duktape"
    return program(WORKLOADS / "duk.c", f"-I{source}", f"{source}/duktape.c", "-lm", "-Wno-all")


@pytest.fixture(params=["gcc -O0", "gcc -O2", "clang -O0", "clang -O2"])
def toolchain(request):
    return request.param.split()


@pytest.fixture
def build(program, toolchain):
    """Like `program`, for each compiler and level in turn."""
    compiler, level = toolchain
    return lambda source, *options: program(source, level, *options, compiler=compiler)
