"""The manual's commands and code run, and its links lead somewhere.

Each page's `sh` and `python` blocks run in order in an empty folder. What needs a board, a second terminal or
minutes is in `text` blocks; the options of the holodish commands in those must at least exist.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from holodish._cli.main import COMMANDS

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
ENVIRONMENT = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
# CI itself runs these, from the checkout.
SET_UP = re.compile(r"^(make|pip|source) .*$", re.MULTILINE)


def blocks(page, *languages):
    found = re.findall(r"^```(\w+)\n(.*?)^```$", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)
    return [(language, code) for language, code in found if language in languages]


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "sh", "python")], ids=lambda page: page.name
)
def test_the_examples_run(page, tmp_path):
    for language, code in blocks(page, "sh", "python"):
        if language == "python" and "zmq.SUB" in code:
            continue  # It needs a publisher, and the stream's own tests give it one.
        command = ["bash", "-euc", SET_UP.sub("", code)] if language == "sh" else [sys.executable, "-c", code]
        done = subprocess.run(
            command, cwd=tmp_path, env=ENVIRONMENT, capture_output=True, text=True, timeout=400
        )
        assert done.returncode == 0, f"{code}\n{done.stdout}{done.stderr}"


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_is_shown_with_options_that_exist(command):
    lines = [
        line
        for page in PAGES
        for _, code in blocks(page, "sh", "text")
        for line in re.findall(rf"holodish {command}\b([^#|\n]*)", code.replace("\\\n", " "))
    ]
    assert lines
    known = set()
    for words in {(), *((word,) for line in lines for word in re.findall(r"^ (pll|range)\b", line))}:
        known |= set(
            re.findall(
                r"--[\w-]+",
                subprocess.check_output(["holodish", command, *words, "--help"], env=ENVIRONMENT, text=True),
            )
        )
    assert {option for line in lines for option in re.findall(r"--[\w-]+", line)} <= known


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)$", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
