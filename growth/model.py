"""A grammar with its Python run: the species, the site, and the members of a mixed stand."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ..common.errors import InputError, Place, suggest, warn
from ..common.text import noting_files
from ..engine.farquhar import Farquhar
from ..engine.stands import StemMap
from ..lsys.grammar import Grammar
from ..lsys.program import Program
from .library import load_grammar
from .species import Observations, Site, Species
from .stages import check_schedule


class Member(NamedTuple):
    """A species, and the grammar whose rules grow it."""

    program: Program
    species: Species


@dataclass(eq=False)
class Model:
    """All that a `.l` file defines. Without a site it is a plain L-system."""

    program: Program
    site: Site | None = None
    members: dict[str, Member] = field(default_factory=dict)
    """By the name that a stem map gives; the file's own species is under ""."""
    data_files: dict[Path, str] = field(default_factory=dict)
    """The SHA-256 of each file that the Python blocks read through lgrow."""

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
    def grammars(self) -> dict[str, Grammar]:
        """The file's grammar under "", and each member's under the prefix of its parameters."""
        others = {f"{Path(n).stem}.": m.program.grammar for n, m in self.members.items() if n}
        return {"": self.grammar} | others

    @property
    def needs_weather(self) -> bool:
        return any(isinstance(m.species.photosynthesis, Farquhar) for m in self.members.values())

    @property
    def observations(self) -> list[Observations]:
        given = self.program.namespace.get("observations")
        listed = given if isinstance(given, list | tuple) else [given]
        return [each for each in listed if isinstance(each, Observations)]


def load_model(name: str | Path, parameters: Mapping[str, object] | None = None) -> Model:
    """Read a grammar and run its Python blocks."""
    parameters = parameters or {}
    grammar = load_grammar(name, parameters)
    for message in grammar.warnings:
        warn(message)
    with noting_files() as data_files:
        model = Model(Program(grammar), data_files=data_files)
    site = model.program.namespace.get("site")
    if own := _member(model.program):
        model.members[""] = own
    if isinstance(site, Site):
        model.site = site
        _load_members(model, site, parameters)
    elif own:
        mend = "Add `site = Site()` to its python block."
        raise InputError("the grammar has a species but no site", mend, model.place)
    prefixes = [prefix for prefix in model.grammars if prefix]
    for key in parameters:
        if "." in key and not key.startswith(tuple(prefixes)):
            mend = suggest(key.split(".")[0], [p[:-1] for p in prefixes], "grammars in a stem map")
            raise InputError(f"{key} names no member of the stand", mend, model.place)
    return model


def _member(program: Program) -> Member | None:
    species = program.namespace.get("species")
    if not isinstance(species, Species):
        return None
    try:
        check_schedule(list(species.schedule), list(program.grammar.groups))
    except InputError as error:
        raise InputError(error.cause, error.mend, Place(str(program.grammar.path))) from None
    return Member(program, species)


def _load_members(model: Model, site: Site, parameters: Mapping[str, object]) -> None:
    layout = site.stand.layout if site.stand else None
    named = {"": model.place}
    if isinstance(layout, StemMap):
        named = dict(reversed(list(zip(layout.grammars, layout.places, strict=True))))
    if "" in named and "" not in model.members:
        mend = (
            "Define `species = Species(...)`, include a species' file, or name one for each stem."
        )
        raise InputError("there is a site, but no species to grow on it", mend, named[""])
    if site.stand and site.stand.mode == "replica" and len(named) > 1:
        mend = 'Set the mode to "individual".'
        raise InputError(
            "a replica stand copies one tree, so it cannot be mixed", mend, model.place
        )
    for name in sorted(filter(None, named)):
        try:
            model.members[name] = _load_member(name, site, parameters, model.data_files)
        except InputError as error:
            if error.place and error.place.line:
                raise
            raise InputError(f"{name}: {error.cause}", error.mend, named[name]) from None


def _load_member(
    name: str, site: Site, parameters: Mapping[str, object], data_files: dict[Path, str]
) -> Member:
    prefix = f"{Path(name).stem}."
    own = {key.removeprefix(prefix): v for key, v in parameters.items() if key.startswith(prefix)}
    grammar = load_grammar(name, own)
    with noting_files() as read:
        program = Program(grammar)
    data_files |= read
    if not (member := _member(program)):
        raise InputError("this grammar defines no species", "Name one that does.")
    home = program.namespace.get("site")
    periods = len(site.clock.period_days)
    if isinstance(home, Site) and len(home.clock.period_days) != periods:
        raise InputError(
            f"it grows in {len(home.clock.period_days)} periods a year, and the stand in {periods}",
            "Mix species that keep the same clock, and give the stand's site that clock.",
        )
    return member
