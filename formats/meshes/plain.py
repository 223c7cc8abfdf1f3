"""OBJ and PLY. Neither knows copies, so every one is written out."""

import math
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ...common.version import VERSION
from .solids import Y_UP, Solids

KINDS = {"wood": 0, "stalks": 1, "needles": 2, "blades": 3}
"""The `kind` of a face in PLY and VTK."""
NAMES = {"wood": "wood", "stalks": "petioles", "needles": "needles", "blades": "leaves"}
"""What the objects are called in OBJ and glTF."""
_LINES_AT_ONCE = 50_000


def write_obj(file: IO[bytes], solids: Solids) -> None:
    """Wavefront OBJ with y up, an object for each kind of organ, and a colour at each vertex."""
    file.write(f"# lgrow {VERSION}; metres, y is up\n".encode())
    decimals = max(7 - math.floor(math.log10(solids.size)), 1)
    vertex = "v" + f" %.{decimals}f" * 3 + " %.3f %.3f %.3f\n"
    first, layer = 1, None
    for placed in solids.placed():
        if placed.mesh.layer != layer:
            layer = placed.mesh.layer
            file.write(f"o {NAMES[layer]}\n".encode())
        _lines(file, vertex, np.hstack([placed.vertices @ Y_UP.T, placed.colours[:, :3] / 255]))
        _lines(file, "f %d %d %d\n", placed.faces + first)
        first += len(placed.vertices)


def write_ply(file: IO[bytes], solids: Solids) -> None:
    """Binary PLY with z up, a colour at each vertex, and a `kind` for each face."""
    name, number = ("double", "<f8") if solids.needs_doubles else ("float", "<f4")
    header = [
        "ply",
        "format binary_little_endian 1.0",
        f"comment lgrow {VERSION}; metres, z is up",
        "comment kind: " + ", ".join(f"{kind} {NAMES[layer]}" for layer, kind in KINDS.items()),
        f"element vertex {solids.vertex_count}",
        *(f"property {name} {axis}" for axis in "xyz"),
        *(f"property uchar {channel}" for channel in ("red", "green", "blue")),
        f"element face {solids.face_count}",
        "property list uchar uint vertex_indices",
        "property uchar kind",
        "end_header\n",
    ]
    file.write("\n".join(header).encode())
    vertex = np.dtype([("point", number, 3), ("colour", "u1", 3)])
    for placed in solids.placed():
        vertices = np.empty(len(placed.vertices), vertex)
        vertices["point"], vertices["colour"] = placed.vertices, placed.colours[:, :3]
        file.write(vertices.tobytes())
    first = 0
    for placed in solids.placed():
        faces = np.empty(
            len(placed.faces), [("count", "u1"), ("corners", "<u4", 3), ("kind", "u1")]
        )
        faces["count"], faces["kind"] = 3, KINDS[placed.mesh.layer]
        faces["corners"] = placed.faces + first
        file.write(faces.tobytes())
        first += len(placed.vertices)


def _lines(file: IO[bytes], pattern: str, rows: NDArray[Any]) -> None:
    for start in range(0, len(rows), _LINES_AT_ONCE):
        some = rows[start : start + _LINES_AT_ONCE]
        file.write((pattern * len(some) % tuple(some.ravel().tolist())).encode())
