"""An installed foldt: its files, its pages, and builds that use it."""

import os
import re
import shutil

import pytest
from support import BUILD, EXAMPLES, PROGRAMS, ROOT, command, foldt, hosts_libfoldt, write

COMMANDS = re.findall(r"^  (\S+)   *\w", foldt("--help").stdout, re.M)


@pytest.fixture(scope="session")
def prefix(tmp_path_factory):
    """It has been moved since."""
    stage = tmp_path_factory.mktemp("stage")
    command("meson", "install", "-C", BUILD, "--no-rebuild", "--destdir", stage / "first")
    return shutil.move(next(stage.rglob("bin")).parent, stage / "another prefix")


def test_it_needs_nothing_of_the_checkout(prefix, tmp_path):
    shutil.copy(PROGRAMS / "tiny.c", ".")
    shutil.copy(PROGRAMS / "witness.h", ".")
    installed = prefix / "bin" / "foldt"
    steps = command(f"{installed}-cc", "-v", "tiny.c", "-o", "app").stderr.splitlines()
    # One line of gcc's banner lists the paths of gcc's own build.
    assert not [s for s in steps if str(ROOT) in s and not s.startswith("Configured with:")]
    command(installed, "new", "mine")
    done = command(
        installed,
        "run",
        "-m",
        "calls",
        "-m",
        "mine.c",
        "--",
        "./app",
        env={"LD_DEBUG": "files", "LD_DEBUG_OUTPUT": "loaded"},
    )
    assert done.stderr.count("once       3") == 2
    assert not any(str(ROOT) in path.read_text() for path in tmp_path.glob("loaded.*"))

    env = {"PKG_CONFIG_PATH": str(next(prefix.rglob("pkgconfig")))}
    command(
        "sh",
        "-c",
        'eval cc -shared -fPIC mine.c -o mine.so "$(pkg-config --cflags --libs foldt)"',
        env=env,
    )
    assert "once       3" in command(installed, "run", "-m", "mine.so", "./app").stderr


BUILDS = {
    "meson.build": """project('p', 'c')
        executable('depths', 'print_max_depth.c', dependencies: dependency('foldt'))""",
    "CMakeLists.txt": """cmake_minimum_required(VERSION 3.13)
        project(p C)
        find_package(PkgConfig REQUIRED)
        pkg_check_modules(FOLDT REQUIRED IMPORTED_TARGET foldt)
        add_executable(depths print_max_depth.c)
        target_link_libraries(depths PkgConfig::FOLDT)""",
}


@hosts_libfoldt
@pytest.mark.parametrize("name", BUILDS)
def test_pkg_config(prefix, example, name):
    shutil.copy(EXAMPLES / "print_max_depth.c", ".")
    write(name, BUILDS[name])
    env = {"PKG_CONFIG_PATH": str(next(prefix.rglob("pkgconfig")))}
    setup = ["meson", "setup", "out"] if name == "meson.build" else ["cmake", "-GNinja", "-Bout"]
    command(*setup, env=env)
    command("ninja", "-C", "out")
    depths = re.findall(r"depth is (\d+)", command("out/depths", example("qsort")).stdout)
    assert depths == ["54", "28", "50", "53"]


@hosts_libfoldt
def test_prolog_finds_the_pack(prefix):
    goal = f"use_module(library(foldt)), foldt_run('{EXAMPLES}/queens'), foldt(count_call, 146)"
    command("swipl", "-g", goal, "-t", "halt", env={"XDG_DATA_DIRS": str(prefix / "share")})
    done = command(prefix / "bin" / "foldt", "prolog", "-m", "count_call", EXAMPLES / "queens.pl")
    assert "calls: 146" in done.stderr


def test_the_preloaded_files_are_found(prefix, stock):
    done = command(prefix / "bin" / "foldt", "run", "-P", "leak", "-m", "heap", stock("leaky.c"))
    assert re.search(r"\n +leak +12 +5228", done.stderr) and "foldt: " not in done.stderr


def test_the_library_exports_only_its_headers(prefix):
    library = next(prefix.rglob("libfoldt.so.0"))
    rows = command("nm", "-D", "--defined-only", library).stdout.splitlines()
    exported = {row.split()[-1] for row in rows} - {"FOLDT_0"}
    headers = " ".join(path.read_text() for path in (prefix / "include" / "foldt").iterdir())
    declared = {f"{name}@@FOLDT_0" for name in re.findall(r"(foldt_\w+)\(", headers)}
    assert len(exported) > 100 and exported <= declared


@pytest.mark.parametrize("name", ["", *COMMANDS])
def test_man_page(prefix, name):
    page = prefix / "share" / "man" / "man1" / ("-".join(["foldt", *name.split()]) + ".1")
    done = command("man", "--warnings", "--no-hyphenation", "-l", page, env={"MANWIDTH": "200"})
    assert done.stderr == "" and {"NAME", "SYNOPSIS", "DESCRIPTION"} <= set(done.stdout.split())
    options = re.findall(r"--[a-z-]+", foldt(*name.split(), "--help").stdout)
    assert options and set(options) <= set(re.findall(r"--[a-z-]+", done.stdout))


completions = pytest.mark.parametrize(
    "line, expected",
    [
        ("foldt re", {"record", "replay"}),
        ("foldt run --on-f", {"--on-fail", "--on-full"}),
        ("foldt run --on-fail k", {"kill"}),
        ("foldt replay -m call_", {"call_depths", "call_graph", "call_site_coverage", "call_me.c"}),
        ("foldt replay t", {"t.foldt"}),
        ("foldt run -- fold", {"foldt"}),
    ],
)


@completions
def test_completion_in_zsh(prefix, line, expected):
    write("call_me.c", ""), write("t.foldt", "")
    script = r"""zmodload zsh/zpty; zpty shell zsh -fi
        zpty -w shell "fpath+=(${(q)1}); autoload compinit; compinit -uD; unsetopt list_ambiguous"
        zpty -w shell "bindkey -e; bindkey '^T' list-choices; PS1='%# '; echo RE''ADY"
        zpty -r shell shown '*READY*2004h*' # the line editor has started
        zpty -w shell "$2"$'\C-t\C-u'"echo DO''NE"
        zpty -r shell shown '*DONE*'; print -r -- $shown"""
    env = {"PATH": f"{prefix}/bin:{os.environ['PATH']}", "TERM": "dumb"}
    folder = prefix / "share" / "zsh" / "vendor-completions"
    shown = command("zsh", "-fc", script, "-", folder, line, env=env).stdout
    listed = set(shown.strip().partition("\n")[2].split())
    assert listed >= expected and not listed & {"attach", "--format", "abort", "latency"}


@completions
def test_completion(prefix, line, expected):
    write("call_me.c", ""), write("t.foldt", "")
    script = """. /usr/share/bash-completion/bash_completion; . "$1"
        COMP_LINE=$2 COMP_POINT=${#2}; read -ra COMP_WORDS <<<"$2"
        COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _foldt foldt; printf '%s\\n' "${COMPREPLY[@]}" """
    completion = prefix / "share" / "bash-completion" / "completions" / "foldt"
    env = {"PATH": f"{prefix}/bin:{os.environ['PATH']}"}
    offered = set(command("bash", "-c", script, "-", completion, line, env=env).stdout.split())
    assert offered >= expected if " -- " in line else offered == expected
