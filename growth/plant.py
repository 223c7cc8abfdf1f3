"""One growing plant, as the stages of a schedule read and change it."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import astuple
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..common.arrays import Floats, Ints
from ..common.errors import InputError, suggest
from ..engine import measures
from ..engine.columns import Organs
from ..engine.physiology.hydraulics import WaterStatus
from ..engine.production import Fluxes
from ..engine.timber import recording
from ..engine.timber.history import StemHistory
from ..engine.traversals import propagate_up
from ..engine.tree import Tree
from ..engine.views import Quantity, shown
from ..engine.weather.series import HalfHours
from ..formats.checkpoints import Arrays, under
from ..lsys.derivation import Derivation
from ..lsys.rules.program import Program
from ..lsys.strings.string import String
from ..turtle import pruning
from .body import PlantBody, YearFlows
from .names import EXITS, STORES
from .organs import StageView
from .senses import Senses
from .species import Species
from .surroundings import SiteView, State, Surroundings, state_value

Stage = Callable[["Plant"], None]
"""One thing that happens to a plant in a growth period."""

FELLED = "it was felled"
"""The `death` of a plant that a stage has felled."""
_STAGES = 4  # sets the stages' random numbers apart from the forest's
_ROUNDING = 1e-12  # share by which a move may pass what its store holds


class Plant(PlantBody):
    """What the stages of a schedule act on.

    A stage changes it through `shed`, `harvest`, `move`, `respire`, `rewrite` and `die`, which keep
    the carbon budget closed. A change between two years is booked in the second.
    """

    __slots__ = (
        *("site", "position", "draws", "death", "is_year_closed", "surroundings", "_random"),
        *("fluxes", "unprofitable", "_standing_when_closed"),
    )

    def __init__(
        self,
        program: Program,
        species: Species,
        derivation: Derivation,
        site: SiteView,
        position: tuple[float, float],
    ) -> None:
        super().__init__(program, species, derivation)
        self.tree.history = StemHistory()
        self.site, self.period = site, site.period
        self.position = position
        """Of its stem on the plot: x and y, m."""
        self.draws: State = {}
        """What it has drawn from the site's state, until the site takes that over."""
        self.death: str | None = None
        """Why the plant has died, if it has."""
        self.is_year_closed = True
        """Whether `year_flows` are those of a year that has ended."""
        self._standing_when_closed = 0.0
        self.surroundings: Surroundings | None = None
        """Given to `live_through`, and kept only while its stages run."""
        self.fluxes: list[Fluxes] = []
        """Those of this period, until the site takes them over."""
        self.unprofitable: Ints | None = None
        """The ids of the leaves that lost carbon in this period."""
        self._random: np.random.Generator | None = None

    def __repr__(self) -> str:
        state = f", dead: {self.death}" if self.death else ""
        return f"<Plant {self.derivation.tree}: {self.height:.3g} m tall{state}>"

    # The year

    def open_year(self) -> None:
        """Set the year's flows of carbon to zero, unless a change has opened the year already."""
        if self.is_year_closed:
            self.year_flows = YearFlows(standing_at_start=self._standing_when_closed)
            self.is_year_closed = False

    def close_year(self) -> None:
        """All that changes from now on belongs to the next year, booked or not."""
        self.is_year_closed, self._standing_when_closed = True, self.standing_carbon
        self.tree.history = recording.updated(self.tree, year_ends=True)

    def note_foliage(self) -> None:
        """Keep the foliage of this moment as the year's greatest, if it is."""
        self.year_flows.peak_leaf_area = max(self.year_flows.peak_leaf_area, self.leaf_area)
        self.year_flows.peak_leaves = max(self.year_flows.peak_leaves, len(self.tree.leaves))

    def live_through(self, site: SiteView, surroundings: Surroundings) -> None:
        """Run the stages of the species' schedule, until the last or until the plant dies."""
        self.site, self.period, self.surroundings = site, site.period, surroundings
        self._random = None
        with self.derivation.own_variables():
            for stage in self.species.schedule:
                if not self.death:
                    stage(self)
        self.surroundings = self._random = self.unprofitable = None
        self.note_foliage()

    @contextmanager
    def _changing(self) -> Iterator[None]:
        """What a change needs if it is made from Python, between two years."""
        self.open_year()
        with self.derivation.own_variables():
            yield

    # What a stage reads

    @property
    def segments(self) -> StageView:
        return StageView(self.tree.segments, self._extras("segments"))

    @property
    def leaves(self) -> StageView:
        return StageView(self.tree.leaves, self._extras("leaves"))

    @property
    def buds(self) -> StageView:
        return StageView(self.tree.buds, self._extras("buds"))

    @property
    def string(self) -> String:
        """Its modules, which `str` and `print` write out."""
        return self.derivation.string

    @property
    def pools(self) -> Mapping[str, float]:
        """What each of the species' pools holds, kg C."""
        return MappingProxyType(self._pools)

    @property
    def production(self) -> float:
        """This year's photosynthesis so far, kg C."""
        return self.year_flows.photosynthesis

    @property
    def allocated(self) -> Mapping[str, float]:
        """What has gone into new "foliage", "wood" and "roots" so far this year, kg C."""
        flows = self.year_flows
        built = {"foliage": flows.to_foliage, "wood": flows.to_wood, "roots": flows.to_roots}
        return MappingProxyType(built)

    @property
    def height(self) -> float:
        """m. Like the next three, it leaves out shoots that are only proposed."""
        return measures.height(self._built_tree())

    @property
    def dbh(self) -> float:
        """The diameter at 1.3 m, m."""
        return measures.dbh(self._built_tree())

    @property
    def crown_base(self) -> float:
        """The height at which the lowest branch with foliage leaves the stem, m."""
        return measures.crown_base(self._built_tree())

    @property
    def crown_width(self) -> float:
        """Seen from above, as the mean over all directions, m."""
        return measures.crown_width(self._built_tree())

    def _built_tree(self) -> Tree:
        if not len(unbuilt := self.unbuilt()):
            return self.tree
        tree = self.tree.with_segments(np.delete(np.arange(len(self.tree.segments)), unbuilt))
        tree.leaves = tree.leaves.take(~np.isin(self.tree.leaves.segment, unbuilt))
        return tree

    @property
    def weather(self) -> HalfHours:
        """The half-hours of this growth period, as one array for each variable."""
        return self.site.weather

    def weather_of(self, first_day: int = 1, last_day: int = 365) -> HalfHours:
        """The half-hours of any days of this year, in the season or outside it. Both count."""
        return self.site.weather_of(first_day, last_day)

    def share_in_leaf(self, weather: HalfHours) -> Floats:
        """For each of these half-hours, the share of its leaves that the seasons let be out."""
        if self.species.seasons is None or weather.day is None:
            return np.ones(len(weather))
        return self.site.year_weather().in_leaf(self.species.seasons, weather.day)

    @property
    def random(self) -> np.random.Generator:
        """Random numbers for a stage, fixed by the seed, the plant and the period."""
        stream = [self.derivation.seed, _STAGES, self.derivation.tree, self.period.year]
        stream += [self.period.number] if self.surroundings else [0, 1]  # between two years
        self._random = self._random or np.random.default_rng(stream)
        return self._random

    # What a stage does

    def rewrite(self, group: str | None = None) -> None:
        """Apply a group of rules. What they add is paid for, and what they erase is litter."""
        senses = Senses(
            self.derivation,
            lambda: self.tree,
            self.period.year,
            self.period.number,
            self.leaf_carbon,
            self.species.free_space,
            self.surroundings.neighbours if self.surroundings else tuple,
            self.surroundings.repeat if self.surroundings else None,
        )
        with self._changing():
            self.derivation.step(group, senses)
            source, self.derivation.source = self.derivation.source, None  # large, and used once
            assert source is not None
            self.follow_string(source)

    def shed(
        self,
        *,
        leaves: ArrayLike = False,
        buds: ArrayLike = False,
        segments: ArrayLike = False,
        above: float | None = None,
    ) -> None:
        """Lose the organs that are marked true, and all that is `above` a height in m, as litter.

        A segment takes all that it carries with it. One that crosses the height is cut there.
        """
        self._remove(leaves, buds, segments, above, harvested=False)

    def harvest(
        self,
        *,
        leaves: ArrayLike = False,
        buds: ArrayLike = False,
        segments: ArrayLike = False,
        above: float | None = None,
    ) -> None:
        """As `shed`, but the carbon is booked as harvest."""
        self.tree.history = recording.updated(self.tree)
        stem = self.tree.segments.take(measures.stem_segments(self.tree))
        self._remove(leaves, buds, segments, above, harvested=True)
        self.tree.history = recording.updated(self.tree, pruned=True)
        left = self.tree.segments.volume[np.isin(self.tree.segments.id, stem.id)]
        self.year_flows.harvested_stem_volume += float(stem.volume.sum() - left.sum())

    def _remove(
        self,
        leaves: ArrayLike,
        buds: ArrayLike,
        segments: ArrayLike,
        above: float | None,
        *,
        harvested: bool,
    ) -> None:
        tree, call = self.tree, "harvest" if harvested else "shed"
        given = ((tree.leaves, leaves), (tree.buds, buds), (tree.segments, segments))
        leaves, buds, segments = (_marks(organs, marks, call) for organs, marks in given)
        stumps = np.empty(0, np.int64)
        with self._changing():
            if above is not None:
                height = _amount(above, f"the height to {call} above", "m")
                leaves = leaves | (tree.leaves.base[:, 2] > height)
                buds = buds | (tree.buds.base[:, 2] > height)
                is_whole = segments | (tree.segments.base[:, 2] >= height)
                segments = is_whole | (tree.segments.tip[:, 2] > height)
                is_first = propagate_up(tree.segments.parent, segments.astype(float), False) == 1
                stumps = np.flatnonzero(segments & is_first & ~is_whole)
                self._shorten(stumps, height, harvested=harvested)
            lost = tree.segments.module[segments]
            keep = pruning.without_shoots(self.derivation.string, lost, np.empty(0, np.int64))
            keep[tree.leaves.module[leaves]] = keep[tree.buds.module[buds]] = False
            keep[tree.segments.module[stumps]] = True
            if len(stumps):
                self.derivation.string = self.derivation.string.select(keep)
                self.follow_string(np.flatnonzero(keep), harvested=harvested)
            else:
                self.keep_in_place(keep, harvested=harvested)

    def move(
        self, carbon: float, source: str, to: str, shares: Quantity | ArrayLike | None = None
    ) -> None:
        """Move kg C between "reserve", "roots", "coarse_roots", "wood" and the species' pools.

        It may also go `to` "harvest" or "litter". Carbon from the wood is taken out of the sapwood,
        which gets lighter. Carbon for the wood adds a ring to each segment. The rings'
        cross-sections are in proportion to `shares`, or else to the foliage area above.
        """
        stores = [*STORES, *self._pools]
        for name, known in ((source, stores), (to, [*stores, *EXITS])):
            if name not in known:
                cause = f"carbon cannot be moved {'from' if known is stores else 'to'} {name!r}"
                pool = " A further one is declared with Species(pools=[...])."
                raise InputError(cause, suggest(str(name), known, "stores") + pool)
        carbon, held = _amount(carbon, "the carbon to move", "kg C"), self._held(source)
        if carbon > max(held, 0.0) * (1 + _ROUNDING):
            holds = f"holds {held:.6g}" if held else "is empty"
            cause = f"{carbon:.6g} kg C cannot be moved from {source!r}, which {holds}"
            raise InputError(
                cause, "Move no more than there is, as with min(wanted, max(held, 0))."
            )
        if shares is not None and to != "wood":
            raise InputError(f"shares have no meaning for a move to {to!r}", "Leave them out.")
        if (carbon := min(carbon, max(held, 0.0))) and source != to:
            with self._changing():
                if to == "wood":
                    self._add_rings(carbon, shares)
                elif to in EXITS:
                    self.lose(other=carbon, harvested=to == "harvest")
                else:
                    self._add(to, carbon)
                self._add(source, -carbon)
                if source == "reserve" or source in self._pools:
                    self.year_flows.to_wood += carbon * (to == "wood")
                    self.year_flows.to_roots += carbon * (to in ("roots", "coarse_roots"))

    def respire(self, carbon: float) -> None:
        """Spend carbon from the reserve, kg C."""
        number = np.asarray(carbon)
        if number.ndim or number.dtype.kind not in "biuf" or not np.isfinite(number):
            raise InputError(f"a plant cannot respire {carbon}", "Give one finite number of kg C.")
        self.open_year()
        self.reserve -= float(carbon)
        self.year_flows.respiration += float(carbon)
        self.year_flows.made_by_respiring += max(-float(carbon), 0.0)

    def draw(self, **amounts: ArrayLike) -> None:
        """Take from the site's state, as in `draw(water=2.5)`. A negative amount adds to it.

        The site changes once all trees have grown, so none gains by growing first.
        """
        for name, amount in amounts.items():
            self.site.require(name)
            checked = state_value(amount, f"the draw of {name}", getattr(self.site, name))
            self.draws[name] = self.draws.get(name, 0.0) + checked

    def die(self, reason: str) -> None:
        """End the plant's life; no further stage acts on it."""
        self.open_year()
        self.death = str(reason) or "no reason was given"

    # Checkpoints

    def saved(self) -> Arrays:
        """All of its state but the tree."""
        flows = self.period_flows
        own = {name: getattr(self, name) for name in _SAVED_AS_THEY_ARE}
        own |= {"account": [flows.spent, flows.new_foliage], "new_wood": flows.new_wood}
        own |= {"death": self.death or "", "water_status": self.water_status}
        own |= {f"pools/{name}": carbon for name, carbon in self._pools.items()}
        own |= {f"draws/{name}": amount for name, amount in self.draws.items()}
        own |= {} if self.is_year_closed else {"open_year": astuple(self.year_flows)}
        return self.derivation.save() | {f"plant/{name}": np.array(v) for name, v in own.items()}

    def restore(self, tree: Tree, state: Arrays) -> None:
        """Take up a tree and what `saved` gave with it."""
        self.derivation.restore({n: v for n, v in state.items() if not n.startswith("plant/")})
        saved = under("plant/", state)
        own: dict[str, Any] = {name: v if v.ndim else v.item() for name, v in saved.items()}
        self.tree, self.death = tree, own["death"] or None
        for name in own.keys() & _SAVED_AS_THEY_ARE:
            setattr(self, name, own[name])
        self.period_flows.spent, self.period_flows.new_foliage = own["account"].tolist()
        self.water_status = WaterStatus(*map(float, own.get("water_status", ())))
        self.period_flows.new_wood = own.get("new_wood", 0.0)
        self._pools |= {name: float(v) for name, v in under("pools/", saved).items()}
        self.draws |= under("draws/", own)
        if "open_year" in own:
            self.year_flows, self.is_year_closed = YearFlows(*own["open_year"].tolist()), False
            self.year_flows.peak_leaves = self.year_flows.dropped_shoots = 0  # as whole numbers
        if "new_wood" not in own:  # format 1, in which all wood had the species' one density
            self.set_density(np.flatnonzero(tree.segments.radius > 0))
        self._standing_when_closed = self.standing_carbon


_SAVED_AS_THEY_ARE = ("root", "coarse_root", "dead_root", "reserve", "next_id", "depth")


def _marks(organs: Organs, marks: ArrayLike, call: str) -> np.ndarray:
    """True or false for each organ."""
    if np.shape(marks) not in ((), (len(organs),)) or np.asarray(marks).dtype != np.bool_:
        kind = type(organs).__name__.lower()
        mend = f"Give True, or a comparison such as plant.{kind}.age > 2."
        raise InputError(f"{call} needs true or false for each of the {len(organs)} {kind}", mend)
    return np.broadcast_to(np.asarray(marks, bool), len(organs))


def _amount(value: object, what: str, unit: str) -> float:
    """One finite number, 0 or more."""
    number = np.asarray(value)
    if number.shape or number.dtype.kind not in "iuf" or not 0 <= number < math.inf:
        raise InputError(f"{what} is {shown(value)}", f"Give one number of {unit}, 0 or more.")
    return float(number)
