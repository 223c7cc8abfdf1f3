"""lgrow grows trees: L-systems coupled to light and a carbon balance.

Everything that the command line does is one of the calls below. The parts that `.l` files are
built from are in `lgrow.parts`. All other modules are internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .common.errors import InputError, InputWarning
from .common.version import VERSION as __version__

if TYPE_CHECKING:
    from .api.checking import check
    from .api.deriving import count, derive
    from .api.exporting import export
    from .api.growing import grow
    from .api.inspecting import inspect
    from .api.lighting import light
    from .api.moments import moments
    from .api.run import Run, load
    from .api.stems import Stem
    from .api.stepping import Growth, start
    from .api.templates import new
    from .api.viewing import picture, view
    from .experiments.calibration import Calibration, calibrate
    from .experiments.sensitivity import Sensitivity, sensitivity
    from .experiments.sweep import Sweep, sweep
    from .formats.trees import read_tree
    from .formats.weather import WeatherOptions, read_weather
    from .growth.library import from_text

# Each is imported when it is first used, so that `import lgrow` takes no time.
_HOMES = {
    "Calibration": "experiments.calibration",
    "Growth": "api.stepping",
    "Run": "api.run",
    "Sensitivity": "experiments.sensitivity",
    "Stem": "api.stems",
    "Sweep": "experiments.sweep",
    "WeatherOptions": "formats.weather",
    "calibrate": "experiments.calibration",
    "check": "api.checking",
    "count": "api.deriving",
    "derive": "api.deriving",
    "export": "api.exporting",
    "from_text": "growth.library",
    "grow": "api.growing",
    "inspect": "api.inspecting",
    "light": "api.lighting",
    "load": "api.run",
    "moments": "api.moments",
    "new": "api.templates",
    "picture": "api.viewing",
    "read_tree": "formats.trees",
    "read_weather": "formats.weather",
    "sensitivity": "experiments.sensitivity",
    "start": "api.stepping",
    "sweep": "experiments.sweep",
    "view": "api.viewing",
}

__all__ = [  # noqa: RUF022
    "grow", "load", "Run", "Stem", "start", "Growth", "from_text",
    "derive", "count", "moments", "check", "new",
    "view", "picture", "export", "light", "read_tree", "inspect", "read_weather", "WeatherOptions",
    "sweep", "Sweep", "sensitivity", "Sensitivity", "calibrate", "Calibration",
    "InputError", "InputWarning", "__version__",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
