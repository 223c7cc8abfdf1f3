"""What a stem keeps of its past: the radius of each year, and a knot for each branch."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

Records = NDArray[np.void]

NOT_YET = -1
"""In place of the year of something that has not happened."""
UNKNOWN = -2
"""In place of the year of something that happened before it was watched."""

PIECE = np.dtype(
    [
        ("id", "<i4"),  # of the segment
        ("rings", "<i4"),  # the number of years whose radius is known: the last ones
        ("length", "<f4"),  # m
    ]
)
KNOT = np.dtype(
    [
        ("id", "<i4"),  # of the branch's first segment
        ("piece", "<i4"),  # the row of the piece at whose tip it sits
        ("east", "<f4"),  # the branch's direction
        ("north", "<f4"),
        ("up", "<f4"),
        ("radius", "<f4"),  # of the branch's wood, m
        ("sound_to", "<f4"),  # the radius of the stem's wood when the branch died, m
        ("dead_to", "<f4"),  # and when it was gone
        ("born", "<i2"),  # years
        ("died", "<i2"),
        ("gone", "<i2"),
        ("pruned", "<i2"),  # 1 if a cut has removed or killed it
    ]
)


@dataclass(frozen=True, eq=False)
class StemHistory:
    """The past of the segments that are stem or may become it. Its arrays are never changed."""

    newest: NDArray[np.int32] = field(default_factory=lambda: np.empty(0, np.int32))
    """For each year from 0, the highest id that a segment had been given at its end."""
    pieces: Records = field(default_factory=lambda: np.empty(0, PIECE))
    """A record for each of those segments, in the tree's order."""
    radii: NDArray[np.float32] = field(default_factory=lambda: np.empty(0, np.float32))
    """The radius under bark at each year's end, m: the years of one piece after the other's."""
    knots: Records = field(default_factory=lambda: np.empty(0, KNOT))
    """A record for each branch that the pieces carry or have carried."""

    def columns(self) -> dict[str, NDArray[Any]]:
        """The history as plain arrays."""
        columns: dict[str, NDArray[Any]] = {"newest": self.newest, "radii": self.radii}
        for table, records in (("pieces", self.pieces), ("knots", self.knots)):
            columns |= {f"{table}/{name}": records[name] for name in records.dtype.names or ()}
        return columns

    @classmethod
    def of(cls, columns: dict[str, NDArray[Any]]) -> "StemHistory":
        """The history that gave these `columns`."""

        def records(table: str, kind: np.dtype[np.void]) -> Records:
            made = np.empty(len(columns[f"{table}/id"]), kind)
            for name in kind.names or ():
                made[name] = columns[f"{table}/{name}"]
            return made

        pieces, knots = records("pieces", PIECE), records("knots", KNOT)
        return cls(columns["newest"], pieces, columns["radii"], knots)
