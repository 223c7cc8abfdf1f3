"""The state of a run after a year, in memory and in `.npz` files."""

from .checkpoint import Checkpoint, Doubt
from .files import PART_NAME, is_of_an_earlier_format, read_checkpoint, write_checkpoint
from .packing import Arrays, under
from .parts import StoredTrees, TreeFile, write_trees

__all__ = [
    "PART_NAME",
    "Arrays",
    "Checkpoint",
    "Doubt",
    "StoredTrees",
    "TreeFile",
    "is_of_an_earlier_format",
    "read_checkpoint",
    "under",
    "write_checkpoint",
    "write_trees",
]
