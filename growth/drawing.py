"""A grammar that is only rewritten, with no light and no carbon.

The turtle is imported where it is used: many grammars never need it, and it brings numba along.
"""

from functools import cache

from ..engine.space import Cone
from ..engine.tree import Copies, Tree
from ..formats.checkpoints import Arrays, Checkpoint
from ..lsys.factorisation.derivation import Factorised
from ..lsys.organs import Organ
from ..lsys.strings import String
from ..turtle import QUERIES
from .model import Model
from .process import Process, Tick


class Drawing(Process):
    """Derivation steps as a process. For a species, a step is one growth period's rewriting."""

    unit = "step"

    def __init__(self, model: Model, seed: int, max_modules: int, *, written: bool = False) -> None:
        super().__init__({"summary": ("year", "modules", "segments", "leaves", "height_m")})
        self.model = model
        self.derivation = Factorised(model.program, seed, max_modules, written=written)
        self._tree: Tree | None = None
        grammar = model.grammar
        made = {kind for rule in grammar.rules for kind in rule.produces}
        made.update(*(block.produces for block in grammar.all_blocks))
        queries = (grammar.alphabet[name] for name in QUERIES)
        self._has_queries = any(query.built_in and query.kind in made for query in queries)

    def start(self) -> None:
        self.derivation.start()
        self._answer_queries()

    def rewrite(self) -> None:
        """One step, without the turtle's work of making a tree."""
        periods = len(self.model.site.clock.period_days) if self.model.site else 1
        year, period = divmod(self.year, periods)
        for group in self._groups(ends_year=period + 1 == periods):
            self.derivation.step(group, self._senses(year + 1, period + 1))
            self._answer_queries()
        self.year += 1

    def _answer_queries(self) -> None:
        self._tree = None
        if self._has_queries:
            from .rewriting import settle

            settle(self.derivation)

    def _senses(self, year: int, period: int) -> Organ:
        @cache
        def senses() -> Organ:
            from .senses import Senses

            own = self.model.members.get("")
            cone = own.species.free_space if own else Cone()
            return Senses(self.derivation, lambda: self.tree, year, period, cone=cone)

        return lambda name: senses()(name)

    def _groups(self, ends_year: bool) -> list[str | None]:
        if not (own := self.model.members.get("")):
            return [None]
        from .stages import rewrites

        stages = [(stage, rewrites(stage)) for stage in own.species.schedule]
        return [inner.group for stage, inner in stages if inner and (ends_year or inner is stage)]

    def advance(self, tick: Tick) -> None:
        self.rewrite()
        tree = self.tree
        sizes = {
            "segments": len(tree.segments),
            "leaves": len(tree.leaves),
            "height_m": tree.height,
        }
        self.record("summary", [{"year": self.year, "modules": self.derivation.length} | sizes])
        tick(self.year)

    def finish(self) -> None:
        self.derivation.end()

    @property
    def tree(self) -> Tree:
        from .rewriting import drawn_tree

        self._tree = self._tree or drawn_tree(self.derivation)
        return self._tree

    def scene(self) -> list[Copies]:
        return [Copies(self.tree)]

    def strings(self) -> list[String | None]:
        return [self.derivation.string]

    def saved_state(self) -> tuple[list[Arrays], Arrays]:
        return [self.derivation.save()], {}

    def restore_state(self, checkpoint: Checkpoint) -> None:
        self.derivation.restore(checkpoint.states[0])
