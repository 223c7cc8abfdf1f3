"""Finds a data file that a grammar names."""

import inspect
from pathlib import Path


def beside_the_grammar(name: str | Path) -> Path:
    """The file of this name beside the calling `.l` file, if there is one; else the name itself."""
    # A grammar's Python runs under the name of its file, so the callers tell which it is.
    path, frame = Path(name), inspect.currentframe()
    while frame is not None:
        caller = Path(frame.f_code.co_filename)
        if caller.suffix.lower() == ".l":
            beside = caller.parent / path
            return beside if beside.exists() or not path.exists() else path
        frame = frame.f_back
    return path
