"""Finds the user's own files that a grammar's Python uses: data that it opens, and Python modules.

A run can only be resumed, and an experiment's runs only compared, while these stay the same.
"""

import ast
import hashlib
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

from ..common.own_files import file_of, is_users
from ..common.text import noting_files
from ..lsys.reading.grammar import Grammar
from ..lsys.rules.program import Program
from ..lsys.rules.python_blocks import imported_modules

LARGEST_WATCHED_FILE = 50 * 2**20  # bytes; an experiment sends each such file to its workers

_opened: ContextVar[set[str] | None] = ContextVar("opened", default=None)
_written: ContextVar[set[str] | None] = ContextVar("written", default=None)


def run_python_blocks(grammar: Grammar, data_files: dict[Path, str]) -> Program:
    """Run a grammar's Python, and add the SHA-256 of each file that it uses to `data_files`."""
    with noting_files() as read, _noting_opened() as opened:
        program = Program(grammar)
        imported_modules(grammar)  # loads those that only a function imports
    known = {path.resolve() for path in [*read, *(file.path for file in grammar.files)]}
    for path in map(Path, sorted(opened | _imported(grammar))):
        with suppress(OSError, ValueError):
            is_small = path.is_file() and path.stat().st_size <= LARGEST_WATCHED_FILE
            if is_small and path.resolve() not in known and is_users(path):
                read[path] = hashlib.sha256(path.read_bytes()).hexdigest()
    data_files |= read
    return program


@contextmanager
def noting_written() -> Iterator[list[Path]]:
    """The user's files that are opened for writing within the block. They are listed at its end."""
    _install_hook()
    names: set[str] = set()
    files: list[Path] = []
    token = _written.set(names)
    try:
        yield files
    finally:
        _written.reset(token)
    # A cache is written under a passing name, so it is not among them.
    files += [path for path in map(Path, sorted(names)) if path.is_file() and is_users(path)]


def imports_users_module(grammar: Grammar) -> bool:
    """Whether it imports a Python module of the user's, or the script, once its blocks have run."""
    names = imported_modules(grammar)
    return "__main__" in names or bool(users_modules(names))


def users_modules(names: Iterable[str]) -> dict[str, Path]:
    """Those of some imported Python modules that are the user's own, each with its file."""
    files = {name: file_of(name) for name in names}
    return {name: Path(file) for name, file in files.items() if file and is_users(Path(file))}


def _imported(grammar: Grammar) -> set[str]:
    """The files of the user's modules that the grammar imports, and that those import."""
    trees: list[tuple[ast.AST, str]] = [
        (ast.Module(body.statements, []), "") for body in grammar.python
    ]
    files: set[str] = set()
    while trees:
        for name, file in users_modules(_names_imported(*trees.pop())).items():
            if str(file) not in files:
                files.add(str(file))
                with suppress(OSError, SyntaxError, ValueError):
                    package = sys.modules[name].__package__ or ""
                    trees.append((ast.parse(file.read_bytes()), package))
    return files


def _names_imported(tree: ast.AST, package: str) -> Iterator[str]:
    """Every name that could be a module which these statements import, or a package above it."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            start = []
            if isinstance(node, ast.ImportFrom):
                above = package.split(".")[: 1 - node.level or None] if node.level else []
                start = above + (node.module.split(".") if node.module else [])
            for alias in node.names:
                parts = start + alias.name.split(".")
                yield from (".".join(parts[: end + 1]) for end in range(len(parts)))


@contextmanager
def _noting_opened() -> Iterator[set[str]]:
    """Collect the name of each file that is opened for reading within the block."""
    _install_hook()
    opened: set[str] = set()
    token = _opened.set(opened)
    try:
        yield opened
    finally:
        _opened.reset(token)


@cache
def _install_hook() -> None:
    sys.addaudithook(_on_event)


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open":
        return
    name, _, flags = arguments
    opened = (_written if flags & (os.O_WRONLY | os.O_RDWR) else _opened).get()
    if opened is None or isinstance(name, int):
        return
    # What a library opens while it is imported, such as its settings, is not the model's data.
    frame: Any = sys._getframe()
    while frame and not frame.f_code.co_filename.startswith("<frozen importlib"):
        frame = frame.f_back
    if frame is None:
        opened.add(os.fsdecode(name))
