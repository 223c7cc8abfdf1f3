"""The state of a run after a year, as one `.npz` file of arrays and JSON."""

import json
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..common.errors import InputError, Place
from ..engine.columns import Organs
from ..engine.light.plot import BorderForest, Plot
from ..engine.light.sky import Sky
from ..engine.timber.history import StemHistory
from ..engine.tree import Buds, Copies, Leaves, Look, Segments, Tree
from ..lsys.rules.saving import saved_string
from ..lsys.strings.string import String
from ..turtle.arguments import with_arguments
from ..turtle.pictures.snapshot import portable

Arrays = dict[str, NDArray[Any]]

_DAMAGE = (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, RuntimeError)
_TABLES: dict[str, type[Organs]] = {"segments": Segments, "buds": Buds, "leaves": Leaves}


class Doubt(NamedTuple):
    """A warning that is kept with a run."""

    kind: str
    amount: float
    """Larger is worse. Of each kind, a run keeps the first doubt and the worst."""
    message: str


@dataclass(eq=False)
class Checkpoint:
    """All that is needed to show a run as it stood, and to go on with it."""

    year: int
    unit: str
    """What `year` counts: "year", "step" or "cycle"."""
    ended: str | None
    """Why nothing more will grow, if that is so."""
    tables: dict[str, Arrays]
    """The run's tables so far, such as "summary"."""
    scene: list[Copies]
    states: list[Arrays] = field(default_factory=list)
    """For each tree of the scene: its string, its variables and its stores of carbon."""
    shared: Arrays = field(default_factory=dict)
    """State that belongs to no one tree."""
    replicas: bool = False
    """Whether further copies of a tree are its stand-ins, rather than parts of one plant."""
    sky: Sky | None = None
    """A year's radiation, at a site without weather."""
    doubts: list[Doubt] = field(default_factory=list)
    plot: Plot | None = None
    """What lies beyond a stand's edge; None in the open."""
    knows_plot: bool = True
    """False for a stand of format 1, which did not save its edge."""
    pools: list[str] = field(default_factory=list)
    """The tables' columns that show the grammar's pools of carbon."""
    half_hours: Arrays = field(default_factory=dict)
    """The table of this year's fluxes; empty if the model has none."""
    live_strings: list[String | None] | None = None
    """`strings`, where the checkpoint has not been read from a file."""

    def __getstate__(self) -> dict[str, object]:
        portables = [portable(string) for string in self.strings]
        return vars(self) | {"live_strings": portables, "strings": portables}

    @cached_property
    def strings(self) -> list[String | None]:
        """The string behind each tree of the scene; None where it has not been saved."""
        if self.live_strings is not None:
            return self.live_strings
        saved: list[String | None] = [saved_string(state) for state in self.states]
        return [*saved, *saved[-1:] * (len(self.scene) - len(saved))] or [None] * len(self.scene)

    @property
    def warnings(self) -> list[str]:
        return [doubt.message for doubt in self.doubts]

    @cached_property
    def visible(self) -> list[Copies]:
        """The trees that stand somewhere, with their modules' arguments among their columns."""
        scene = with_arguments(self.scene, self.strings)
        return [copies for copies in scene if len(copies.transforms)]

    @property
    def grown(self) -> list[Copies]:
        """`visible` without stand-ins."""
        if not self.replicas:
            return self.visible
        return [Copies(copies.tree, copies.transforms[:1]) for copies in self.visible[:1]]


def write_checkpoint(path: Path, checkpoint: Checkpoint) -> None:
    """Write the file whole, or not at all."""
    from .tables import atomic  # that package loads numba, which plain derivation does without

    facts = {
        "year": checkpoint.year,
        "unit": checkpoint.unit,
        "ended": checkpoint.ended,
        "replicas": checkpoint.replicas,
        "plot": checkpoint.plot and asdict(checkpoint.plot),
        "looks": [asdict(copies.tree.look) for copies in checkpoint.scene],
        "states": len(checkpoint.states),
        "tables": list(checkpoint.tables),
        "doubts": checkpoint.doubts,
        "pools": checkpoint.pools,
    }
    arrays = {"facts.json": np.frombuffer(json.dumps(facts, default=float).encode(), np.uint8)}
    arrays |= _prefixed("shared/", checkpoint.shared)
    arrays |= _prefixed("half_hours/", checkpoint.half_hours)
    arrays |= _prefixed("scene/", _pack([_flatten(copies) for copies in checkpoint.scene]))
    arrays |= _prefixed("states/", _pack(checkpoint.states))
    if checkpoint.sky is not None:
        arrays |= _prefixed("sky/", asdict(checkpoint.sky))
    for name, table in checkpoint.tables.items():
        arrays |= _prefixed(f"tables/{name}/", table)
    with atomic(path) as file:
        np.savez(file, allow_pickle=False, **arrays)


def read_checkpoint(path: Path) -> Checkpoint:
    """Read a checkpoint. No code is run."""
    try:
        with np.load(path, allow_pickle=False) as archive:
            arrays = dict(archive)
        facts = json.loads(arrays["facts.json"].tobytes())
        flat = _unpack(under("scene/", arrays), len(facts["looks"]))
        return Checkpoint(
            year=facts["year"],
            unit=facts["unit"],
            ended=facts["ended"],
            tables={name: under(f"tables/{name}/", arrays) for name in facts["tables"]},
            scene=[
                _copies(each, Look(**look)) for each, look in zip(flat, facts["looks"], strict=True)
            ],
            states=_unpack(under("states/", arrays), facts["states"]),
            shared=under("shared/", arrays),
            replicas=facts["replicas"],
            plot=_plot(**facts["plot"]) if facts.get("plot") else None,
            knows_plot="plot" in facts or "stand" not in facts["tables"],
            sky=Sky(**sky) if (sky := under("sky/", arrays)) else None,
            doubts=[Doubt(*each) for each in facts.get("doubts", ())],
            half_hours=under("half_hours/", arrays),
            pools=facts.get("pools", []),
        )
    except _DAMAGE as error:
        mend = "Copy the file again, or have that year grown again with --resume."
        raise InputError(f"the checkpoint is damaged ({error})", mend, Place(str(path))) from None


def _plot(corner: list[float], border: dict[str, float] | None, **rest: Any) -> Plot:
    x, y = corner
    return Plot(corner=(x, y), border=BorderForest(**border) if border else None, **rest)


def _flatten(copies: Copies) -> Arrays:
    flat = {"transforms": copies.transforms}
    for name in _TABLES:
        flat |= _prefixed(f"{name}/", getattr(copies.tree, name).columns())
        flat |= _prefixed(f"own/{name}/", getattr(copies.tree, name).own)
    if copies.tree.history:
        flat |= _prefixed("history/", copies.tree.history.columns())
    return flat


def _copies(flat: Arrays, look: Look) -> Copies:
    flat.setdefault("segments/opaque", np.asarray(flat["segments/birth_foliage"].any()))  # format 1
    # `new` fills in any column that a later version of lgrow has added.
    tables: dict[str, Any] = {
        name: table.new(
            len(flat[f"{name}/id"]), **under(f"{name}/", flat), own=under(f"own/{name}/", flat)
        )
        for name, table in _TABLES.items()
    }
    history = StemHistory.of(under("history/", flat)) if "history/newest" in flat else None
    return Copies(Tree(**tables, look=look, history=history), flat["transforms"])


def _pack(records: Sequence[Arrays]) -> Arrays:
    """Join the like arrays of many trees, for an archive of thousands of members is slow.

    `NAME#k` holds the values of the k-th kind (type and shape) of array called NAME. `NAME#k#rows`
    says how many rows each record has of it: -1 for no such array, -2 for one without dimensions.
    """
    kinds: dict[str, dict[tuple[str, tuple[int, ...]], dict[int, NDArray[Any]]]] = {}
    for number, record in enumerate(records):
        for name, array in record.items():
            kind = (array.dtype.str, array.shape[1:])
            kinds.setdefault(name, {}).setdefault(kind, {})[number] = array
    packed = {}
    for name, by_kind in kinds.items():
        for k, arrays in enumerate(by_kind.values()):
            rows = np.full(len(records), -1)
            rows[list(arrays)] = [len(array) if array.ndim else -2 for array in arrays.values()]
            parts = [np.atleast_1d(array) for array in arrays.values()]
            packed[f"{name}#{k}"] = parts[0] if len(parts) == 1 else np.concatenate(parts)
            packed[f"{name}#{k}#rows"] = rows
    return packed


def _unpack(packed: Arrays, count: int) -> list[Arrays]:
    records: list[Arrays] = [{} for _ in range(count)]
    for key, values in packed.items():
        if key.endswith("#rows"):
            continue
        name, start = key.rpartition("#")[0], 0
        for record, rows in zip(records, packed[f"{key}#rows"].tolist(), strict=True):
            if rows != -1:
                end = start + (1 if rows == -2 else rows)
                record[name] = values[start:end].reshape(()) if rows == -2 else values[start:end]
                start = end
    return records


def _prefixed(prefix: str, arrays: Mapping[str, NDArray[Any]]) -> Arrays:
    return {prefix + name: array for name, array in arrays.items()}


def under(prefix: str, arrays: Arrays) -> Arrays:
    """The arrays whose names start with a prefix, named without it."""
    return {name.removeprefix(prefix): a for name, a in arrays.items() if name.startswith(prefix)}
