"""The plants of each year, from a grammar that is grown now or from a run folder."""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..engine.tree import organ_count
from ..formats.checkpoints import Checkpoint
from ..formats.runs import RunFolder
from ..growth.library import find, shipped
from ..growth.model import Model, load_model
from ..growth.processes.launch import RunOptions, launch
from ..turtle.arguments import further_arguments, with_arguments
from ..turtle.pictures.colours import check_colouring
from ..turtle.pictures.sketch import WHOLE_UP_TO, sketched
from ..turtle.pictures.snapshot import Snapshot
from .run import snapshot_of

_SIMPLIFIED = ", simplified"


def grammar_file(source: str | Path) -> Path | None:
    """The grammar that a name stands for; None for a run folder or a tree file."""
    path = Path(source)
    if path.is_dir():
        is_grammar = str(path) in shipped() and not RunFolder(path).has_manifest
    else:
        is_grammar = path.suffix.lower() == ".l" or not (path.suffix or path.is_file())
    return find(source) if is_grammar else None


def grown_snapshots(
    grammar: Path, options: Mapping[str, Any], last_only: bool, colour_by: str | None, to_draw: bool
) -> Iterator[Snapshot]:
    """Each year or step of a grammar, from its axiom on. The options are those of `grow`."""
    model, years = load_model(grammar, options.get("parameters")), options.get("years")
    if colour_by is not None:
        check_colouring(colour_by, _colourings_of(model))
    given = (options.get(name) for name in ("weather", "weather_options", "max_modules"))
    run_options = RunOptions(options.get("seed", 0), *given)
    total = model.length(years)
    process, _ = launch(model, run_options, total)
    process.start()
    is_stand = "trees" in process.tables and not process.replicas
    for is_last in process.run_until(total):
        if is_last or not last_only:
            label = f"{process.unit} {process.year}{', dead' if process.ended else ''}"
            scene, strings = process.scene(), process.strings()
            if to_draw and is_stand and (organs := organ_count(scene)) > WHOLE_UP_TO:
                scene, strings = sketched(with_arguments(scene, strings), organs), []
                label += _SIMPLIFIED
            elif not is_last:
                scene = copy.deepcopy(scene)
            last = process.year if is_last else total
            yield _visible(
                Snapshot(process.year, last, label, scene, strings, process.sky, process.plot())
            )


def _colourings_of(model: Model) -> list[str]:
    """The modules' arguments and the species' own columns."""
    modules = (module for grammar in model.grammars.values() for module in grammar.alphabet)
    tables = (
        table for each in model.members.values() for table in each.species.own_columns.values()
    )
    of_light = (each.species.light_columns for each in model.members.values())
    listed = (*map(further_arguments, modules), *tables, *of_light)
    return [name for names in listed for name in names]


def saved_snapshots(
    path: Path, years: int | None, last_only: bool, to_draw: bool
) -> Iterator[Snapshot]:
    """Each year of a run folder that has a checkpoint, up to `years`."""
    folder = RunFolder(path)
    folder.read_manifest()
    last = folder.read_last() if years is None else folder.read_year(years)
    for year in [] if last_only else [year for year in folder.checkpoints() if year < last.year]:
        yield _saved(folder.read_year(year), last.year, to_draw)
    yield _saved(last, last.year, to_draw)


def _saved(checkpoint: Checkpoint, total: int, to_draw: bool) -> Snapshot:
    if to_draw and checkpoint.is_stand and checkpoint.organs > WHOLE_UP_TO:
        sketch = snapshot_of(checkpoint, to_draw=True)
        return replace(sketch, total=total, label=sketch.label + _SIMPLIFIED)
    bare = snapshot_of(replace(checkpoint, scene=[], live_strings=[]))
    scene, strings = list(checkpoint.scene), list(checkpoint.strings)
    return _visible(replace(bare, scene=scene, strings=strings, total=total))


def _visible(whole: Snapshot) -> Snapshot:
    """Without the trees that stand nowhere, and with their modules' arguments as columns."""
    shown = [index for index, copies in enumerate(whole.scene) if len(copies.transforms)]
    strings = [whole.strings[index] if index < len(whole.strings) else None for index in shown]
    scene = with_arguments([whole.scene[index] for index in shown], strings)
    return replace(whole, scene=scene, strings=strings)
