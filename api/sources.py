"""What can be viewed, drawn or exported, and the files that the result may go to."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypedDict, runtime_checkable

from ..common.errors import InputError, Place

if TYPE_CHECKING:
    from ..engine.tree import Copies
    from ..formats.weather import WeatherOptions
    from ..turtle.pictures.snapshot import Snapshot

File = str | os.PathLike[str]


@runtime_checkable
class Grown(Protocol):
    """A result that holds its trees, as that of `lgrow.grow` does."""

    @property
    def scene(self) -> "list[Copies]": ...


class SourceOptions(TypedDict, total=False):
    """How a grammar is grown, as by `grow`, or how a tree file is read, as by `read_tree`."""

    years: int | None
    seed: int
    parameters: Mapping[str, Any] | None
    weather: str | Path | None
    weather_options: "WeatherOptions | None"
    max_modules: int | None
    leaf_area: float | None
    leaf_size: float
    length_unit: str | None
    diameter_unit: str | None


TREE_OPTIONS = ("leaf_area", "leaf_size", "length_unit", "diameter_unit")
_FOR_GRAMMARS = tuple(name for name in SourceOptions.__annotations__ if name not in TREE_OPTIONS)


def grammar_of(source: File, options: SourceOptions) -> Path | None:
    """The grammar that a source names; None for a run folder or a tree file."""
    from .snapshots import grammar_file

    if not isinstance(source, str | os.PathLike):
        mend = "Give the name of a grammar, a run folder or a tree file."
        raise InputError(f"cannot show a {type(source).__name__}", mend)
    path = Path(source)
    if grammar := grammar_file(path):
        _only(options, _FOR_GRAMMARS, "a grammar")
    elif path.is_dir():
        _only(options, ("years",), "a run that has been grown already")
    elif path.exists():
        _only(options, TREE_OPTIONS, "a tree file")
    else:
        raise InputError("there is no such file or folder", "Check the name.", Place(str(path)))
    return grammar


def history(
    source: File | Grown,
    options: SourceOptions,
    last_only: bool = False,
    colour_by: str | None = None,
    *,
    to_draw: bool = False,
) -> "Iterator[Snapshot]":
    """Every year or step that is known of a source.

    A grammar that could never be coloured by `colour_by` is refused before it grows. If the trees
    are only `to_draw`, a very large stand is given as a sketch.
    """
    from ..engine.tree import Copies, Tree
    from ..turtle.pictures.snapshot import Snapshot
    from .run import Run, snapshot_of
    from .snapshots import grown_snapshots, saved_snapshots

    if isinstance(source, Tree | Grown):
        _only(options, ("years",) * isinstance(source, Run), "a tree that has been grown already")
        if isinstance(source, Run):
            run = source if (years := options.get("years")) is None else source.at(years)
            return iter([replace(snapshot_of(run, to_draw=to_draw), number=0, total=0, label="")])
        scene = [Copies(source)] if isinstance(source, Tree) else source.scene
        return iter([Snapshot(0, 0, "", scene, sky=getattr(source, "sky", None))])
    grammar, path = grammar_of(source, options), Path(source)
    if grammar:
        return grown_snapshots(grammar, options, last_only, colour_by, to_draw)
    if path.is_dir():
        return saved_snapshots(path, options.get("years"), last_only, to_draw)
    from ..formats.trees import read_tree

    given: dict[str, Any] = {name: value for name, value in options.items() if name in TREE_OPTIONS}
    tree = read_tree(path, **given)
    return iter([Snapshot(0, 0, "", [Copies(tree)])])


def last_snapshot(
    source: File | Grown,
    options: SourceOptions,
    colour_by: str | None = None,
    *,
    to_draw: bool = False,
) -> "Snapshot":
    """The last of `history`. With `colour_by`, it is sure to have that colouring."""
    from ..turtle.pictures.colours import check_colouring, own_colourings

    *_, last = history(source, options, True, colour_by, to_draw=to_draw)
    if colour_by is not None:
        check_colouring(colour_by, own_colourings(last.scene))
    return last


def check_target(file: File, suffixes: tuple[str, ...]) -> str:
    """The file's suffix. A file that could not be written is refused before anything is grown."""
    from ..formats.tables import check_writable

    path, place = Path(file), Place(str(file))
    if path.suffix.lower() not in suffixes:
        choice = " or ".join(filter(None, [", ".join(suffixes[:-1]), suffixes[-1]]))
        mend = f"End the name in {choice}."
        raise InputError("the name does not say which format to write", mend, place)
    check_writable(path)
    return path.suffix.lower()


def _only(options: SourceOptions, allowed: tuple[str, ...], kind: str) -> None:
    """An option that would have no effect is a mistake."""
    for name, value in options.items():
        if name not in SourceOptions.__annotations__:
            raise TypeError(f"unexpected keyword argument {name!r}")
        if value and name not in allowed and name != "leaf_size":
            raise InputError(f"{name} cannot be chosen for {kind}", "Leave that option out.")
