"""Runs every example of the manual: page by page, in order, in an empty folder.

A `python` block runs in the page's one namespace and an `sh` block in bash. A block with a title
is saved under that name. A `text` block shows output or syntax. The README's two set-up commands
are marked `bash`: `.ci/run` does what they say, which a test cannot do to itself.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import lgrow

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: title="(.+?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


@pytest.mark.skipif(not shutil.which("bash"), reason="the examples are written for bash")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, here):
    command = f'set -euo pipefail\nlgrow() {{ "{sys.executable}" -m lgrow "$@"; }}\n'
    namespace = {"__name__": "example"}
    for language, title, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if title:
            Path(title).write_text(code, encoding="utf-8")
            if language == "l":
                lgrow.check(title)
        elif language == "python":
            exec(compile(code, str(page), "exec"), namespace)
        elif language == "sh":
            done = subprocess.run(
                ["bash", "-c", command + code], capture_output=True, text=True, env=os.environ
            )
            assert done.returncode == 0, f"{code}\n{done.stderr}"
        else:
            assert language == "text" or (language, page.name) == ("bash", "README.md"), code


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.+)", file.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
