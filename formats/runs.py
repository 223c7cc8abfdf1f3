"""A run's folder: its manifest, its checkpoints and its tables."""

import itertools
import re
import shutil
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from ..common.errors import InputError, warn
from .checkpoints import (
    PART_NAME,
    Checkpoint,
    is_of_an_earlier_format,
    read_checkpoint,
    write_checkpoint,
)
from .folders import Manifest, OutputFolder, changed_files, changes
from .tables import atomic
from .trees.organ_tables import COLUMNS_OF, has_parquet, write_organ_tables

CHECKPOINT_BYTES = 512 * 2**20
"""Some earlier years' checkpoints are deleted once all together pass this size."""
STAND_CHECKPOINT_BYTES = 8 * 2**20
"""The same for the earlier years of a stand that has at least `MANY_STEMS` grown trees."""
MANY_STEMS = 100
SCRATCH = (".part", ".lgrow-")
"""The end and the start of the name of a folder for workers' files. It counts as a draft."""
PARQUET_FROM, MOST_ORGAN_ROWS, MOST_PARQUET_ROWS = 1_000_000, 10_000_000, 100_000_000
"""Of segments; in a stand, of segments and leaves together."""

_ORGAN_TABLES = [f"{table}.{kind}" for table in COLUMNS_OF for kind in ("csv", "parquet")]
_WRITTEN_AT_THE_END = ("report.html", "trees.csv", *_ORGAN_TABLES)
_EXPORT = "`lgrow export` to .glb keeps the copies of a part as instances."
_INSTALL_PARQUET = "To have them as Parquet, pip install pyarrow, and run this again with --resume."
_TAKE_SOME = "The checkpoint holds all the trees, and `lgrow stem` gives any one of them."
_CHECKPOINT, _PART = r"year-(\d+)\.npz", rf"year-(\d+){PART_NAME}"


@dataclass(kw_only=True)
class RunManifest(Manifest):
    """The content of `run.json`."""

    included: list[dict[str, str]]
    """The `name` and `text` of every other `.l` file."""
    data_files: list[dict[str, str]]
    """The `name` and `sha256` of each table and Python module that the grammar read."""
    seed: int
    years: int
    help: dict[str, str] = field(default_factory=dict)
    """Each parameter's comment."""

    def differences(self, earlier: Self) -> list[str]:
        found = super().differences(earlier)
        if self.grammar != earlier.grammar:
            line = _first_change(earlier.grammar, self.grammar)
            found.append(f"the grammar {self.name} has been edited ({line})")
        then, now = ([*each.included, *each.data_files] for each in (earlier, self))
        found += [f"the file {name} has changed" for name in changed_files(then, now)]
        if earlier.format_version > 1:
            new = {file["name"] for file in now} - {file["name"] for file in then}
            found += [f"the file {name} was not read before" for name in new]
        both = self.parameters.keys() & earlier.parameters.keys()
        before, after = (
            {name: each.parameters[name] for name in both} | {"the seed": each.seed}
            for each in (earlier, self)
        )
        return sorted(found + changes(before, after))


def _first_change(before: str, after: str) -> str:
    pairs = itertools.zip_longest(before.split("\n"), after.split("\n"))
    return f"line {next(n for n, (a, b) in enumerate(pairs, 1) if a != b)}"


class RunFolder(OutputFolder[RunManifest]):
    """A folder that holds one run, or is about to."""

    kind, manifest_type = "run", RunManifest
    result_files = (
        rf"(summary|stand|trees|daily|segments|leaves|buds|sky)\.csv|report\.html|warnings\.txt"
        rf"|(segments|leaves|buds)\.parquet|checkpoint/({_CHECKPOINT}|{_PART})"
    )

    def begin(self, manifest: RunManifest) -> None:
        """Empty the folder of any earlier run, and note what the new one is made from."""
        # run.json stays until it is replaced, so that a kill leaves a folder known to be ours.
        self.clear()
        self.write_manifest(manifest)

    def checkpoints(self) -> dict[int, Path]:
        """The checkpoint of each year that has one, earliest first."""
        files = (self.path / "checkpoint").glob("*.npz")
        matches = ((re.fullmatch(_CHECKPOINT, path.name), path) for path in files)
        return dict(sorted((int(match[1]), path) for match, path in matches if match))

    def read_last(self) -> Checkpoint:
        if not (years := self.checkpoints()):
            mend = "Run it again with --resume."
            raise InputError("the run was stopped before its first checkpoint", mend, self.place)
        return self.read(years[max(years)])

    def read_year(self, year: int) -> Checkpoint:
        """The checkpoint of one year."""
        if year not in (saved := self.checkpoints()):
            self.read_last()  # says so if there is none at all
            mend = f"It holds the years {', '.join(map(str, saved))}."
            raise InputError(f"the run has no checkpoint of year {year}", mend, self.place)
        return self.read(saved[year])

    def read(self, path: Path) -> Checkpoint:
        """One of `checkpoints`, with its stand's edge as far as the folder tells it."""
        if (checkpoint := read_checkpoint(path)).knows_plot:
            return checkpoint
        from .edges import with_recovered_plot  # loads numba

        manifest = self.read_manifest()
        text = "\n".join([manifest.grammar, *(file["text"] for file in manifest.included)])
        return with_recovered_plot(checkpoint, text, manifest.parameters)

    def read_last_whole(self) -> Checkpoint | None:
        """The latest checkpoint that is not damaged, if there is any."""
        for path in reversed(self.checkpoints().values()):
            try:
                checkpoint = read_checkpoint(path)
                if checkpoint.stored:
                    checkpoint.stored.check()
                return checkpoint
            except InputError as error:
                warn(error.cause, "That year is grown again.", error.place)
        return None

    def remove_scratch(self) -> None:
        """Delete what the workers of a run that was killed have left."""
        for path in self.path.glob("*".join(reversed(SCRATCH))):
            shutil.rmtree(path, ignore_errors=True)

    def write_year(self, checkpoint: Checkpoint, *, is_last: bool = False) -> None:
        """Save the state, and bring the tables by year up to date."""
        for name in _WRITTEN_AT_THE_END:  # a resumed run has them, of an earlier year
            self.remove(name)
        (self.path / "checkpoint").mkdir(exist_ok=True)
        path = self.path / "checkpoint" / f"year-{checkpoint.year:04d}.npz"
        parts = write_checkpoint(path, checkpoint, tight=is_last)
        self.write_tables(checkpoint, skip="trees")
        self.warn_of_open_files()
        years = self.checkpoints()
        for damaged in [year for year in years if year > checkpoint.year]:
            years.pop(damaged).unlink()
        stems = len(checkpoint.shared.get("forest/positions", ()))
        if stems >= MANY_STEMS and not checkpoint.replicas:
            # Until the end, the year before is kept in case the newest file turns out damaged.
            self._keep_few(list(years)[: -1 if is_last else -2])
        else:
            self._keep_evenly()
        years = self.checkpoints()
        for part, year in self._parts().items():
            if year not in years or (year == checkpoint.year and part.name not in parts):
                with suppress(PermissionError):
                    part.unlink()

    def _parts(self) -> dict[Path, int]:
        """The files of trees that lie beside the checkpoints, each with its year."""
        matches = ((p, re.fullmatch(_PART, p.name)) for p in self.path.glob("checkpoint/*"))
        return {path: int(match[1]) for path, match in matches if match}

    def _sizes(self) -> dict[int, int]:
        """The bytes of each year's checkpoint, earliest first."""
        sizes = {year: path.stat().st_size for year, path in self.checkpoints().items()}
        for path, year in self._parts().items():
            if year in sizes:
                sizes[year] += path.stat().st_size
        return sizes

    def _keep_few(self, years: list[int]) -> None:
        """Of these years, the earliest that fit into `STAND_CHECKPOINT_BYTES`.

        Those that an earlier lgrow saved stay too, since it had promised to keep them.
        """
        sizes, paths = self._sizes(), self.checkpoints()
        for year, total in zip(years, itertools.accumulate(sizes[y] for y in years), strict=True):
            if total > STAND_CHECKPOINT_BYTES and not is_of_an_earlier_format(paths[year]):
                with suppress(PermissionError):
                    paths[year].unlink()

    def _keep_evenly(self) -> None:
        """The first year, the last, and as many between as fit into `CHECKPOINT_BYTES`."""
        sizes, paths = self._sizes(), self.checkpoints()
        while len(sizes) > 2 and sum(sizes.values()) > CHECKPOINT_BYTES:
            kept = list(sizes)
            closest = min(range(1, len(kept) - 1), key=lambda i: (kept[i + 1] - kept[i - 1], i))
            del sizes[kept[closest]]
            with suppress(PermissionError):  # the window is reading it; it goes next year
                paths[kept[closest]].unlink()

    def write_tables(self, checkpoint: Checkpoint, skip: str = "") -> None:
        for name, table in checkpoint.tables.items():
            if name != skip:
                self.write_table(f"{name}.csv", table)
        if checkpoint.doubts:
            self.write_text("warnings.txt", "\n\n".join(checkpoint.warnings) + "\n")

    def write_organs(self, checkpoint: Checkpoint) -> None:
        """The tables of segments, leaves and buds: as CSV, or a large stand's as Parquet."""
        if checkpoint.is_stand:
            rows = checkpoint.organs
        else:
            rows = sum(len(each.tree.segments) * len(each.transforms) for each in checkpoint.grown)
        is_large_stand = checkpoint.is_stand and rows > PARQUET_FROM
        parquet = is_large_stand and has_parquet()
        suffix: str | None = ".parquet" if parquet else ".csv"
        if rows > (MOST_PARQUET_ROWS if parquet else MOST_ORGAN_ROWS):
            mend = _TAKE_SOME if parquet else _INSTALL_PARQUET if is_large_stand else _EXPORT
            warn(
                f"segments{suffix}, leaves{suffix} and buds{suffix} are left out: {rows:,} rows",
                mend,
            )
            suffix = None
        for name in _ORGAN_TABLES:
            if not (suffix and name.endswith(suffix)):
                self.remove(name)
        with ExitStack() as stack:
            files = {}
            for table in COLUMNS_OF if suffix else ():
                path = stack.enter_context(self.unless_open(f"{table}{suffix}"))
                files[table] = stack.enter_context(atomic(path))
            if files:
                write_organ_tables(checkpoint.each_grown, files, parquet=parquet)
