"""The shape of the source: which way imports point, how full folders are, and names used once."""

import ast
import graphlib
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# From the top down. A module may import from its own line and from the lines below it.
ORDER = [
    "__main__",
    "cli",
    "commands",
    "__init__",
    "parts",
    "experiments",
    "api",
    "growth/processes",
    "growth/stands",
    "growth",
    "formats",
    "turtle/preview",
    "turtle/pictures",
    "turtle",
    "lsys/factorisation",
    "lsys/derivation",
    "lsys/passes",
    "lsys/compiler",
    "lsys/rules",
    "lsys/purity",
    "lsys/reading",
    "lsys/strings",
    "lsys",
    "engine",
    "common",
]
FOLDERS = {place.split("/")[0] for place in ORDER}
SOURCES = {
    path.relative_to(ROOT).with_suffix("").as_posix(): ast.parse(path.read_text(encoding="utf-8"))
    for top in FOLDERS
    for path in [*ROOT.glob(f"{top}.py"), *ROOT.glob(f"{top}/**/*.py")]
}


def place_of(module):
    return max((each for each in ORDER if f"{module}/".startswith(f"{each}/")), key=len)


def imports_of(module):
    """Every module of lgrow that it names, wherever the import statement stands."""
    found = set()
    for node in ast.walk(SOURCES[module]):
        if isinstance(node, ast.Import):
            assert not any(each.name.startswith("lgrow") for each in node.names), module
        if isinstance(node, ast.ImportFrom) and not node.level:
            assert not node.module.startswith("lgrow"), f"{module} has an absolute import"
        elif isinstance(node, ast.ImportFrom):
            base = module.split("/")[: -node.level] + (node.module or "").split(".")
            for name in node.names:
                guesses = (
                    [*base, name.name],
                    [*base, name.name, "__init__"],
                    base,
                    [*base, "__init__"],
                )
                paths = ("/".join(filter(None, guess)) for guess in guesses)
                found.add(next(path for path in paths if path in SOURCES))
    return found - {module}


def test_imports_point_down():
    upwards = [
        f"{module} imports {target}"
        for module in SOURCES
        for target in imports_of(module)
        if ORDER.index(place_of(target)) < ORDER.index(place_of(module))
    ]
    assert upwards == []


def test_the_language_and_the_engine_know_nothing_of_each_other():
    for module in (each for each in SOURCES if each.startswith("lsys/")):
        assert not any(target.startswith("engine/") for target in imports_of(module)), module


def test_there_is_no_import_circle():
    try:
        graphlib.TopologicalSorter({module: imports_of(module) for module in SOURCES}).prepare()
    except graphlib.CycleError as error:
        pytest.fail(" imports ".join(reversed(error.args[1])))


def test_no_folder_has_more_than_20_modules():
    sizes = Counter(module.rpartition("/")[0] for module in SOURCES)
    assert {folder: size for folder, size in sizes.items() if size > 20} == {}


def test_no_class_name_is_used_twice():
    nodes = (node for tree in SOURCES.values() for node in ast.walk(tree))
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
