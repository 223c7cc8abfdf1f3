"""Runs every example of the manual: page by page, in order, in an empty folder.

A `python` block runs in the page's one namespace and an `sh` block in bash. A block with a title
is saved under that name. An `output` block must be the end of what the last `sh` block printed, and
a block marked `from="FILE"` must be part of that file. A `text` block is not checked. Nor are the
set-up commands, marked `bash`: `.ci/run` does what they say, which a test cannot do to itself.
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
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
QUICK = ("README", "tutorial", "language", "turtle", "extending", "physiology")
BLOCK = re.compile(
    r'^```(\w*)(?: title="(.+?)")?(?: from="(.+?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL
)


@pytest.mark.rendered
@pytest.mark.skipif(not shutil.which("bash"), reason="the examples are written for bash")
@pytest.mark.parametrize(
    "page",
    [page if page.stem in QUICK else pytest.param(page, marks=pytest.mark.slow) for page in PAGES],
    ids=lambda page: page.name,
)
def test_examples_run(page, here):
    command = f'set -euo pipefail\nlgrow() {{ "{sys.executable}" -m lgrow "$@"; }}\n'
    namespace = {"__name__": "example"}
    for language, title, source, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if title:
            Path(title).write_text(code, encoding="utf-8")
            if language == "l":
                lgrow.check(title)
        elif source:
            assert " ".join(code.split()) in " ".join((ROOT / source).read_text("utf-8").split())
        elif language == "python":
            exec(compile(code, str(page), "exec"), namespace)
        elif language == "sh":
            done = subprocess.run(
                ["bash", "-c", command + code], capture_output=True, text=True, env=os.environ
            )
            assert done.returncode == 0, f"{code}\n{done.stderr}"
        elif language == "output":
            assert done.stdout.endswith(code)
        else:
            assert language == "text" or (language, page.parent) == ("bash", ROOT), code


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.+)", file.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_guides_for_contributors_name_code_that_exists():
    text = "".join(
        (ROOT / name).read_text("utf-8") for name in ("CONTRIBUTING.md", "docs/design.md")
    )
    for file, name in re.findall(r"`(\w+/[\w/]+\.\w+)`(?:: `(\w+)`)?", text):
        assert name in (ROOT / file).read_text("utf-8"), file


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[2:] if f"docs/{page.name}" not in readme] == []
