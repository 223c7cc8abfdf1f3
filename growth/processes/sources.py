"""How another process comes by the same model: it loads the grammar anew, and compares."""

import io
import os
import warnings
from collections.abc import Mapping
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass
from pathlib import Path

from ...common.arrays import Floats
from ...common.errors import InputError
from ...common.team import Team
from ...common.text import substituting
from ...engine.weather.series import Weather
from ..library import FOLDER
from ..model import Model, load_model
from ..stands.patch import Patch
from ..stands.planting import Planting
from .hidden_state import HiddenState, settings_of

_SHIPPED = Path("<shipped>")  # stands for a folder that each machine has in a place of its own
SHARED_DISK = "All workers must see the run folder, and the model's files, at the same paths."


class UnfitModel(InputError):
    """The model is not the same in a worker, or its trees cannot be moved there."""


@dataclass(frozen=True)
class ModelSource:
    """What a model was loaded from."""

    grammar: Path
    parameters: Mapping[str, object]
    working_folder: Path
    texts: Mapping[Path, str]
    """Of its `.l` files, so that they may be edited while the run goes on."""
    digests: list[str]
    """Of the other files that it read."""
    settings: list[dict[str, int]]
    """See `settings_of`."""

    @classmethod
    def of(cls, model: Model, parameters: Mapping[str, object] | None) -> "ModelSource":
        """The model must be watched by a `HiddenState`."""
        sources = (each for grammar in model.grammars.values() for each in grammar.sources.items())
        return cls(
            _portable(model.grammar.path),
            dict(parameters or {}),
            Path.cwd(),
            {_portable(path.resolve()): text for path, text in sources},
            sorted(model.data_files.values()),
            settings_of(model),
        )

    def load(self) -> tuple[Model, HiddenState]:
        """What it prints or warns of has been seen once already."""
        grammar = _local(self.grammar)
        with (
            warnings.catch_warnings(action="ignore"),
            redirect_stdout(io.StringIO()),
            substituting({_local(path): text for path, text in self.texts.items()}),
        ):
            is_in_place = Path.cwd() == self.working_folder
            model = load_model(
                grammar if is_in_place else self.working_folder / grammar, self.parameters
            )
        return model, HiddenState(model)


def patch_in_a_worker(
    source: ModelSource,
    seed: int,
    weather: Weather | None,
    max_modules: int,
    positions: Floats,
    scratch: Path,
    team: Team,
) -> Patch:
    """An empty patch, once it is sure that it would grow the same trees as any other."""
    if not scratch.is_dir():
        raise InputError(f"a worker cannot see the folder {scratch.parent}", SHARED_DISK)
    with suppress(OSError):
        os.chdir(source.working_folder)
    try:
        model, _ = source.load()
    except InputError as error:
        raise UnfitModel(f"a worker cannot load it: {error.cause}", SHARED_DISK) from None
    if sorted(model.data_files.values()) != source.digests:
        raise UnfitModel("a worker reads other data files or Python modules", SHARED_DISK)
    if settings_of(model) != source.settings:
        cause = "its python blocks, or a module that they import, hold other values in a worker"
        mend = "Give random numbers a seed, and pass values as parameters, not through a module."
        raise UnfitModel(cause, mend)
    return Patch(Planting(model, seed, weather, max_modules, positions), team)


def _portable(path: Path) -> Path:
    return _SHIPPED / path.relative_to(FOLDER) if path.is_relative_to(FOLDER) else path


def _local(path: Path) -> Path:
    return FOLDER / path.relative_to(_SHIPPED) if path.is_relative_to(_SHIPPED) else path
