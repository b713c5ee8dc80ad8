"""The examples of the manual work as printed."""

import os
import re
import subprocess

import pytest
from support import BUILD, EXAMPLES, FOLDT, ROOT, hosts_libfoldt, write

PAGES = [
    pytest.param(page, marks=[hosts_libfoldt] * (page.name in ("library.md", "prolog.md")))
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if "```console" in page.read_text()
]


def pattern(expected):
    return ".*".join(re.escape(part.strip()) for part in expected.split("..."))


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
            ).stdout
            assert re.fullmatch(pattern(expected), shown.strip(), re.S), f"$ {line}\n{shown}"


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), (page, target)
