"""A checked grammar: the contents of its files, before any of their Python has run."""

import ast
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from ...common.errors import Place
from ..strings.alphabet import CUT, EB, SB, Alphabet, Module
from .effects import Definitions, Effects
from .parameters import Parameter
from .source import Source
from .syntax import Body, Variable


@dataclass(frozen=True)
class Pattern:
    """One module of a rule's left-hand side, and the names that it gives to the arguments."""

    module: Module
    names: tuple[str, ...]
    place: Place

    def __str__(self) -> str:
        return f"{self.module.name}({', '.join(self.names)})"


@dataclass(frozen=True, eq=False)
class Rule:
    """A checked rule. `number` is its position in `Grammar.rules`."""

    number: int
    section: str  # "production", "decomposition" or "interpretation"
    group: str | None
    left: tuple[Pattern, ...]
    predecessor: tuple[Pattern, ...]
    right: tuple[Pattern, ...]
    new_left: bool  # <<
    new_right: bool  # >>
    body: Body
    effects: Effects
    produces: frozenset[int]  # the kinds that its successors can hold
    certain: bool  # whether every path through its body produces
    needs_bracket_check: bool  # whether only running it shows that its brackets balance

    def __str__(self) -> str:
        left = [*self.left, "<<" if self.new_left else "<"] if self.left else []
        right = [">>" if self.new_right else ">", *self.right] if self.right else []
        return " ".join(map(str, [*left, *self.predecessor, *right]))

    @property
    def patterns(self) -> tuple[Pattern, ...]:
        """The whole left-hand side, in string order. The rule's function takes their arguments."""
        return self.left + self.predecessor + self.right

    @property
    def place(self) -> Place:
        """Where the rule starts."""
        return self.patterns[0].place

    @property
    def names(self) -> list[str]:
        """The names that the left-hand side gives to arguments, in string order."""
        return [name for pattern in self.patterns for name in pattern.names]

    @property
    def balance(self) -> tuple[int, int]:
        """The `bracket_balance` of the predecessor, which every successor has to keep."""
        return bracket_balance(pattern.module.kind for pattern in self.predecessor)


@dataclass(frozen=True, eq=False)
class Block:
    """`Start`, `StartEach`, `EndEach` or `End`."""

    name: str
    body: Body
    effects: Effects
    produces: frozenset[int]


@dataclass(eq=False)
class Grammar:
    """A .l file together with the files that it includes, as `loading.load` returns it."""

    path: Path
    files: list[Source]  # the main file first
    alphabet: Alphabet
    parameters: dict[str, Parameter]
    variables: dict[str, Variable]
    derivation_length: int | None
    groups: list[str]
    ignored: frozenset[int]  # the kinds that contexts do not see
    python: list[Body]  # in the order in which they run
    definitions: Definitions
    blocks: dict[str, list[Block]]  # by name, in the order in which they run
    rules: list[Rule]  # in the order in which they are tried
    warnings: list[str] = field(default_factory=list)

    @cached_property
    def sources(self) -> dict[Path, str]:
        """The text of each file, the main file first."""
        return {source.path: source.text for source in self.files}

    @cached_property
    def python_names(self) -> set[str]:
        """The names that the python blocks bind at their top level."""
        return self.definitions.names - {"*"}

    @cached_property
    def own_names(self) -> set[str]:
        """The names that the grammar defines. They hide any that the language provides."""
        return {*self.python_names, *self.parameters, *self.variables}

    @property
    def all_blocks(self) -> list[Block]:
        """Every `Start`, `StartEach`, `EndEach` and `End` that runs."""
        return [block for blocks in self.blocks.values() for block in blocks]

    @property
    def rules_and_blocks(self) -> list[Rule | Block]:
        """Every rule, and then every block."""
        return [*self.rules, *self.all_blocks]

    @cached_property
    def nodes(self) -> list[tuple[ast.AST, Source]]:
        """Every node of the grammar's Python, with its file."""
        bodies = [*self.python, *(part.body for part in self.rules_and_blocks)]
        nodes = [(node, body.source) for body in bodies for node in body.nodes]
        initials = (variable.initial for variable in self.variables.values())
        return nodes + [(node, each.source) for each in initials for node in ast.walk(each.node)]

    @property
    def step_rules(self) -> list[Rule]:
        """The rules that change the string itself: all but those of interpretation."""
        return [rule for rule in self.rules if rule.section != "interpretation"]

    @cached_property
    def cuts(self) -> bool:
        """Whether any rule, or the axiom, can produce `Cut()`."""
        return any(CUT in part.produces for part in self.rules_and_blocks)

    @cached_property
    def changing_names(self) -> set[str]:
        """The global names whose values can differ from one step to the next."""
        changed = {name for part in self.rules_and_blocks for name in part.effects.changes}
        return {*self.variables, *changed, *self.definitions.reassigned}

    def rules_of(self, section: str, group: str | None = None) -> list[Rule]:
        """The rules of one pass, in the order in which they are tried: a group's come first."""
        grouped = [] if group is None else self.sections.get((section, group), [])
        return grouped + self.sections.get((section, None), [])

    @cached_property
    def sections(self) -> dict[tuple[str, str | None], list[Rule]]:
        """The rules by their section and group."""
        sections: dict[tuple[str, str | None], list[Rule]] = {}
        for rule in self.rules:
            sections.setdefault((rule.section, rule.group), []).append(rule)
        return sections

    def changer(self, name: str, rule: Rule) -> Rule | None:
        """A rule whose text changes this name, and which can be in one pass with the given rule."""
        by_group = self._changers.get((rule.section, name), {})
        if rule.group is None:
            return next(iter(by_group.values()), None)
        return by_group.get(rule.group) or by_group.get(None)

    @cached_property
    def _changers(self) -> dict[tuple[str, str], dict[str | None, Rule]]:
        changers: dict[tuple[str, str], dict[str | None, Rule]] = {}
        for rule in self.rules:
            for name in rule.effects.changes:
                changers.setdefault((rule.section, name), {}).setdefault(rule.group, rule)
        return changers


def bracket_balance(kinds: Iterable[int]) -> tuple[int, int]:
    """The depth of brackets after these modules, and the lowest depth among them, from 0."""
    depth = lowest = 0
    for kind in kinds:
        if kind == SB:
            depth += 1
        elif kind == EB:
            depth -= 1
            lowest = min(lowest, depth)
    return depth, lowest
