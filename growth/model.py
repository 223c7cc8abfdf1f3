"""A grammar with its Python run: the species, the site, and the members of a mixed stand."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING

from ..common.errors import InputError, Place, suggest, warn
from ..formats.result_columns import TRANSPIRATION
from ..lsys.reading.grammar import Grammar
from ..lsys.rules.program import Program
from .dependencies import imports_users_module, noting_written, run_python_blocks
from .library import load_grammar
from .names import pool_column

if TYPE_CHECKING:
    from .members import Member
    from .species import Site

MOST_YEARS, MOST_STEPS = 10_000, 1_000_000


@dataclass(eq=False)
class Model:
    """All that a `.l` file defines. Without a site it is a plain L-system."""

    program: Program
    site: "Site | None" = None
    members: "dict[str, Member]" = field(default_factory=dict)
    """By the name that a stem map gives; the file's own species is under ""."""
    data_files: dict[Path, str] = field(default_factory=dict)
    """The SHA-256 of each file that the Python blocks read or imported."""
    written_files: list[Path] = field(default_factory=list)
    """Those that the Python blocks have opened for writing, as `load_model` has seen."""

    @property
    def grammar(self) -> Grammar:
        return self.program.grammar

    @property
    def name(self) -> str:
        return Path(self.grammar.path).stem

    @property
    def place(self) -> Place:
        return Place(str(self.grammar.path))

    @property
    def pools(self) -> list[str]:
        """The columns that show the pools of all its species."""
        names = (name for member in self.members.values() for name in member.species.pools)
        return list(dict.fromkeys(map(pool_column, names)))

    @property
    def added_columns(self) -> list[str]:
        """The trees' columns that not every model has: transpiration, outputs and pools."""
        outputs = (name for member in self.members.values() for name in member.species.outputs)
        transpires = any(member.species.transpires for member in self.members.values())
        return list(dict.fromkeys([*[TRANSPIRATION] * transpires, *outputs, *self.pools]))

    @property
    def senses_space(self) -> bool:
        """Whether a rule reads `organ.free_space`."""
        rules = (rule for grammar in self.grammars.values() for rule in grammar.rules)
        return any("free_space" in rule.effects.organ for rule in rules)

    @property
    def has_users_modules(self) -> bool:
        """Whether it imports the user's own Python, whose objects outlast a new `load_model`."""
        return any(map(imports_users_module, self.grammars.values()))

    def length(self, asked: int | None, flag: str = "--years") -> int:
        """The years or steps to run: those asked for, or else the grammar's derivation length."""
        length = self.grammar.derivation_length if asked is None else asked
        if length is None:
            mend = f"Add a line such as `derivation length: 5;`, or give {flag}."
            raise InputError("the grammar does not say how long to run", mend, self.place)
        most = MOST_STEPS if flag == "--steps" or not self.site else MOST_YEARS
        if whole_number(length, f"the number of {flag[2:]}") > most:
            cause = f"{length:,} {flag[2:]} are more than the limit of {most:,}"
            raise InputError(cause, "Ask for fewer.", self.place)
        return int(length)

    @property
    def grammars(self) -> dict[str, Grammar]:
        """The file's grammar under "", and each member's under the prefix of its parameters."""
        others = {f"{m.label}.": m.program.grammar for name, m in self.members.items() if name}
        return {"": self.grammar} | others


def whole_number(value: object, what: str) -> int:
    """Check a count or a seed that a caller has given. `what` names it in the error."""
    if not (isinstance(value, Integral) and 0 <= int(value) < 2**63):
        raise InputError(f"{what} is {value!r}", "Give a whole number from 0 up to 2⁶³ − 1.")
    return int(value)


def load_model(name: str | Path, parameters: Mapping[str, object] | None = None) -> Model:
    """Read a grammar and run its Python blocks."""
    grammar = load_grammar(name, parameters)
    for message in grammar.warnings:
        warn(message)
    with noting_written() as written:
        model = model_of(grammar, parameters or {})
    model.written_files = written
    return model


def model_of(grammar: Grammar, parameters: Mapping[str, object]) -> Model:
    """Run a grammar's Python blocks. Of `parameters`, only the members' are still to be set."""
    data_files: dict[Path, str] = {}
    model = Model(run_python_blocks(grammar, data_files), data_files=data_files)
    if model.program.namespace.keys() & {"species", "site"}:
        from .members import site_and_members  # a plain grammar is spared loading the engine

        model.site, model.members = site_and_members(model.program, parameters, data_files)
    prefixes = [prefix for prefix in model.grammars if prefix]
    for key in parameters:
        if "." in key and not key.startswith((*prefixes, *(Path(p).name for p in prefixes))):
            mend = suggest(key.split(".")[0], [p[:-1] for p in prefixes], "grammars in a stem map")
            raise InputError(f"{key} names no member of the stand", mend, model.place)
    return model
