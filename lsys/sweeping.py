"""A pass whose rules look at the new string."""

from .plans import Outcome, Task
from .walking import walk


def sweep(task: Task) -> Outcome:
    """Make the pass."""
    return walk(task)
