"""Decides which rules of a pass run compiled.

A rule is compiled once the program has spent about as long calling it in Python as compiling
would take. So no run takes much more than twice as long as it would with the best choice.
"""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ...common.arrays import Ints
from ...common.errors import InputError
from ..reading.grammar import Rule
from ..rules.plans import PassTask
from . import tables
from .screening import NotCompilable

if TYPE_CHECKING:
    from .machine_code import CompiledRule

CALLS_BEFORE_LOADING = 4_000  # a rule that is in the cache
CALLS_BEFORE_COMPILING = 400_000
USUAL_CALL = 2.5e-6  # s; a slower call counts as several
_SHORTEST_STRING = 64  # below this, reading the outside values costs more than it saves
_NEVER = 2**62


@dataclass
class RuleProgress:
    """How often a rule has been called in Python, and its compiled forms so far."""

    calls: int = 0
    due: int = CALLS_BEFORE_LOADING  # the number of calls at which to look again
    # Its compiled forms: a variable that turns from an int into a float needs a second one.
    forms: list[tuple["CompiledRule", int]] = field(default_factory=list)


class _ProgressByRule(dict[Rule, RuleProgress]):
    """The progress of each rule of one program that has been called in Python."""


class Dispatch:
    """Which rules of one pass run compiled, and the values that those read from outside."""

    def __init__(self, task: PassTask) -> None:
        plan = task.plan
        plan.tables = plan.tables or tables.PlanTables(plan)
        self.task, self.progress_of = task, plan.program.cache(_ProgressByRule)
        self.rules: Ints = plan.tables.rules
        self.values, self.organ_rows = tables.NO_VALUES, tables.NO_ROWS
        self.compiled: dict[int, tuple[CompiledRule, bytes]] = {}  # by row, with outside values
        if task.tier == "compiled":
            self.reconsider(np.full(len(plan.rows), CALLS_BEFORE_COMPILING))
        elif task.tier is None and len(task.string) >= _SHORTEST_STRING:
            for index, row in enumerate(plan.rows):
                if row.rule in self.progress_of and self.progress_of[row.rule].forms:
                    self._adopt(index, row.rule)

    @property
    def is_complete(self) -> bool:
        """Whether no rule needs Python."""
        return bool((self.rules[:, tables.WAY] != tables.IN_PYTHON).all())

    def reconsider(self, calls: Ints) -> bool:
        """Count these calls in Python, by row. Returns whether more rules are now compiled."""
        before = len(self.compiled)
        for index, (row, count) in enumerate(zip(self.task.plan.rows, calls.tolist(), strict=True)):
            if not count or row.constant or index in self.compiled or self.task.tier == "python":
                continue
            progress = self.progress_of[row.rule] = self.progress_of.get(row.rule) or RuleProgress()
            progress.calls += count
            if progress.calls >= progress.due and not self._adopt(index, row.rule):
                self._compile(row.rule, progress)
                self._adopt(index, row.rule)
        return len(self.compiled) > before

    def note_time(self, calls: Ints, seconds: float) -> None:
        """Say how long these calls took, by row. `reconsider` has counted them as usual ones."""
        counts = calls.tolist()
        further = max(seconds / (USUAL_CALL * sum(counts)) - 1, 0.0)
        for row, count in zip(self.task.plan.rows, counts, strict=True):
            if progress := self.progress_of.get(row.rule):
                progress.calls += int(further * count)

    def check_undisturbed(self) -> None:
        """Raise if Python has changed a value that compiled rules read before the pass."""
        for index, (unit, values) in self.compiled.items():
            if unit.translation.outside.read() != values:
                cause = "a value that this rule reads was changed by another, in a hidden way"
                mend = "Declare the value as a variable, and change it in the rule's own body."
                raise InputError(cause, mend, self.task.plan.rows[index].rule.place)

    def _compile(self, rule: Rule, progress: RuleProgress) -> None:
        from .machine_code import compiled_form  # most runs never load the compiler

        program, organ = self.task.plan.program, tables.organ_layout(self.task.organ)
        try:
            unit = compiled_form(program, rule, organ)
            if unit.was_refused:
                progress.due = _NEVER
            elif unit.is_ready or progress.calls >= CALLS_BEFORE_COMPILING:
                progress.forms.append((unit, unit.address()))
                progress.calls, progress.due = 0, CALLS_BEFORE_LOADING
            else:
                progress.due = CALLS_BEFORE_COMPILING
        except NotCompilable:
            progress.due = 4 * progress.calls  # a variable may yet come to hold a number

    def _adopt(self, index: int, rule: Rule) -> bool:
        """Use a compiled form of the rule, if one fits the present values."""
        organ = tables.organ_layout(self.task.organ)
        for unit, address in self.progress_of[rule].forms:
            translation = unit.translation
            if any(translation.organ[name] != organ[name] for name in rule.effects.organ):
                continue
            if (values := translation.outside.read()) is None:
                continue
            if not self.compiled:
                self.rules = self.rules.copy()
            if rule.effects.organ and self.organ_rows is tables.NO_ROWS:
                self.organ_rows = tables.organ_rows(self.task.organ, len(self.task.string))
            self.rules[index, [tables.WAY, tables.VALUES]] = address, len(self.values)
            self.values = np.concatenate([self.values, np.frombuffer(values, np.int64)])
            self.compiled[index] = unit, values
            return True
        return False
