"""A checkpoint as a `.npz` file of arrays and JSON. A large stand's trees lie beside it."""

import json
import os
import shutil
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...common.errors import InputError, Place
from ...engine.light.plot import BorderForest, Plot
from ...engine.light.sky import Sky
from ...engine.tree import Look
from ..locks import is_draft, when_closed
from .checkpoint import Checkpoint, Doubt
from .packing import (
    DAMAGE,
    copies_from,
    flattened,
    packed_together,
    prefixed,
    taken_apart,
    under,
)
from .parts import MEND, StoredTrees, TreeFile, write_trees

PART_NAME = r"\.[0-9a-f]+\.trees"
"""What follows the stem of a checkpoint's name, in the names of the files of its trees."""
IN_PARTS_FROM = 20_000  # organs of a stand's trees; fewer stay in the one file


def write_checkpoint(path: Path, checkpoint: Checkpoint, *, tight: bool = False) -> list[str]:
    """Write the file whole, or not at all. Trees in a folder of drafts are moved beside it.

    `tight` is as in `write_trees`. It gives the names of the files that hold its trees.
    """
    from ..tables import atomic  # that package loads numba, which plain derivation does without

    def new_name() -> Path:
        return path.with_name(f"{path.stem}.{os.urandom(4).hex()}.trees")

    scene, states, stored = checkpoint.scene, checkpoint.states, checkpoint.stored
    is_large = "forest/plants" in checkpoint.shared and checkpoint.organs >= IN_PARTS_FROM
    if is_large and checkpoint.is_stand and not stored:
        stems = checkpoint.shared["forest/plants"].tolist()
        trees = zip(stems, scene, states or [{}] * len(scene), strict=True)
        stored = StoredTrees([write_trees(new_name(), trees, tight=tight)])
    for file in stored.files if stored else ():
        if is_draft(file.path.parent):
            when_closed(file.path, partial(file.path.replace, target := new_name()))
            file.path = target.absolute()
        elif file.path.parent.resolve() != path.parent.resolve():
            file.path = shutil.copyfile(file.path, new_name()).absolute()
    scene, states = ([], []) if stored else (scene, states)
    facts = {
        "year": checkpoint.year,
        "unit": checkpoint.unit,
        "ended": checkpoint.ended,
        "replicas": checkpoint.replicas,
        "plot": checkpoint.plot and asdict(checkpoint.plot),
        "looks": [asdict(copies.tree.look) for copies in scene],
        "states": len(checkpoint.states),
        "parts": [file.described() for file in stored.files] if stored else [],
        "tables": list(checkpoint.tables),
        "doubts": checkpoint.doubts,
        "pools": checkpoint.pools,
    }
    arrays = {"facts.json": np.frombuffer(json.dumps(facts, default=float).encode(), np.uint8)}
    arrays |= prefixed("shared/", checkpoint.shared)
    arrays |= prefixed("half_hours/", checkpoint.half_hours)
    arrays |= prefixed("scene/", packed_together([flattened(copies) for copies in scene]))
    arrays |= prefixed("states/", packed_together(states))
    if checkpoint.sky is not None:
        arrays |= prefixed("sky/", asdict(checkpoint.sky))
    for name, table in checkpoint.tables.items():
        arrays |= prefixed(f"tables/{name}/", table)
    with atomic(path) as archive:
        np.savez(archive, allow_pickle=False, **arrays)
    return [each.path.name for each in stored.files] if stored else []


def read_checkpoint(path: Path) -> Checkpoint:
    """Read a checkpoint, but not yet any files of its trees. No code is run."""
    try:
        with np.load(path, allow_pickle=False) as archive:
            arrays = dict(archive)
        facts = json.loads(arrays["facts.json"].tobytes())
        flat = taken_apart(under("scene/", arrays), len(facts["looks"]))
        checkpoint = Checkpoint(
            year=facts["year"],
            unit=facts["unit"],
            ended=facts["ended"],
            tables={name: under(f"tables/{name}/", arrays) for name in facts["tables"]},
            scene=[
                copies_from(each, Look(**look))
                for each, look in zip(flat, facts["looks"], strict=True)
            ],
            states=taken_apart(under("states/", arrays), facts["states"]),
            shared=under("shared/", arrays),
            replicas=facts["replicas"],
            plot=_plot(**facts["plot"]) if facts.get("plot") else None,
            knows_plot="plot" in facts or "stand" not in facts["tables"],
            sky=Sky(**sky) if (sky := under("sky/", arrays)) else None,
            doubts=[Doubt(*each) for each in facts.get("doubts", ())],
            half_hours=under("half_hours/", arrays),
            pools=facts.get("pools", []),
        )
        if parts := facts.get("parts"):
            stored = StoredTrees([TreeFile.beside(path, **each) for each in parts])
            checkpoint.stored, checkpoint.scene = stored, stored.scene
            checkpoint.states = stored.states if facts["states"] else ()
    except DAMAGE as error:
        raise InputError(f"the checkpoint is damaged ({error})", MEND, Place(str(path))) from None
    return checkpoint


def is_of_an_earlier_format(path: Path) -> bool:
    """Whether a checkpoint was written in format 1 or 2."""
    with suppress(*DAMAGE), np.load(path, allow_pickle=False) as archive:
        return "parts" not in json.loads(archive["facts.json"].tobytes())
    return False


def _plot(corner: list[float], border: dict[str, float] | None, **rest: Any) -> Plot:
    x, y = corner
    return Plot(corner=(x, y), border=BorderForest(**border) if border else None, **rest)
