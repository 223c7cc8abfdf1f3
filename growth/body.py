"""A plant's string, its tree and its carbon, kept in step. `Plant` adds what a modeller calls."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..common.arrays import Bools, Floats, Ints
from ..common.errors import InputError, Place
from ..engine import measures
from ..engine.allocation import Sizes
from ..engine.columns import Organs
from ..engine.foliage import Blades, Needles
from ..engine.physiology.hydraulics import WaterStatus
from ..engine.traversals import accumulate_down, axis_starts
from ..engine.tree import Tree
from ..engine.views import Quantity, evaluate, for_each
from ..engine.wood import thicken
from ..lsys.derivation import Derivation
from ..lsys.rules.program import Program
from ..lsys.strings.string import String
from ..turtle.arguments import MODULES
from ..turtle.build import Skeleton, what_is_left
from ..turtle.heirs import succeed
from ..turtle.interpreting import settle, skeleton_of
from .light_columns import hand_on_light
from .organs import OrganView
from .species import Species
from .surroundings import Period

_ATTRIBUTES = {"reserve": "reserve", "roots": "root", "coarse_roots": "coarse_root"}


@dataclass
class YearFlows:
    """A year's flows of carbon into and out of a plant, kg C, and its greatest foliage."""

    standing_at_start: float = 0.0
    photosynthesis: float = 0.0
    leaf_respiration: float = 0.0
    """What the leaf model has taken off `photosynthesis` already."""
    respiration: float = 0.0
    rhizodeposition: float = 0.0
    litter: float = 0.0
    harvest: float = 0.0
    harvested_wood: float = 0.0
    """The part of `harvest` that is stem and branches."""
    unpriced: float = 0.0
    """What the rules built beyond the cost that `solve` expected; negative if they built less."""
    died_with_reserve: float = 0.0
    """The reserve of a plant that died in a period whose respiration it could have paid."""
    made_by_respiring: float = 0.0
    """What stages have added to the reserve by respiring a negative amount."""
    absorbed: float = 0.0
    """Radiation that the foliage absorbed, MJ."""
    transpiration: float = 0.0
    """kg of water."""
    peak_leaf_area: float = 0.0
    peak_leaves: int = 0
    dropped_shoots: int = 0
    """Proposed shoots that `solve` did not make."""
    to_foliage: float = 0.0
    """What has been built from the reserve and the pools, as are the next two."""
    to_wood: float = 0.0
    to_roots: float = 0.0
    """With coarse roots, and with what is then lost to the soil."""
    harvested_stem_volume: float = 0.0
    """m³."""

    @property
    def gain(self) -> float:
        """By how much the standing carbon should have grown."""
        lost = self.respiration + self.rhizodeposition + self.litter + self.harvest
        return self.photosynthesis - lost


@dataclass
class PeriodFlows:
    """What the stages of one growth period hand on to each other, kg C."""

    production: float = 0.0
    spent: float = 0.0
    """The cost of all that has been built since the last commit."""
    new_foliage: float = 0.0
    """Foliage built since then; `commit` grows the roots for it."""
    new_wood: float = 0.0
    """Wood built since then; `commit` grows the coarse roots for it."""
    price: float | None = None
    """What `solve` expects `spent` to come to."""
    has_surplus: bool = False
    """Whether λ reached its ceiling, so that `commit` moves what is left."""


class PlantBody:
    """Whatever changes the organs goes through here, and so is paid for or booked as a loss."""

    # A checkpoint would not save an attribute that a stage had added.
    __slots__ = (
        *("program", "species", "derivation", "tree", "depth", "next_id", "period"),
        *("root", "coarse_root", "dead_root", "reserve", "_pools", "year_flows", "period_flows"),
        "water_status",
    )

    def __init__(self, program: Program, species: Species, derivation: Derivation) -> None:
        self.program, self.species, self.derivation = program, species, derivation
        self.tree = Tree(look=species.look)
        self.root = 0.0
        """Living roots, except those that are counted as coarse, kg C."""
        self.coarse_root = 0.0
        """kg C."""
        self.dead_root = 0.0
        """Roots that died at the end of the last year, kg C."""
        self.reserve = 0.0
        """Carbon not yet built into organs, kg C; negative when overspent."""
        self._pools = dict.fromkeys(species.pools, 0.0)
        self.water_status = WaterStatus()
        self.next_id = 0
        self.period, self.year_flows, self.period_flows = Period(), YearFlows(), PeriodFlows()
        self.depth: Ints = np.empty(0, np.int64)
        """The number of brackets around each segment in the string."""

    def view(self, table: str, rows: Ints | None = None) -> OrganView:
        """Some "segments", "leaves" or "buds" as the species' quantities see them."""
        return OrganView(getattr(self.tree, table), rows, self._extras(table))

    def _extras(self, table: str) -> dict[str, Callable[[], Any]]:
        tree, module = self.tree, MODULES[table]
        extras: dict[str, Callable[[], Any]] = {
            "year": lambda: self.period.year,
            "period": lambda: self.period.number,
            "plant": lambda: self,
        }
        if table == "segments":
            extras["stem"] = partial(measures.stem_segments, tree)
            extras["axis"] = partial(axis_starts, tree.segments)
            extras["leaf_area"] = partial(measures.foliage_area_on, tree)
            extras["water_potential"] = partial(self._water_potential, tree)
        alphabet = self.derivation.string.alphabet
        for name, _ in alphabet[module].arguments if module in alphabet else ():
            extras[name] = partial(self._argument, getattr(tree, table), module, name)
        return extras

    def _water_potential(self, tree: Tree) -> Floats:
        if self.species.hydraulics is None:
            mend = "Give the species hydraulics=Hydraulics(...)."
            raise InputError("the segments have no water potential", mend)
        return self.species.hydraulics.potential(tree, self.water_status)

    def _argument(self, organs: Organs, module: str, name: str) -> NDArray[Any]:
        string = self.derivation.string
        values = string.column(module, name)
        if len(values) == len(organs):
            return values
        padded = np.zeros(len(organs), values.dtype)  # an Fd has none of F's arguments
        padded[np.isin(organs.module, string.positions(module))] = values
        return padded

    @property
    def leaf_carbon(self) -> float:
        """kg C in a m² of leaf."""
        foliage = self.species.foliage
        return 1 / foliage.specific_area if isinstance(foliage, Blades) else 0.0

    @property
    def leaf_area(self) -> float:
        """m²: one side of blades, and all sides of needles."""
        return float(self.tree.leaves.area.sum() + self.tree.segments.foliage_area.sum())

    @property
    def foliage_carbon(self) -> float:
        """kg C."""
        needles = self.tree.segments.foliage.sum()
        return float(self.tree.leaves.area.sum() * self.leaf_carbon + needles)

    @property
    def wood_carbon(self) -> float:
        """In the stem and the branches, kg C."""
        return float(self.tree.segments.carbon.sum())

    @property
    def standing_carbon(self) -> float:
        """All the carbon in the plant, from the dimensions of its organs, kg C."""
        stores = self.root + self.coarse_root + self.reserve + sum(self._pools.values())
        return self.wood_carbon + self.foliage_carbon + stores

    @property
    def carbon_residual(self) -> float:
        """The year's flows minus its change in standing carbon, kg C. It should be 0."""
        return self.year_flows.gain - (self.standing_carbon - self.year_flows.standing_at_start)

    def keep(self, modules: Bools, *, harvested: bool = False) -> None:
        """Drop all other modules from the string, and their organs from the tree."""
        if not modules.all():
            self.derivation.string = self.derivation.string.select(modules)
            self.follow_string(np.flatnonzero(modules), harvested=harvested)

    def keep_in_place(self, modules: Bools, *, harvested: bool = False) -> None:
        """`keep`, where only leaves, buds, branches or their ends go, so that nothing moves."""
        if self.program.grammar.rules_of("interpretation"):  # these may notice what has gone
            self.keep(modules, harvested=harvested)
        elif not modules.all():
            self.derivation.string = self.derivation.string.select(modules)
            skeleton = what_is_left(self.tree, self.depth, modules)
            self._follow(skeleton, np.flatnonzero(modules), harvested=harvested)

    def pay(self, wood: float = 0.0, foliage: float = 0.0, roots: float = 0.0) -> None:
        """Take the carbon of new tissue from the reserve, kg C."""
        self.reserve -= wood + foliage + roots
        self.period_flows.spent += wood + foliage + roots
        self.period_flows.new_foliage += foliage
        self.period_flows.new_wood += wood
        self.year_flows.to_foliage += foliage
        self.year_flows.to_wood += wood
        self.year_flows.to_roots += roots

    def lose(self, wood: float = 0.0, other: float = 0.0, *, harvested: bool = False) -> None:
        """Book carbon that has left the plant, kg C, as litter or as harvest."""
        if harvested:
            self.year_flows.harvest += wood + other
            self.year_flows.harvested_wood += wood
        else:
            self.year_flows.litter += wood + other

    def follow_string(self, source: Ints, *, harvested: bool = False) -> None:
        """Rebuild the tree from a changed string. New tissue is paid for, and lost is booked.

        `source` gives each module's position in the string before the change, or -1.
        """
        settle(self.derivation)
        skeleton = skeleton_of(self.derivation, one_to_one=True)
        self._check(skeleton)
        self._follow(skeleton, source, harvested=harvested)

    def _follow(self, skeleton: Skeleton, source: Ints, *, harvested: bool) -> None:
        old = self.tree
        self.tree, segment_origin, leaf_origin, bud_origin, self.next_id = succeed(
            old, self.depth, skeleton, source, self.next_id
        )
        self.depth = skeleton.depth
        segments, leaves = self.tree.segments, self.tree.leaves
        segments.opaque[:] = not isinstance(self.species.foliage, Blades)
        if isinstance(blades := self.species.foliage, Blades):
            leaves.aspect[:], leaves.filling[:] = blades.aspect, blades.filling
            leaves.transmittance[:] = blades.transmittance
        hand_on_light(self.species.light_columns, old, self.tree, source)
        own_columns = self.species.own_columns
        for table, origin in zip(MODULES, (segment_origin, leaf_origin, bud_origin), strict=True):
            self._start_own_columns(table, own_columns[table], origin, getattr(old, table))
        self.set_density(((segment_origin < 0) & (segments.radius > 0)).nonzero()[0])

        wood = _gain_and_loss(old.segments.carbon, segments.carbon, segment_origin)
        blade = _gain_and_loss(old.leaves.area, leaves.area, leaf_origin)
        needles = _gain_and_loss(old.segments.foliage, segments.foliage, segment_origin)
        self.pay(wood=wood.gain, foliage=self.leaf_carbon * blade.gain + needles.gain)
        self.lose(wood.loss, self.leaf_carbon * blade.loss + needles.loss, harvested=harvested)

    def _start_own_columns(
        self, table: str, columns: Mapping[str, Quantity], origin: Ints, old: Organs
    ) -> None:
        own = getattr(self.tree, table).own
        for name, first in columns.items():
            values = own.setdefault(name, np.full(len(origin), np.nan))
            if len(new := np.flatnonzero(origin < 0)):
                values[new] = for_each(first, self.view(table, new), f"the first {name}")
        for values in old.own.values():
            values.flags.writeable = False  # a stage may still hold them, and write in vain

    def set_density(self, rows: Ints) -> None:
        """Give these segments the density of wood that is made now."""
        if len(rows):
            density = self.species.wood.new_density(self.view("segments", rows))
            self.tree.segments.density[rows] = density

    def unbuilt(self) -> Ints:
        """The rows of the segments that rules have made, and that have no wood yet."""
        segments, string = self.tree.segments, self.derivation.string
        rows: Ints = (segments.radius == 0).nonzero()[0]
        if not len(rows):
            return rows
        return rows.compress(string.kinds[segments.module[rows]] == string.alphabet["F"].kind)

    def build(self, rows: Ints, sizes: Sizes) -> None:
        """Give new segments their wood and their needles, and pay for them."""
        segments = self.tree.segments
        self.set_density(rows)
        segments.radius[rows] = np.sqrt(sizes.area / np.pi)
        segments.heartwood_radius[rows] = np.sqrt(sizes.heartwood_area / np.pi)
        segments.birth_sapwood[rows] = sizes.area - sizes.heartwood_area
        self.pay(wood=float((segments.density[rows] * sizes.area * segments.length[rows]).sum()))
        if isinstance(needles := self.species.foliage, Needles):
            segments.foliage[rows] = segments.birth_foliage[rows] = sizes.foliage
            shoots = self.view("segments", rows)
            segments.foliage_area[rows] = needles.area(shoots)
            segments.needle_reach[rows] = needles.reach(shoots)
            self.pay(foliage=float(sizes.foliage.sum()))

    def _shorten(self, rows: Ints, height: float, *, harvested: bool) -> None:
        """End these segments at a height in the string, and take their needles in proportion."""
        segments, string = self.tree.segments, self.derivation.string
        base, tip = segments.base[rows, 2], segments.tip[rows, 2]
        kept = (height - base) / (tip - base)
        slots = string.slots.copy()
        slots[string.offsets[segments.module[rows]]] *= kept
        self.derivation.string = String(string.alphabet, string.kinds, slots, string.objects)
        self.lose(other=float(np.sum(segments.foliage[rows] * (1 - kept))), harvested=harvested)
        for name in ("foliage", "foliage_area", "birth_foliage", "birth_sapwood"):
            getattr(segments, name)[rows] *= kept

    def _held(self, store: str) -> float:
        if store == "wood":
            return float(self.tree.segments.sapwood_carbon.sum())
        return self._pools[store] if store in self._pools else getattr(self, _ATTRIBUTES[store])

    def _add(self, store: str, carbon: float) -> None:
        if store == "wood":
            segments = self.tree.segments
            change = segments.sapwood_carbon * carbon / self._held("wood")
            volume = np.where(segments.volume > 0, segments.volume, np.inf)
            segments.density = segments.density + change / volume
        elif store in self._pools:
            self._pools[store] += carbon
        else:
            setattr(self, _ATTRIBUTES[store], self._held(store) + carbon)

    def _add_rings(self, carbon: float, shares: Quantity | ArrayLike | None) -> None:
        segments, view = self.tree.segments, self.view("segments")
        if shares is None:  # Pressler's rule; on a leafless tree the sapwood stands for the leaves
            rings: Floats = accumulate_down(segments.parent, view.leaf_area.copy())
            rings = rings if (rings * segments.volume).any() else segments.sapwood_area
        else:
            rings = evaluate(shares, view, "a segment's share of the new wood")
        rings, density = rings * (segments.radius > 0), self.species.wood.new_density(view)
        if (cost := float(np.sum(density * rings * segments.length))) <= 0:
            mend = "Give some segment a share, or keep the carbon in the reserve."
            raise InputError("there is no wood that the carbon could thicken", mend)
        thicken(segments, rings * carbon / cost, density)

    def _check(self, skeleton: Skeleton) -> None:
        if len(skeleton.leaves["area"]) and isinstance(self.species.foliage, Needles):
            mend = "Needles belong to their F; for Leaf modules give the species Blades."
            cause = "a rule has made a Leaf on a species with needles"
            raise InputError(cause, mend, Place(str(self.program.grammar.path)))
        for table, size in ((skeleton.segments, "length"), (skeleton.leaves, "area")):
            if not len(table[size]):
                continue
            usable = (table[size] >= 0) & np.isfinite(table[size] + table["base"][:, 2])
            if not usable.all():
                module = self.derivation.string.module_text(int(table["module"][~usable][0]))
                raise InputError(
                    f"in year {self.period.year} a rule has made {module}, which cannot be built",
                    f"Its {size} must be 0 or more, and every angle and length before it finite.",
                    Place(str(self.program.grammar.path)),
                )


class _Change(NamedTuple):
    gain: float
    loss: float


def _gain_and_loss(before: Floats, after: Floats, origin: Ints) -> _Change:
    """Compare the organs' sizes. `origin` gives each organ's row before, or -1 for a new one."""
    if not (len(before) or len(after)):
        return _Change(0.0, 0.0)
    change = np.bincount(origin + 1, after, len(before) + 1).astype(float, copy=False)
    change[1:] -= before
    if not np.count_nonzero(change):
        return _Change(0.0, 0.0)
    return _Change(float(np.maximum(change, 0).sum()), float(np.maximum(-change, 0).sum()))
