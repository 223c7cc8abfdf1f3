"""Large tables of numbers as CSV text, by a kernel on all cores."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common import threads
from ...common.arrays import Bools, Floats, Ints
from ...common.digits import LONGEST_NUMBER, put_float, put_int
from ...common.kernels import kernel

_ROWS = 4096  # a block
_BLOCKS = 32  # that are in memory at a time
_COMMA, _NEWLINE = b",\n"


def blocks(columns: Sequence[NDArray[Any]], digits: int) -> Iterator[memoryview]:
    """The text of the rows, piece by piece."""
    is_float = np.array([column.dtype.kind == "f" for column in columns])

    def block(start: int) -> memoryview:
        count = min(_ROWS, len(columns[0]) - start)
        floats = np.empty((len(columns), count))
        integers = floats.view(np.int64)  # each column uses its row as the one or the other
        for n, column in enumerate(columns):
            (floats if is_float[n] else integers)[n] = column[start : start + count]
        text = np.empty(floats.size * (LONGEST_NUMBER + 1), np.uint8)
        return text[: _put_rows(text, floats, integers, is_float, digits)].data

    starts = range(0, len(columns[0]), _ROWS)
    for first in range(0, len(starts), _BLOCKS):
        yield from threads.spread(block, starts[first : first + _BLOCKS])


@kernel
def _put_rows(
    text: NDArray[np.uint8], floats: Floats, integers: Ints, is_float: Bools, digits: int
) -> int:
    at = np.int64(0).item()
    for row in range(floats.shape[1]):
        for column in range(floats.shape[0]):
            if not is_float[column]:
                at = put_int(text, at, integers[column, row])
            elif not np.isnan(floats[column, row]):
                at = put_float(text, at, floats[column, row], digits)
            text[at] = _COMMA
            at += 1
        text[at - 1] = _NEWLINE
    return at
