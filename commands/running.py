"""What growing and the experiments share: their options, Ctrl-C, and how figures print."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ..common.console import quoted
from ..common.errors import InputError, OutOfMemory, ResultsInUse, Stopped
from .weather import options_of_any_weather

if TYPE_CHECKING:
    from ..experiments.experiment import ExperimentOptions


def run_options(arguments: argparse.Namespace) -> "ExperimentOptions":
    return {
        "parameters": dict(arguments.set),
        "weather": arguments.weather,
        "weather_options": options_of_any_weather(arguments),
        "out": arguments.out or True,
        "resume": arguments.resume,
        "force": arguments.force,
        "threads": arguments.threads,
        "cluster": arguments.cluster,
        "max_modules": arguments.max_modules,
        "progress": not arguments.quiet,
    }


@contextmanager
def resumable(arguments: argparse.Namespace, *command: str) -> Iterator[None]:
    """If the work is stopped, or its results are kept from their files, tell how to go on."""

    def again(folder: Path) -> str:
        given = [word for word in arguments.words if not _is_resume_or_force(word)]
        out = [] if arguments.out else ["--out", str(folder)]
        return " ".join(map(quoted, ["lgrow", *command, *given, *out, "--resume"]))

    try:
        yield
    except Stopped as stop:
        message = f"Stopped; {stop.folder} holds {stop.done}. To go on:\n  {again(stop.folder)}"
        raise KeyboardInterrupt(message) from None
    except OutOfMemory as error:
        error.args = (f"{error}\n  {again(error.folder)}",)
        raise
    except ResultsInUse as error:
        raise InputError(
            error.cause, f"{error.mend}\n  {again(error.folder)}", error.place
        ) from None


def _is_resume_or_force(word: str) -> bool:
    """argparse also takes the start of a flag for it."""
    return len(word) > 2 and any(flag.startswith(word) for flag in ("--resume", "--force"))


def figure(value: object) -> str:
    """Large numbers whole, and other fractions to three digits."""
    if not isinstance(value, float):
        return str(value)
    return "-" if value != value else f"{value:.0f}" if abs(value) >= 99.95 else f"{value:#.3g}"
