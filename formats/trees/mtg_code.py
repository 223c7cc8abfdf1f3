"""The structure of an OpenAlea MTG file: its entities, how they are joined, and their features."""

import re
from dataclasses import dataclass, field

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.errors import InputError, Place
from ..tables import Source, Table
from ..tables.header import Layout, split_line

MOST_ENTITIES = 20_000_000
_ENTITY = re.compile(r"(<<|<\.<|\+\+|\+\.\+|[/<+]) *([A-Za-z]+)(\d{0,18}) *")
_CODE = re.compile(r"\^? *(?:(?:<<|<\.<|\+\+|\+\.\+|[/<+]) *[A-Za-z]+\d{0,18} *)+")


@dataclass
class Entities:
    """A list for each property. Entity 0 is the whole scene, which every file starts from."""

    symbol: list[str] = field(default_factory=lambda: ["$"])
    edge: list[str] = field(default_factory=lambda: ["/"])
    """`/` for a part of the entity that it follows, `<` for its successor, `+` for a branch."""
    follows: list[int] = field(default_factory=lambda: [0])
    row: list[int] = field(default_factory=lambda: [-1])
    """The row of the table that has its features, or -1."""
    line: list[int] = field(default_factory=lambda: [0])


class MtgFile:
    """A parsed file."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._lines = source.data.decode().split("\n")
        header = self._find(r"ENTITY-CODE|TOPO", "its table, which starts with ENTITY-CODE")
        self._separator = next((s for s in "\t;," if s in self._lines[header]), "\t")
        self.scales = self._classes(header)
        """Of each class of entity, by its symbol."""
        names = split_line(self._lines[header].partition("#")[0], self._separator)
        self._code_columns = next((n for n, name in enumerate(names) if n and name), 1 << 30)
        self.table = Table(
            source, Layout(self._separator, None, names, [], header + 1), ragged=True
        )
        self.entities = Entities()
        self._parse(header + 1)
        self._rows: Ints = np.array(self.entities.row)

    def feature(self, *names: str) -> Floats:
        """For each entity, the first of these features that the file has; NaN without a value."""
        name = self.table.find(*names)
        if name is None:
            return np.full(len(self._rows), np.nan)
        return np.append(self.table.numbers(name, blank=np.nan), np.nan)[self._rows]

    def vectors(self, *names: str) -> Floats:
        """Three features, each of which may have several names that `|` separates."""
        return np.stack([self.feature(*name.split("|")) for name in names], axis=1)

    def text(self, name: str) -> str | None:
        """The first value of a feature."""
        cells = self.table.cells(name) if self.table.has(name) else np.array([], "S1")
        return next((cell.decode(errors="replace") for cell in cells[cells != b""][:1]), None)

    def place(self, entity: int) -> Place:
        return self._place(self.entities.line[entity])

    def _place(self, line: int) -> Place:
        return Place(self.source.name, line, text=" ".join(self._lines[line - 1].split())[:100])

    def _find(self, start: str, what: str) -> int:
        pattern = re.compile(rf'[\s"]*(?:{start})', re.IGNORECASE)
        for number, line in enumerate(self._lines):
            if pattern.match(line):
                return number
        raise InputError(f"this MTG file lacks {what}", "Copy the file again.", self.source.place())

    def _classes(self, end: int) -> dict[str, int]:
        scales = {"$": 0}
        for line in self._lines[self._find("CLASSES", "the section CLASSES") : end]:
            if re.match(r'[\s"]*(DESCRIPTION|FEATURES)', line, re.IGNORECASE):
                break
            if match := re.match(r'[\s"]*([A-Za-z]+)[\s;,"]+(\d{1,3})\b', line):
                scales[match[1]] = int(match[2])
        return scales

    def _parse(self, first: int) -> None:
        """A code with `^` follows the last entity of its column; one without, of the one before."""
        row_of = dict(zip(self.table.lines.tolist(), range(len(self.table)), strict=True))
        last: list[int] = []
        index = [0]
        blank = self._separator + ' "'
        for number, line in enumerate(self._lines[first:], first + 1):
            rest = line.lstrip(blank)
            if not rest or rest[0] in "#*":  # a star starts a later observation of the same entity
                continue
            column = line.count(self._separator, 0, len(line) - len(rest))
            code = rest.partition(self._separator)[0].partition("#")[0].rstrip(blank)
            if column >= self._code_columns or not _CODE.fullmatch(code):
                mend = "A code is like /P1, ^<S2 or +A1, in a column before those of the features."
                raise InputError(
                    f"{code[:40]!r} is not an entity's code", mend, self._place(number)
                )
            if code[0] == "^" and column >= len(last):
                mend = "Move it to its axis's column, or remove the ^."
                raise InputError(
                    "nothing in this column can be continued", mend, self._place(number)
                )
            del last[column + (code[0] == "^") :]
            entity = last[-1] if last else 0
            for edge, symbol, digits in _ENTITY.findall(code):
                entity = self._add(
                    entity, edge, symbol, int(digits or 0), index, number, row_of.get(number, -1)
                )
            self.entities.row[entity] = row_of.get(number, -1)
            last += [last[-1] if last else 0] * (column + 1 - len(last))
            last[column] = entity

    def _add(
        self,
        follows: int,
        edge: str,
        symbol: str,
        label: int,
        index: list[int],
        line: int,
        row: int,
    ) -> int:
        """Add an entity, or a run such as S1<<S5; with <.< all of the run have the features."""
        entities = self.entities
        if symbol not in self.scales:
            mend = "Add it to the section CLASSES."
            raise InputError(f"the class {symbol} is not declared", mend, self._place(line))
        count = max(label - index[follows], 1) if len(edge) > 1 else 1
        if len(index) + count > MOST_ENTITIES:
            cause = f"the file has more than {MOST_ENTITIES:,} entities, which is the limit"
            raise InputError(cause, "Check this line's numbers.", self._place(line))
        if len(edge) == 3:
            entities.row[follows] = row
        for _ in range(count):
            entities.symbol.append(symbol)
            entities.edge.append(edge[0])
            entities.follows.append(follows)
            entities.row.append(row if len(edge) == 3 else -1)
            entities.line.append(line)
            index.append(label)
            follows = len(index) - 1
        return follows
