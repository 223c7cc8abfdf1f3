"""Tables of segments and of leaves, read as the cylinders and ellipses that light works on."""

import difflib
from pathlib import Path

import numpy as np

from ..common.arrays import Floats
from ..common.errors import InputError, Place, warn
from ..engine.light.extinction import Extinction
from ..engine.light.organs import Cylinders, Ellipses
from .curves import read_curve
from .tables import Table, open_source, parse_table, read_table
from .tables.reader import merit_of

SEGMENT_COLUMNS = ("x", "y", "z", "dx", "dy", "dz", "length", "radius")
LEAF_COLUMNS = ("x", "y", "z", "nx", "ny", "nz", "ax", "ay", "az", "semi_major", "semi_minor")
NEEDLE_COLUMNS = ("foliage_radius", "foliage_area")
RUN_TABLES = ("segments.csv", "leaves.csv")

# A leaf's optics where its table gives none: those of LIGNUM's broadleaved trees.
FILLING = 0.8
TRANSMITTANCE = 0.06

FARTHEST = 1e9  # m; beyond this, positions are too coarse for leaves and needles
_NAMES = SEGMENT_COLUMNS + LEAF_COLUMNS + NEEDLE_COLUMNS
_TELLING = 6  # of those names; scanners' tables of cylinders share a few
_OTHER_UNITS = frozenset(["mm", "cm", "dm", "km", "in", "ft", "mm2", "cm2", "dm2", "%"])


def read_organ_table(path: str | Path) -> Table:
    return read_table(path, _NAMES)


def organ_table_in(path: str | Path) -> Table | None:
    """The file's table if its header is nearly that of organs; None for any other file."""
    merit = merit_of(_NAMES)
    source = open_source(path, merit)
    return parse_table(source, _NAMES) if merit(source) >= _TELLING else None


def run_tables(folder: Path) -> list[Path]:
    """The tables of organs in a run's folder: segments first, then leaves."""
    found = [folder / name for name in RUN_TABLES if (folder / name).is_file()]
    if not found:
        raise InputError(
            f"this folder has neither {' nor '.join(RUN_TABLES)}",
            "Give the folder of a finished run, or a table of organs.",
            Place(str(folder)),
        )
    return found


def holds_leaves(table: Table) -> bool:
    return table.find("semi_major", "semi_minor", "nx") is not None


def holds_segments(table: Table) -> bool:
    return table.find("dx", "dy", "dz", *NEEDLE_COLUMNS) is not None


def read_organs(table: Table) -> Cylinders | Ellipses:
    """A table's rows, in order. Its columns tell which kind it holds; others are ignored."""
    if holds_leaves(table) == holds_segments(table):
        raise InputError(
            "this is not a table of segments or a table of leaves",
            f"Segments need the columns {', '.join(SEGMENT_COLUMNS + NEEDLE_COLUMNS)}.\n"
            f"Leaves, in a table of their own, need {', '.join(LEAF_COLUMNS)}.",
            table.place(),
        )
    return _leaves(table) if holds_leaves(table) else _segments(table)


def read_extinction(path: str | Path) -> Extinction:
    """K of needle shoots, from two columns: the angle in radians, and K."""
    curve = read_curve(path)
    if curve.x.max() > np.pi or curve.y.min() < 0:
        raise InputError(
            "an extinction curve needs angles from 0 to π/2 and values of 0 or more",
            "Give the angles in radians, not degrees.",
            Place(str(path)),
        )
    return Extinction.of(curve)


def read_directions(table: Table, prefix: str) -> Floats:
    """The columns `prefix` + x, y and z, scaled to unit vectors."""
    vectors = _vectors(table, prefix)
    norms = np.linalg.norm(vectors, axis=1)
    table.refuse(
        norms == 0,
        f"{prefix}z",
        f"leaves the direction {prefix}x, {prefix}y, {prefix}z without a length",
        "Give a vector that is not zero.",
    )
    return np.asarray(vectors / np.where(np.abs(norms - 1) < 1e-15, 1, norms)[:, None])


def _segments(table: Table) -> Cylinders:
    base, axis = _vectors(table, ""), read_directions(table, "d")
    length, radius = _sizes(table, "length"), _sizes(table, "radius")
    area, foliage_radius = np.zeros(len(table)), radius
    if table.find(*NEEDLE_COLUMNS):
        area = _sizes(table, "foliage_area", blank=0)
        foliage_radius = np.where(area > 0, _sizes(table, "foliage_radius", blank=0), radius)
        table.refuse(
            (area > 0) & ((foliage_radius < radius) | (foliage_radius == 0)),
            "foliage_radius",
            "leaves no room for the segment's needles",
            "Measure it from the axis, so that it includes the radius of the wood.",
        )
    opaque = _optional(table, "opaque", 1)
    if table.has("opaque"):
        mend = "Write 1 for wood that casts shade and 0 for wood that does not."
        table.refuse((opaque != 0) & (opaque != 1), "opaque", "is neither 0 nor 1", mend)
    return Cylinders(
        centre=base + axis * (length[:, None] / 2),
        axis=axis,
        length=length,
        radius=radius,
        foliage_radius=foliage_radius,
        foliage_area=area,
        opaque=(opaque == 1) & (area == 0),
        curve=np.zeros(len(table), np.int64),
    )


def _leaves(table: Table) -> Ellipses:
    centre = _vectors(table, "")
    normal, major_axis = read_directions(table, "n"), read_directions(table, "a")
    tilt = np.sum(normal * major_axis, axis=1)
    table.refuse(
        np.abs(tilt) > 0.99,
        "az",
        "puts the major axis along the leaf's normal",
        "ax, ay, az must lie in the plane of the blade.",
    )
    if np.any(askew := np.abs(tilt) > 0.05):  # more than rounding to two decimals explains
        warn(
            f"the major axis is out of the leaf's plane in {askew.sum()} of the rows",
            "It was turned into the plane, and the normal was kept.",
            table.place(int(askew.argmax())),
        )
    major_axis = major_axis - tilt[:, None] * normal
    return Ellipses(
        centre=centre,
        normal=normal,
        major_axis=major_axis / np.linalg.norm(major_axis, axis=1, keepdims=True),
        semi_major=_sizes(table, "semi_major"),
        semi_minor=_sizes(table, "semi_minor"),
        filling=_shares(table, "filling", FILLING),
        transmittance=_shares(table, "transmittance", TRANSMITTANCE),
    )


def _numbers(table: Table, name: str, blank: float | None = None) -> Floats:
    for note in table.notes(name):
        unit = note.strip(" ()[]").lower().replace("²", "2").replace("^", "")
        if unit in _OTHER_UNITS:
            mend = "Give lengths in m, areas in m² and shares from 0 to 1."
            raise InputError(f"{name} is in {note}", mend, table.place())
    values = table.numbers(name, blank)
    table.refuse(np.abs(values) > FARTHEST, name, "is too large", "Lengths are in m.")
    return values


def _vectors(table: Table, prefix: str) -> Floats:
    return np.column_stack([_numbers(table, prefix + axis) for axis in "xyz"])


def _sizes(table: Table, name: str, blank: float | None = None) -> Floats:
    values = _numbers(table, name, blank)
    table.refuse(values < 0, name, "is negative", "Give a size of 0 or more.")
    return values


def _shares(table: Table, name: str, default: float) -> Floats:
    values = _optional(table, name, default)
    if table.has(name):
        outside = (values < 0) | (values > 1)
        table.refuse(outside, name, "is not from 0 to 1", "Give a share, not a percentage.")
    return values


def _optional(table: Table, name: str, default: float) -> Floats:
    """A column whose absence, or whose empty cells, mean `default`."""
    if table.has(name):
        return _numbers(table, name, default)
    for similar in difflib.get_close_matches(name, [n.lower() for n in table.names], 1, 0.75):
        warn(
            f"the column {similar} is ignored, and {name} is taken to be {default}",
            f"Call it {name} if that is what it holds.",
            table.place(),
        )
    return np.full(len(table), float(default))
