"""The `lgrow` command: arguments in, one call, results out.

Each command is a module of `commands`. Only the one that is asked for is imported, and it imports
the heavy libraries inside `run`.
"""

import argparse
import errno
import gc
import importlib
import sys
import warnings
from collections.abc import Sequence

from .common import notices
from .common.console import drain_streams, is_broken_pipe, repair_streams, say
from .common.errors import InputError, InputWarning, OutOfMemory, Place, UnfitLibrary, describe

COMMANDS = {
    "grow": "grow a tree or a stand (the default: `lgrow FILE.l`)",
    "derive": "rewrite a grammar and print the string",
    "check": "find mistakes in a grammar and list its parameters",
    "new": "write a commented grammar to start from",
    "view": "look at a grammar, a run or a tree file",
    "light": "compute the light on every organ of a tree",
    "weather": "show what was understood of a weather file",
    "inspect": "show what was understood of a tree file or a stem map",
    "export": "write a tree as a mesh, a table, MTG or XML",
    "stem": "saw a tree of a run open: its taper, rings and knots",
    "sweep": "run a grid of parameter values and seeds",
    "sensitivity": "find the parameters that matter",
    "calibrate": "fit parameters to measurements",
}
# What the operating system refuses: the exit status, and the mend.
_NO_ROOM = 1, "Make room on the disk. What was saved is whole, and --resume goes on from it."
_NO_SUCH_PLACE = 2, "Name a file in a folder that exists, and that you may write to."
_FAULTS: dict[int | None, tuple[int, str | None]] = {
    **dict.fromkeys([errno.ENOSPC, errno.EDQUOT, errno.EFBIG], _NO_ROOM),
    **dict.fromkeys(
        [errno.ENOENT, errno.ENOTDIR, errno.EISDIR, errno.EACCES, errno.EROFS], _NO_SUCH_PLACE
    ),
}


def program() -> int:
    """`main`, in a process of its own."""
    # Importing makes a great many lasting objects, which are not worth searching for garbage:
    # neither again and again on the way, nor at the exit.
    gc.set_threshold(100_000)
    try:
        return main()
    finally:
        drain_streams()
        gc.freeze()


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line. The status is 0 when done, 2 for a mistake in the input, else 1."""
    repair_streams()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", InputWarning)
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            _run(list(sys.argv[1:] if argv is None else argv))
            sys.stdout.flush()
    except InputError as error:
        say(f"error: {error}")
        return 2
    except UnfitLibrary as error:
        say(f"error: {error}")
        return 1
    except OutOfMemory as error:
        say(f"error: {error}")
        return 1
    except MemoryError:
        say("error: there is not enough memory\nAsk for fewer years, organs or pixels.")
        return 1
    except KeyboardInterrupt as interrupt:
        say(str(interrupt) or "Stopped.")
        return 1
    except OSError as error:
        if is_broken_pipe(error):
            return 1
        status, mend = _FAULTS.get(error.errno, (1, None))
        place = Place(str(error.filename)) if error.filename else None
        say(f"error: {describe(error.strerror or str(error), mend, place)}")
        return status
    return 0


def _run(words: list[str]) -> None:
    command = words.pop(0) if words and words[0] in COMMANDS else None
    module = importlib.import_module(f"{__package__}.commands.{command or 'grow'}")
    parser = argparse.ArgumentParser(
        prog=f"lgrow {command}" if command else "lgrow",
        description=module.__doc__,
        epilog=None if command else _list_of_commands(),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    module.add_arguments(parser)
    if not command and not words:
        parser.print_help()
        return
    arguments = parser.parse_args(words, argparse.Namespace(words=words))
    if not getattr(arguments, "quiet", False):
        notices.on_first_compilation(say)
    module.run(arguments)


def _list_of_commands() -> str:
    rows = "\n".join(f"  {name:<12} {purpose}" for name, purpose in COMMANDS.items())
    return f"commands (each takes --help):\n{rows}"
