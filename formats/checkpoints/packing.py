"""Trees and their states as a few long arrays, and arrays as compact bytes."""

import json
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...engine.columns import Organs
from ...engine.timber.history import StemHistory
from ...engine.tree import Buds, Copies, Leaves, Look, Segments, Tree

Arrays = dict[str, NDArray[Any]]

DAMAGE = (
    *(OSError, ValueError, KeyError, TypeError, IndexError, EOFError, RuntimeError),
    *(zipfile.BadZipFile, zlib.error),
)
"""What reading a damaged file may raise."""
_TABLES: dict[str, type[Organs]] = {"segments": Segments, "buds": Buds, "leaves": Leaves}
_SHORT = 64  # values; fewer are stored as they are


def flattened(copies: Copies) -> Arrays:
    flat = {"transforms": copies.transforms}
    for name in _TABLES:
        flat |= prefixed(f"{name}/", getattr(copies.tree, name).columns())
        flat |= prefixed(f"own/{name}/", getattr(copies.tree, name).own)
    if copies.tree.history:
        flat |= prefixed("history/", copies.tree.history.columns())
    return flat


def copies_from(flat: Arrays, look: Look) -> Copies:
    flat.setdefault("segments/opaque", np.asarray(flat["segments/birth_foliage"].any()))  # format 1
    # `new` fills in any column that a later version of lgrow has added.
    tables: dict[str, Any] = {
        name: table.new(
            len(flat[f"{name}/id"]), **under(f"{name}/", flat), own=under(f"own/{name}/", flat)
        )
        for name, table in _TABLES.items()
    }
    history = StemHistory.of(under("history/", flat)) if "history/newest" in flat else None
    return Copies(Tree(**tables, look=look, history=history), flat["transforms"])


def packed_together(records: Sequence[Arrays]) -> Arrays:
    """Join the like arrays of many trees, for an archive of thousands of members is slow.

    `NAME#k` holds the values of the k-th kind (type and shape) of array called NAME. `NAME#k#rows`
    says how many rows each record has of it: -1 for no such array, -2 for one without dimensions.
    """
    kinds: dict[str, dict[tuple[str, tuple[int, ...]], dict[int, NDArray[Any]]]] = {}
    for number, record in enumerate(records):
        for name, array in record.items():
            kind = (array.dtype.str, array.shape[1:])
            kinds.setdefault(name, {}).setdefault(kind, {})[number] = array
    packed = {}
    for name, by_kind in kinds.items():
        for k, arrays in enumerate(by_kind.values()):
            rows = np.full(len(records), -1)
            rows[list(arrays)] = [len(array) if array.ndim else -2 for array in arrays.values()]
            parts = [np.atleast_1d(array) for array in arrays.values()]
            packed[f"{name}#{k}"] = parts[0] if len(parts) == 1 else np.concatenate(parts)
            packed[f"{name}#{k}#rows"] = rows
    return packed


def taken_apart(packed: Arrays, count: int) -> list[Arrays]:
    records: list[Arrays] = [{} for _ in range(count)]
    for key, values in packed.items():
        if key.endswith("#rows"):
            continue
        name, start = key.rpartition("#")[0], 0
        for record, rows in zip(records, packed[f"{key}#rows"].tolist(), strict=True):
            if rows != -1:
                end = start + (1 if rows == -2 else rows)
                record[name] = values[start:end].reshape(()) if rows == -2 else values[start:end]
                start = end
    return records


def prefixed(prefix: str, arrays: Mapping[str, NDArray[Any]]) -> Arrays:
    return {prefix + name: array for name, array in arrays.items()}


def under(prefix: str, arrays: Arrays) -> Arrays:
    """The arrays whose names start with a prefix, named without it."""
    return {name.removeprefix(prefix): a for name, a in arrays.items() if name.startswith(prefix)}


def squeezed(arrays: Arrays, facts: object) -> bytes:
    """Arrays and some facts as bytes, without loss, and nearly as fast as they can be copied.

    Whole numbers get the narrowest type that holds them. Where a value often repeats the one
    before it, only the changes are kept, with a bit for each value. The bytes are a line of JSON
    that describes the arrays, and then the bits and the values of each.
    """
    index, blocks = {}, []
    for name, array in arrays.items():
        values, changes = array.ravel(), np.empty(0, np.uint8)
        if len(values) > _SHORT and values.dtype.kind in "if":
            bits = values.view(f"u{values.itemsize}")  # NaN and −0.0 must stay as they are
            is_new = np.append(True, bits[1:] != bits[:-1])
            if np.count_nonzero(is_new) < 0.75 * len(values):
                values, changes = values[is_new], np.packbits(is_new)
            if values.dtype.kind == "i":
                largest = max(int(values.max()) + 1, -int(values.min()))
                values = values.astype(np.min_scalar_type(-largest), copy=False)
        index[name] = array.dtype.str, array.shape, len(changes), values.dtype.str, len(values)
        blocks += [changes.view(np.uint8).data, values.view(np.uint8).data]
    return b"".join([json.dumps([facts, index]).encode(), b"\n", *blocks])


def unsqueezed(data: bytes) -> tuple[Arrays, Any]:
    """What `squeezed` was given."""
    start = data.index(b"\n") + 1
    (facts, index), arrays = json.loads(data[:start]), {}
    for name, (kind, shape, change_bytes, stored_kind, count) in index.items():
        changes = np.frombuffer(data, np.uint8, change_bytes, start)
        stored = np.frombuffer(data, stored_kind, count, start + change_bytes)
        start += change_bytes + stored.nbytes
        values = stored.astype(kind)
        if change_bytes:
            is_new = np.unpackbits(changes, count=int(np.prod(shape)))
            values = values[np.cumsum(is_new, dtype=np.int64) - 1]
        arrays[name] = values.reshape(shape)
    return arrays, facts
