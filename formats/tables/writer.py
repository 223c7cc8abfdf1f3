"""Writes columns as CSV: UTF-8, commas, `\\n`, and an empty cell for a missing number."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...common.errors import InputError, Place
from ..locks import require_closed, when_closed

_FEW_CELLS = 20_000  # up to here, Python is quicker than loading compiled code
_ROWS_AT_ONCE = 2000  # as texts, which take ten times the memory of the numbers
_MOST_DIGITS = 15  # that the compiled code can give
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$")


def check_writable(path: str | Path) -> None:
    """Refuse a file that cannot be written, before any work is done for it."""
    target, place = Path(path), Place(str(path))
    if target.is_dir():
        raise InputError("this is a folder", "Name a file to write.", place)
    if not target.parent.is_dir():
        raise InputError(f"there is no folder {target.parent}", "Make the folder first.", place)
    require_closed(target)


@contextmanager
def atomic(path: str | Path) -> Iterator[IO[bytes]]:
    """A binary file that takes the place of `path` only once it is whole.

    If another program keeps the old file from being replaced, the error is `FileInUse`.
    """
    target = Path(path)
    if target.exists() and not target.is_file():  # such as /dev/stdout
        with target.open("wb") as device:
            yield device
        return
    target = target.resolve()
    draft = target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.part")
    try:
        with draft.open("xb") as file:
            yield file
        when_closed(Path(path), lambda: draft.replace(target))
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        if draft.exists():
            draft.unlink()


def write_table(
    target: str | Path | IO[bytes],
    columns: Mapping[str, ArrayLike],
    digits: int | None = None,
    *,
    header: bool = True,
) -> None:
    """Write equally long columns to a path, all at once or not at all, or to a binary file.

    Floats have `digits` significant digits, or as many as it takes to read them back exactly.
    Text that a spreadsheet would take for a formula gets an apostrophe before it.
    """
    if isinstance(target, str | Path):
        with atomic(target) as file:
            write_table(file, columns, digits, header=header)
        return
    arrays = [_as_array(values) for values in columns.values()]
    if len({array.shape for array in arrays}) > 1 or any(array.ndim != 1 for array in arrays):
        raise ValueError("the columns of a table must be flat and equally long")
    if header:
        target.write((",".join(map(_text, columns)) + "\n").encode())
    is_numeric = all(array.dtype.kind in "bif" for array in arrays)
    is_large = len(arrays) > 1 and len(arrays) * len(arrays[0]) > _FEW_CELLS
    if digits is not None and digits <= _MOST_DIGITS and is_numeric and is_large:
        from .compiled import blocks

        target.writelines(blocks(arrays, digits))
        return
    for first in range(0, len(arrays[0]) if arrays else 0, _ROWS_AT_ONCE):
        some = (array[first : first + _ROWS_AT_ONCE].tolist() for array in arrays)
        cells = [[_cell(value, digits) for value in values] for values in some]
        rows = zip(*cells, strict=True)
        target.write("".join((",".join(row) or '""') + "\n" for row in rows).encode())


def _as_array(values: ArrayLike) -> NDArray[Any]:
    # Left to itself, numpy would turn a list's huge integers into floats and its numbers into text.
    return np.array(values, object) if isinstance(values, list | tuple) else np.asarray(values)


def _cell(value: object, digits: int | None) -> str:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return "" if value != value else repr(value) if digits is None else f"{value:.{digits}g}"
    if isinstance(value, int):
        return str(int(value))
    return "" if value is None else _text(str(value))


def _text(text: str) -> str:
    if _FORMULA.match(text) and not _NUMBER.match(text):
        text = "'" + text
    if re.search(r'[",;\t\n\r]', text) or text.startswith("#"):
        text = '"' + text.replace('"', '""') + '"'
    return text
