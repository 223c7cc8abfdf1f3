"""lgrow grows trees: L-systems coupled to light and a carbon balance.

Everything that the command line does is one of the calls below. The parts that `.l` files are
built from are in `lgrow.parts`. All other modules are internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .common.errors import InputError, InputWarning
from .common.version import VERSION as __version__

if TYPE_CHECKING:
    from .formats.trees import read_tree
    from .formats.weather import WeatherOptions, read_weather
    from .growth.checking import check
    from .growth.deriving import count, derive
    from .growth.experiments.calibration import Calibration, calibrate
    from .growth.experiments.sensitivity import Sensitivity, sensitivity
    from .growth.experiments.sweep import Sweep, sweep
    from .growth.exporting import export
    from .growth.growing import grow
    from .growth.lighting import light
    from .growth.moments import moments
    from .growth.run import Run, load
    from .growth.templates import new
    from .growth.viewing import picture, view

# Each is imported when it is first used, so that `import lgrow` takes no time.
_HOMES = {
    "Calibration": "growth.experiments.calibration",
    "Run": "growth.run",
    "Sensitivity": "growth.experiments.sensitivity",
    "Sweep": "growth.experiments.sweep",
    "WeatherOptions": "formats.weather",
    "calibrate": "growth.experiments.calibration",
    "check": "growth.checking",
    "count": "growth.deriving",
    "derive": "growth.deriving",
    "export": "growth.exporting",
    "grow": "growth.growing",
    "light": "growth.lighting",
    "load": "growth.run",
    "moments": "growth.moments",
    "new": "growth.templates",
    "picture": "growth.viewing",
    "read_tree": "formats.trees",
    "read_weather": "formats.weather",
    "sensitivity": "growth.experiments.sensitivity",
    "sweep": "growth.experiments.sweep",
    "view": "growth.viewing",
}

__all__ = [
    "Calibration",
    "InputError",
    "InputWarning",
    "Run",
    "Sensitivity",
    "Sweep",
    "WeatherOptions",
    "__version__",
    "calibrate",
    "check",
    "count",
    "derive",
    "export",
    "grow",
    "light",
    "load",
    "moments",
    "new",
    "picture",
    "read_tree",
    "read_weather",
    "sensitivity",
    "sweep",
    "view",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
