"""What the folders of runs and of experiments share: how one is claimed, versioned and resumed."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any, Generic, Self, TypeVar

from ..common.errors import InputError, Place, ResultsInUse, warn
from ..common.version import VERSION
from .locks import (
    FileInUse,
    FolderInUse,
    claimed,
    is_draft,
    is_incidental,
    require_closed,
    when_closed,
)
from .tables import atomic, write_table

FORMAT = 3
"""The version of the folders' layout. A reader opens every version up to its own.

Format 1 has no warnings, `buds.csv` or `daily.csv`, its tables end at `leaves` and `died_per_ha`,
and it lists only the files that lgrow itself read. Its checkpoints lack a stand's edge, the
segments' `opaque` and `density`, and all that a grammar adds: pools, columns and the site's state.

Format 2 has all the trees of a year in its one checkpoint, and no Parquet files.
"""
RUNS = Path("runs")
_MOST_TRIES = 100  # at a new folder, which other commands may be taking at the same moment


@dataclass(kw_only=True)
class Manifest:
    """What the results in a folder were made from."""

    name: str
    grammar: str
    """The text of the main file."""
    parameters: dict[str, Any]
    weather_file: str | None = None
    weather_hash: str | None = None
    format_version: int = FORMAT
    lgrow_version: str = VERSION

    def differences(self, earlier: Self) -> list[str]:
        """A phrase for each change since `earlier` that would change the results."""
        if self.weather_hash == earlier.weather_hash:
            return []
        then, now = (each.weather_file or "generated" for each in (earlier, self))
        return [f"the weather was {then} and {'has changed' if then == now else f'is now {now}'}"]


def changes(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[str]:
    """A phrase for each entry that differs."""

    def shown(value: Any) -> str:
        return "not given" if value is None else repr(json.loads(json.dumps(value)))

    pairs = {
        name: (shown(before.get(name)), shown(after.get(name))) for name in {**before, **after}
    }
    return [
        f"{name} was {old} and is now {new}" for name, (old, new) in pairs.items() if old != new
    ]


def changed_files(
    before: Iterable[Mapping[str, str]], after: Iterable[Mapping[str, str]]
) -> set[str]:
    """The names that both lists of files have, but with another content."""
    then: dict[str, list[Mapping[str, str]]] = defaultdict(list)
    now: dict[str, list[Mapping[str, str]]] = defaultdict(list)
    for by_name, files in ((then, before), (now, after)):
        for file in files:
            by_name[file["name"]].append(file)
    return {name for name in then.keys() & now.keys() if then[name] != now[name]}


M = TypeVar("M", bound=Manifest)


class OutputFolder(Generic[M]):
    """A folder that holds the results of one command, or is about to."""

    kind: str
    """Either "run" or "experiment". The manifest is saved as `KIND.json`."""
    manifest_type: type[M]
    result_files: str
    """A regular expression for the paths of all other files that lgrow writes there."""

    def __init__(self, path: str | Path) -> None:
        self.path, self.place = Path(path).expanduser(), Place(str(path))
        self.manifest_path = self.path / f"{self.kind}.json"
        self._out_of_date: set[str] = set()
        """Files that another program has kept from being replaced or deleted."""
        self._warned_of: set[str] = set()

    @property
    def has_manifest(self) -> bool:
        return self.manifest_path.is_file()

    @classmethod
    @contextmanager
    def claim(
        cls, name: str, out: str | Path | bool | None, *, resume: bool, force: bool
    ) -> Iterator[Self | None]:
        """Keep other commands out of the folder `out`; None if there is no `out`.

        True means a new folder `runs/NAME-001`, or the latest such folder when resuming.
        """
        if resume and (force or not out):
            mend = "Give resume the folder's name as `out`, and do not give force."
            raise InputError(f"the {cls.kind} cannot be resumed this way", mend)
        with ExitStack() as stack:
            if not out:
                yield None
            elif out is True and not resume:
                yield cls(_claim_new(name, stack))
            else:
                folder = cls._latest(name) if out is True else cls(out)
                stack.enter_context(claimed(folder.path))
                if not (resume and folder.has_manifest):
                    folder._require_free(force=force)
                if resume and not folder.has_manifest:
                    cause = f"there is no {cls.kind} here to resume, so a new one is begun"
                    warn(cause, "If you expected one, check the folder's name.", folder.place)
                yield folder

    @classmethod
    def _latest(cls, name: str) -> Self:
        numbered = {n: path for n, path in _numbered(name).items() if cls(path).has_manifest}
        if not numbered:
            mend = f"Name the {cls.kind}'s folder with --out."
            raise InputError(f"there is no {cls.kind} of {name} under runs/ to resume", mend)
        return cls(numbered[max(numbered)])

    def _require_free(self, *, force: bool) -> None:
        is_ours = self.has_manifest and b'"lgrow_version"' in self.manifest_path.read_bytes()
        ours = {self.manifest_path, *self.results()} if is_ours else set()
        for path in self._entries():
            if path not in ours and not is_incidental(path):
                raise InputError(
                    f"the folder holds {path.relative_to(self.path)}, which is not part of "
                    f"{'a' if self.kind == 'run' else 'an'} {self.kind}",
                    "Choose another --out. Not even --force replaces other files.",
                    self.place,
                )
        if is_ours and not force:
            mend = "Go on with it with --resume, replace it with --force, or choose another --out."
            raise InputError(f"the folder holds an earlier {self.kind}", mend, self.place)
        for path in ours:
            require_closed(path)

    def _entries(self) -> list[Path]:
        """What the folder holds, with the checkpoints in place of their own folder."""
        found = sorted([*self.path.glob("*"), *self.path.glob("checkpoint/*")])
        return [path for path in found if path != self.path / "checkpoint" or not path.is_dir()]

    def results(self) -> list[Path]:
        """The files that lgrow has written, except for the manifest."""
        named = ((path, path.relative_to(self.path).as_posix()) for path in self._entries())
        return [p for p, name in named if re.fullmatch(self.result_files, name) and p.is_file()]

    def write_manifest(self, manifest: M) -> None:
        """Save the manifest, and delete any file that a killed process left half written."""
        for path in filter(is_draft, self._entries()):
            with suppress(OSError):
                path.unlink()
        text = json.dumps(asdict(manifest), indent=2, ensure_ascii=False)
        with atomic(self.manifest_path) as file:
            file.write(f"{text}\n".encode())

    def clear(self, keep: str = "") -> None:
        """Delete all results but the file `keep`; or none, if another program has one open."""
        doomed = [path for path in self.results() if path.name != keep]
        for path in (self.manifest_path, *doomed):
            require_closed(path)
        for path in doomed:
            when_closed(path, path.unlink)

    @contextmanager
    def unless_open(self, name: str) -> Iterator[Path]:
        """The path of a file to change. If that raises `FileInUse`, it is noted as out of date."""
        try:
            yield self.path / name
        except FileInUse:
            self._out_of_date.add(name)
        else:
            self._out_of_date.discard(name)

    def write_text(self, name: str, text: str) -> None:
        with self.unless_open(name) as path, atomic(path) as file:
            file.write(text.encode())

    def write_table(self, name: str, table: Mapping[str, Any], digits: int | None = None) -> None:
        with self.unless_open(name) as path:
            write_table(path, table, digits)

    def remove(self, name: str) -> None:
        with self.unless_open(name) as path:
            when_closed(path, lambda: path.unlink(missing_ok=True))

    def warn_of_open_files(self) -> None:
        """In mid-run: tell once of each file that is out of date."""
        for name in sorted(self._out_of_date - self._warned_of):
            cause = "the file is open in another program, so it is not kept up to date"
            mend = f"The {self.kind} goes on. Close the file before it ends."
            warn(cause, mend, Place(str(self.path / name)))
        self._warned_of |= self._out_of_date

    def require_up_to_date(self) -> None:
        """At the end, when all else has been written: raise `ResultsInUse` if a file is not."""
        if self._out_of_date:
            raise ResultsInUse(self.path, sorted(self._out_of_date))

    def read_manifest(self) -> M:
        place = Place(str(self.manifest_path))
        if not self.has_manifest:
            cause = f"this is not a {self.kind} folder: it has no {self.manifest_path.name}"
            raise InputError(cause, "Name a folder that `lgrow FILE.l` wrote.", self.place)
        try:
            facts = json.loads(self.manifest_path.read_bytes())
            if facts["format_version"] > FORMAT:
                cause = f"it was written by lgrow {facts['lgrow_version']}, in a later format"
                raise InputError(cause, "Update lgrow to open it.", place)
            known = facts.keys() & {each.name for each in fields(self.manifest_type)}
            return self.manifest_type(**{name: facts[name] for name in known})
        except (ValueError, TypeError, KeyError) as error:
            raise InputError(f"the file is damaged ({error})", "Copy it again.", place) from None

    def require_same(self, manifest: M, earlier: M, mend: str | None = None) -> None:
        """Refuse to add to the folder's results with another model than the one that made them."""
        if found := manifest.differences(earlier):
            raise InputError(
                f"the {self.kind} cannot be resumed: {'; '.join(found)}",
                mend
                or f"Give its own grammar and flags (see {self.manifest_path.name}), "
                "or start anew with --force.",
                self.place,
            )
        if manifest.lgrow_version != earlier.lgrow_version:
            cause = f"it was begun by lgrow {earlier.lgrow_version}, whose results are kept"
            mend = "This version may have corrected some. To compute them all anew, use --force."
            warn(cause, mend, self.place)


def _claim_new(name: str, stack: ExitStack) -> Path:
    """Claim the next folder `runs/NAME-001` that no other command has just taken."""
    first = max(_numbered(name), default=0) + 1
    for number in range(first, first + _MOST_TRIES):
        path = RUNS / f"{name}-{number:03d}"
        with ExitStack() as attempt, suppress(FolderInUse):
            attempt.enter_context(claimed(path))
            if all(map(is_incidental, path.iterdir())):
                stack.push(attempt.pop_all())
                return path
    cause = f"each of {_MOST_TRIES} new folders was in use, or was given files by another program"
    raise InputError(cause, "Name a folder with --out.", Place(str(RUNS)))


def _numbered(name: str) -> dict[int, Path]:
    matches = ((re.fullmatch(rf"{re.escape(name)}-(\d+)", p.name), p) for p in RUNS.glob("*"))
    return {int(match[1]): path for match, path in matches if match}
