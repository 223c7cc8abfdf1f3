"""The edge of a stand whose folder is of format 1, which saved only the grammar's text.

Opening a folder never runs its grammar. So the edge is known only where the text says it plainly.
"""

import ast
import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..engine.light.plot import Plot
from ..engine.stands import HECTARE, Crown, with_edge
from .checkpoints import Checkpoint

_DEFAULTS = {"edge": "open", "border_extinction": 0.14}  # those of a Stand in format 1
_LONGEST_CALL = 4000  # characters


def with_recovered_plot(
    checkpoint: Checkpoint, text: str, parameters: Mapping[str, Any]
) -> Checkpoint:
    """The checkpoint with its `plot`, if the text of the run's grammars and its tables tell it."""
    settings = _stand_settings(text, parameters)
    if settings and settings["edge"] == "open":
        return replace(checkpoint, knows_plot=True)
    if not settings or "read_stem_map" in text or not (plot := _laid_out(checkpoint)):
        return checkpoint
    living = [
        (Crown.of(copies.tree), len(copies.transforms))
        for copies, state in zip(checkpoint.scene, checkpoint.states, strict=False)
        if not str(state["plant/death"])
    ]
    if len(checkpoint.states) < len(checkpoint.scene):  # a run that cannot be resumed
        living = [(Crown.of(copies.tree), len(copies.transforms)) for copies in checkpoint.scene]
    around = with_edge(plot, settings["edge"], settings["border_extinction"], living)
    return replace(checkpoint, plot=around, knows_plot=True)


def _stand_settings(text: str, parameters: Mapping[str, Any]) -> dict[str, Any] | None:
    """The edge and border extinction of the only `Stand(...)`, if they are values or parameters."""
    starts = [match.start() for match in re.finditer(r"\bStand\s*\(", text)]
    if len(starts) != 1 or not (found := _call_at(text[starts[0] :][:_LONGEST_CALL])):
        return None
    source, call = found
    elsewhere = re.sub(r"\bparameter\s+\w+", "", text.replace(source, ""))
    given = {keyword.arg: keyword.value for keyword in call.keywords}
    if None in given or re.search(rf"\b({'|'.join(_DEFAULTS)})\s*=(?!=)", elsewhere):
        return None
    settings: dict[str, Any] = dict(_DEFAULTS)
    for name in settings.keys() & given.keys():
        match given[name]:
            case ast.Constant(value):
                settings[name] = value
            case ast.Name(parameter) if parameter in parameters:
                settings[name] = parameters[parameter]
            case _:
                return None
    return settings


def _call_at(text: str) -> tuple[str, ast.Call] | None:
    """The Python call that a text starts with, as text and parsed."""
    for end in re.finditer(r"\)", text):
        with suppress(SyntaxError, ValueError):
            call = ast.parse(source := text[: end.end()], mode="eval").body
            return (source, call) if isinstance(call, ast.Call) else None
    return None


def _laid_out(checkpoint: Checkpoint) -> Plot | None:
    """The plot of `Scatter` or of `Rows` that fits the stems' places and the stand's density."""
    trees, density = checkpoint.tables["trees"], checkpoint.tables["stand"]["stems_per_ha"]
    if not (len(density) and density[0]):
        return None
    first_year = trees["year"] == trees["year"][0]
    area = HECTARE * trees["alive"][first_year].sum() / density[0]
    stems = checkpoint.shared.get("forest/positions")
    if stems is None:
        stems = np.column_stack([trees["x"], trees["y"]])[first_year]
    # Scatter has its first stem in the middle, and Rows leave the same margin on opposite sides.
    for width, depth in (2 * stems[0], stems.min(axis=0) + stems.max(axis=0)):
        if math.isclose(width * depth, area):
            return Plot(float(width), float(depth))
    return None
