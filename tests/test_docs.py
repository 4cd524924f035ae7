"""The manual's examples run, its links lead somewhere, and its generated page is current."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from harness import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|python|make|console checked)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name
)
def test_the_examples(page, tmp_path):
    shutil.copytree(ROOT / "sample_data", tmp_path / "sample_data")
    environment = {**os.environ, "PATH": os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]}

    def output(*command, text=None):
        done = subprocess.run(
            command,
            cwd=tmp_path,
            env=environment,
            input=text or "",
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        assert done.returncode == 0, done.stdout
        return done.stdout

    for kind, code in BLOCK.findall(page.read_text()):
        if kind == "console checked":
            for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", code, re.MULTILINE):
                assert output("bash", "-o", "pipefail", "-c", command) == shown
        elif kind == "make":
            output("make", "-f", "-", text=code)
        else:
            output(
                *([sys.executable, "-W", "error"] if kind == "python" else ["bash", "-eo", "pipefail"]),
                "-c",
                code,
            )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links(page):
    assert page.name == "README.md" or f"(docs/{page.name})" in (ROOT / "README.md").read_text()
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]


def test_the_command_reference_is_current():
    written = subprocess.run(
        [sys.executable, ROOT / "scripts/command_reference.py"], capture_output=True, check=True
    )
    assert written.stdout == (ROOT / "docs/commands.md").read_bytes(), "run make docs"
