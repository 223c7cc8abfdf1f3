"""Watches the objects of a model's python blocks, which a checkpoint does not hold.

A resumed run makes them anew. So it equals an unbroken run only if growth leaves them as they are,
and if the blocks give the same numbers each time that they run.
"""

import json
from collections.abc import Iterator

import numpy as np

from ...common.errors import InputError, Place, describe, warn
from ...common.version import VERSION
from ...formats.checkpoints import Arrays, Checkpoint, Doubt
from ...lsys.reading.grammar import Grammar
from ...lsys.reading.rebinding import global_bindings
from ...lsys.reading.unseeded import unseeded_calls
from ...lsys.rules.program import Program
from ...lsys.rules.watch import Watch, first_name
from ..model import Model

_KIND = "hidden state"
_NUMBERS = f"numbers of lgrow {VERSION}"  # another version's parts may hold other numbers
_MOST_NAMES = 5
_DIVERGES = "the run cannot be resumed, for it would diverge.\n"


class HiddenState:
    """Watches every grammar of a model, from before the run's start until it finds a change."""

    def __init__(self, model: Model) -> None:
        self._watches: list[Watch] = []
        for program in _programs(model):
            program.watch = Watch(program.constants)
            self._watches.append(program.watch)
        self._is_stand = bool(model.site and model.site.stand)
        self._is_found = False

    def doubts(self, when: str) -> Iterator[Doubt]:
        """A doubt, the first time that something has changed. `when` is such as "year 3"."""
        for watch in self._watches:
            if not self._is_found and (paths := watch.changes()):
                self._is_found = True
                cause = f"{_listed(paths)} changed by the end of {when}. "
                cause += "A checkpoint cannot save that, so the run cannot be resumed"
                if self._is_stand:
                    cause += ". All trees of the stand share it, so each changes it for the others"
                mend = "Keep what changes in a `variable`, of which each tree has its own. "
                mend += "A stage or a helper assigns one after declaring it `global`. "
                mend += "To remember a function's results, use functools.cache."
                place = _place(paths[0], watch.constants.grammar)
                yield Doubt(_KIND, 0.0, describe(cause, mend, place))

    def saved(self) -> Arrays:
        """What a checkpoint keeps for `check_resuming`."""
        text = json.dumps([watch.numbers for watch in self._watches])
        return {_NUMBERS: np.frombuffer(text.encode(), np.uint8)}

    def check_resuming(self, checkpoint: Checkpoint) -> None:
        """Refuse a checkpoint that lacks some of its run's state; warn if the blocks differ."""
        for doubt in checkpoint.doubts:
            if doubt.kind == _KIND:
                raise InputError(_DIVERGES + doubt.message)
        saved = (
            json.loads(checkpoint.shared[_NUMBERS].tobytes())
            if _NUMBERS in checkpoint.shared
            else []
        )
        for watch, then in zip(self._watches, saved, strict=False):
            names = [name for name, sum_ in watch.numbers.items() if then.get(name, sum_) != sum_]
            if names:
                grammar = watch.constants.grammar
                cause = (
                    f"the python blocks give {_listed(names)} other numbers than when the run began"
                )
                for call, place in unseeded_calls(grammar):
                    mend = (
                        f"Give {call} a seed, or draw in Start and keep the number in a variable."
                    )
                    raise InputError(_DIVERGES + describe(cause, mend, place))
                mend = "If the growth depends on that, the results differ from an unbroken run's."
                warn(cause, mend, _place(names[0], grammar))


def has_changed(model: Model) -> bool:
    """Whether the trees have changed an object of a model that is being watched.

    Unlike for a checkpoint, a generator that has given their variables' first values counts too.
    """
    watches = [program.watch for program in _programs(model) if program.watch]
    return any(watch.has_given_first_values or watch.changes() for watch in watches)


def settings_of(model: Model) -> list[dict[str, int]]:
    """For each grammar of a model that is being watched, checksums of all that is set."""
    return [program.watch.settings() for program in _programs(model) if program.watch]


def _programs(model: Model) -> list[Program]:
    return list(dict.fromkeys([model.program, *(m.program for m in model.members.values())]))


def _listed(paths: list[str]) -> str:
    return ", ".join(paths[:_MOST_NAMES]) + " and more" * (len(paths) > _MOST_NAMES)


def _place(path: str, grammar: Grammar) -> Place:
    """The last line that binds the name which a path starts from, or else the file."""
    places = [place for name, place in global_bindings(grammar) if name == first_name(path)]
    return places[-1] if places else Place(str(grammar.path))
