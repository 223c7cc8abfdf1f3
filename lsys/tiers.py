"""Decides which rules of a pass run compiled."""

import numpy as np

from ..common.arrays import Ints
from .plans import Task
from .tables import Tables


class Dispatch:
    """The way in which each rule of one pass runs."""

    def __init__(self, task: Task) -> None:
        plan = task.plan
        plan.tables = plan.tables or Tables(plan)
        self.rules = plan.tables.rules
        self.values = np.empty(0, np.int64)
        self.organ_rows = np.empty((0, 0), np.int64)
        self.any = False

    def reconsider(self, waiting: list[Ints]) -> bool:
        """Count calls that wait for Python, given by their rows; True if more is compiled now."""
        return False
