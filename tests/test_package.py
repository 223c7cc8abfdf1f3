import ast
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import lgrow
import lgrow.parts

ROOT = Path(__file__).parents[1]
# Each layer may import itself and those that it is given here.
BELOW = {
    "common": set(),
    "lsys": {"common"},
    "engine": {"common"},
    "turtle": {"common", "lsys", "engine"},
    "formats": {"common", "lsys", "engine", "turtle"},
    "growth": {"common", "lsys", "engine", "turtle", "formats"},
    "cli": {"common", "lsys", "engine", "turtle", "formats", "growth"},
}


def sources(*layers):
    return [path for layer in layers for path in (ROOT / layer).rglob("*.py")]


@pytest.mark.parametrize("layer", BELOW)
def test_imports_point_one_way(layer):
    for path in sources(layer):
        package = path.relative_to(ROOT).parts[:-1]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level > len(package):
                target = (node.module or node.names[0].name).split(".")[0]
                assert target in BELOW[layer] | {layer}, f"{path} imports {target}"
            if isinstance(node, ast.ImportFrom) and not node.level:
                assert not node.module.startswith("lgrow"), f"{path} has an absolute import"


def test_no_code_knows_a_species():
    for path in sources(*BELOW):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            names = [getattr(node, field, None) for field in ("id", "name", "attr", "arg", "value")]
            for name in (each for each in names if isinstance(each, str) and " " not in each):
                assert not re.search(r"poplar|maple|bearberry|(?<![a-z])pine", name.lower()), path


def test_the_public_names_are_there():
    for module in (lgrow, lgrow.parts):
        assert all(getattr(module, name).__doc__ for name in module.__all__)
    assert set(lgrow._HOMES) < set(lgrow.__all__)


def test_the_wheel_holds_every_file_and_runs_by_itself(tmp_path):
    left_out = shutil.ignore_patterns(
        ".*", "__pycache__", "*.egg-info", "build", "runs", "tests", "docs"
    )
    checkout = Path(shutil.copytree(ROOT, tmp_path / "checkout", ignore=left_out))
    needed = {
        f"lgrow/{path.relative_to(checkout).as_posix()}"
        for pattern in (
            "*.py",
            "py.typed",
            *(f"{folder}/**/*.*" for folder in [*BELOW, "grammars"]),
        )
        for path in checkout.glob(pattern)
    }
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, checkout]
    subprocess.run(build, check=True, capture_output=True, cwd=tmp_path)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if name.startswith("lgrow/")} == needed
        wheel.extractall(tmp_path / "site")
    script = "import lgrow; print(lgrow.__file__, len(lgrow.check('pine_stand').parameters))"
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    done = subprocess.run(
        [sys.executable, "-c", script],
        env=environment,
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.stdout.startswith(str(tmp_path / "site")), done.stderr
