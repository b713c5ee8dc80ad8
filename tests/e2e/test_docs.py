"""The examples of the manual work as printed."""

import os
import re
import subprocess
import tempfile
from pathlib import Path

import pytest
from support import BUILD, EXAMPLES, FOLDT, ROOT, command, hosts_libfoldt, write

PAGES = [
    pytest.param(page, marks=[hosts_libfoldt] * (page.name in ("library.md", "prolog.md")))
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if "```console" in page.read_text()
]


def pattern(expected):
    return ".*".join(re.escape(part.strip()) for part in expected.split("..."))


def follow(page, env, **options):
    for language, block in re.findall(
        r"^```(c|c\+\+|console)\n(.*?)^```", page.read_text(), re.M | re.S
    ):
        if language != "console":
            write(block.split()[1], block)
            continue
        for step in re.split(r"^\$ ", block, flags=re.M)[1:]:
            line, _, expected = step.partition("\n")
            shown = subprocess.run(
                line,
                shell=True,
                env=env,
                text=True,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                **options,
            ).stdout
            assert re.fullmatch(pattern(expected), shown.strip(), re.S), f"$ {line}\n{shown}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page):
    os.symlink(EXAMPLES, "examples")
    write(
        "foldt.pc",
        f"Name:\nDescription:\nVersion:\nCflags: -I{ROOT}/consumer/include\n"
        f"Libs: -L{BUILD}/consumer -lfoldt\n",
    )
    env = {
        **os.environ,
        "PATH": f"{FOLDT.parent}:{os.environ['PATH']}",
        "LD_LIBRARY_PATH": f"{BUILD}/consumer",
        "PKG_CONFIG_PATH": os.getcwd(),
    }
    follow(page, env)


@hosts_libfoldt
def test_the_tutorial_from_the_package_alone(monkeypatch):
    """The package is unpacked, since a test must not install it."""
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o777)
        monkeypatch.chdir(folder)
        command(ROOT / "tools/package/deb", BUILD, ".")
        command("dpkg-deb", "--extract", *Path().glob("*.deb"), "root")
        manual = Path("root/usr/share/doc/foldt")
        assert (manual / "monitors/calls.c").exists()
        env = {"PATH": f"{folder}/root/usr/bin:/usr/bin:/bin", "HOME": folder}
        nobody = {"user": 65534, "group": 65534, "extra_groups": []} if os.geteuid() == 0 else {}
        follow(manual / "docs/tutorial.md", env, **nobody)


# The macros and inline functions expand to these.
HELPERS = """foldt_array_grow foldt_array_item foldt_count_arc_slowly foldt_map_insert
foldt_map_lookup foldt_map_delete foldt_thread_item foldt_stack_number_slowly foldt_graph_new
foldt_tree_new foldt_stacks_new foldt_lines_new foldt_branches_new""".split()
OPAQUE = """foldt_array foldt_histogram foldt_proc_counts foldt_arc_counts foldt_map foldt_threads
foldt_stacks foldt_event foldt_batch foldt_step foldt_definition""".split()


def test_the_reference_has_all_that_the_headers_have():
    names = "monitor attributes containers event extent result stacks value".split()
    headers = "".join((ROOT / f"consumer/include/foldt/{name}.h").read_text() for name in names)
    code = re.sub(r"/\*.*?\*/", "", headers, flags=re.S)
    reference = (ROOT / "docs/reference.md").read_text()
    manual = reference + (ROOT / "docs/events.md").read_text()
    declared = set(re.findall(r"\b(foldt_\w*[a-z])\(", code))
    declared |= set(re.findall(r"#define (FOLDT_\w*[A-Z])\(", code))
    assert len(declared) > 100
    assert declared - set(re.findall(r"\w+", manual)) == set(HELPERS)
    assert (
        set(re.findall(r"\b(?:foldt|FOLDT)_\w+", reference)) - set(re.findall(r"\w+", headers))
        == set()
    )
    structures = dict(re.findall(r"struct (foldt_\w+) {(.*?)^}", code, re.S | re.M))
    for name in structures.keys() - set(OPAQUE):
        [text] = re.findall(rf"^\| `{name}` .*", reference, re.M) or [reference]
        members = set(re.findall(r"(\w*[a-z])[,;]", structures[name]))
        assert members and members - set(re.findall(r"`(\w+)`", text)) == set(), name
    parts = re.search(r"#define FOLDT_PARTS_.*?\n\n", code, re.S)[0]
    guide = (ROOT / "docs/monitors.md").read_text()
    for part in re.findall(r"\(\*(\w+)\)|(\w+)(?:;|, \*)", parts):
        assert f"`.{''.join(part)}" in guide


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists() and (not anchor or anchor in anchors(target)), (page, anchor)


def test_the_readme_lists_every_page():
    listed = re.findall(r"^\| \[.*\]\((docs/\w+\.md)\)", (ROOT / "README.md").read_text(), re.M)
    assert sorted(ROOT / path for path in listed) == sorted(ROOT.glob("docs/*.md"))
