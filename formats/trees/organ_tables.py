"""A run's tables of organs, made and written some trees at a time."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from importlib.util import find_spec
from typing import IO, Any

from ...engine.columns import stacked
from ...engine.tree import Copies, organ_count
from ..tables import write_table
from .columns import Columns, bud_columns, leaf_columns, segment_columns

COLUMNS_OF = {"segments": segment_columns, "leaves": leaf_columns, "buds": bud_columns}
DIGITS = 12
ORGANS_AT_ONCE = 100_000


def has_parquet() -> bool:
    return find_spec("pyarrow") is not None


def organ_table(scene: Iterable[Copies], table: str) -> Columns:
    """One of the three tables, whole."""
    parts = [tables[table] for tables in _batches(scene, [table])]
    return stacked(parts, [len(part["id"]) for part in parts])


def write_organ_tables(
    scene: Callable[[], Iterable[Copies]], files: Mapping[str, IO[bytes]], *, parquet: bool
) -> None:
    """Write each table to its file. `scene` gives the trees, and may be called again."""
    layouts: dict[str, list[Columns]] = {table: [] for table in files}
    while not _is_written(scene(), files, layouts, _parquet if parquet else _csv):
        for file in files.values():
            file.seek(0)
            file.truncate()


Writer = Callable[[str, Columns], None]


def _is_written(
    scene: Iterable[Copies],
    files: Mapping[str, IO[bytes]],
    layouts: dict[str, list[Columns]],
    opening: Callable[[Mapping[str, IO[bytes]]], AbstractContextManager[Writer]],
) -> bool:
    """False if a tree brings a column that the earlier ones lacked, as in a mixed stand.

    `layouts` holds a table without rows for each set of columns that has been met.
    """
    first: dict[str, list[tuple[str, str]]] = {}
    with opening(files) as write:
        for tables in _batches(scene, files):
            for table, own in tables.items():
                known = layouts[table]
                columns = stacked([*known, own], [0] * len(known) + [len(own["id"])])
                kinds = [(name, str(values.dtype.kind)) for name, values in columns.items()]
                if not known or first.get(table, kinds) != kinds:
                    known.append({name: values[:0].copy() for name, values in columns.items()})
                if first.setdefault(table, kinds) != kinds:
                    return False
                write(table, columns)
    return True


def _batches(scene: Iterable[Copies], tables: Iterable[str]) -> Iterator[dict[str, Columns]]:
    """At least one."""
    batch: list[Copies] = []
    first = organs = 0

    def made() -> dict[str, Columns]:
        parts = {table: COLUMNS_OF[table](batch) for table in tables}
        return {table: part | {"tree": part["tree"] + first} for table, part in parts.items()}

    for copies in scene:
        if organs >= ORGANS_AT_ONCE:
            yield made()
            first, organs = first + sum(len(each.transforms) for each in batch), 0
            batch.clear()
        batch.append(copies)
        organs += organ_count([copies])
    yield made()


@contextmanager
def _csv(files: Mapping[str, IO[bytes]]) -> Iterator[Writer]:
    def write(table: str, columns: Columns) -> None:
        write_table(files[table], columns, DIGITS, header=not files[table].tell())

    yield write


@contextmanager
def _parquet(files: Mapping[str, IO[bytes]]) -> Iterator[Writer]:
    import pyarrow
    from pyarrow.parquet import ParquetWriter

    writers: dict[str, Any] = {}

    def write(table: str, columns: Columns) -> None:
        rows = pyarrow.table(columns)
        if table not in writers:
            # Measured numbers seldom repeat, and a dictionary of them would only cost time.
            whole = [name for name, values in columns.items() if values.dtype.kind != "f"]
            writers[table] = ParquetWriter(files[table], rows.schema, use_dictionary=whole)
        writers[table].write_table(rows)

    try:
        yield write
    finally:
        for writer in writers.values():
            writer.close()
