"""The stages that a species' schedule is made of. Each is a function of a plant."""

import math
from dataclasses import dataclass
from functools import cache, wraps

import numpy as np

from ..common.arrays import Floats, Ints
from ..common.errors import InputError, suggest
from ..engine.allocation import Sizes
from ..engine.foliage import Blades, Needles
from ..engine.traversals import propagate_up, vigour_index
from ..engine.tree import Segments
from ..engine.views import evaluate, suppose
from ..engine.wood import Pipes, thicken
from ..lsys.strings.string import String
from ..turtle import pruning
from .body import PeriodFlows
from .exchanges import book_fluxes, in_half_hours, lit_foliage
from .light_columns import write_light
from .management import Treatment, coppice, fell, prune, top
from .plant import Plant, Stage

PRICE_TOLERANCE = 1e-6
"""Share by which a period's growth may differ from its price before the modeller is told."""


def photosynthesise(plant: Plant) -> None:
    """Turn the period's light into carbon, and give each organ its `light`."""
    assert plant.surroundings is not None
    lit, tree = plant.surroundings.lit_tree, plant.tree
    for then, now in ((lit.segments, tree.segments), (lit.leaves, tree.leaves)):
        if not np.array_equal(then.id, now.id):
            cause = "a stage has added or removed segments or leaves since the site was lit"
            raise InputError(cause, "Put that stage after photosynthesise in the schedule.")
    write_light(
        plant.species.light_columns, tree, plant.surroundings.exposure, plant.surroundings.number
    )
    foliage = lit_foliage(plant, plant.surroundings)
    gain = in_half_hours(plant.species.photosynthesis.produce(foliage), foliage)
    plant.year_flows.absorbed += float(foliage.organs.q_abs.sum())
    plant.year_flows.photosynthesis += gain.net
    plant.year_flows.leaf_respiration += gain.leaf_respiration
    plant.period_flows.production = gain.net
    plant.reserve += gain.net
    if gain.by_organ is not None:
        plant.unprofitable = foliage.organs.id[gain.by_organ < 0]
    if gain.fluxes:
        book_fluxes(plant, gain.fluxes, foliage)


def shed_unprofitable(plant: Plant) -> None:
    """Drop each leaf that has respired more than it fixed in this period."""
    if plant.unprofitable is None or not isinstance(plant.species.foliage, Blades):
        mend = "List it after photosynthesise, in a species with Blades and without LightUse."
        raise InputError("shed_unprofitable does not know what each leaf has gained", mend)
    plant.shed(leaves=np.isin(plant.tree.leaves.id, plant.unprofitable))


def respire(plant: Plant) -> None:
    """Pay for maintenance, M, and for growth. If P ≤ M the plant dies, unless its reserve pays."""
    rates, sapwood = plant.species.respiration, float(plant.tree.segments.sapwood_carbon.sum())
    yearly_cost = rates.maintenance(plant.foliage_carbon, sapwood, plant.root, plant.coarse_root)
    maintenance = yearly_cost * _years_of_upkeep(plant)
    surplus = plant.period_flows.production - maintenance
    plant.respire(maintenance + rates.growth * max(surplus, 0.0))
    if surplus <= 0 and rates.from_reserve:
        if plant.reserve <= 0:
            plant.die("its photosynthesis and its reserve did not cover its respiration")
    elif surplus <= 0:
        plant.die("its photosynthesis did not cover its respiration")
        if plant.reserve > maintenance:
            plant.year_flows.died_with_reserve = plant.reserve


def _years_of_upkeep(plant: Plant) -> float:
    """With a Q10, the first period also bears the days before it, and the last those after it."""
    period, rates = plant.period, plant.species.respiration
    if rates.q10 is None:
        return period.share_of_year
    before, after = plant.site.dormant_days()
    days = [period.first_day, period.last_day], *(each for each in (before, after) if each)
    weather = (plant.site.year_weather().of_days(each[0], each[-1]) for each in days)
    return sum(rates.years_at_15(hours.temperature) for hours in weather)


def yearly(stage: Stage) -> Stage:
    """The same stage, acting only in the last period of each year."""

    @wraps(stage, updated=())
    def in_last_period(plant: Plant) -> None:
        if plant.period.ends_year:
            stage(plant)

    return in_last_period


@yearly
def grow_older(plant: Plant) -> None:
    """Add a year to the age of every organ."""
    for organs in (plant.tree.segments, plant.tree.buds, plant.tree.leaves):
        organs.age += 1


@yearly
def shed_foliage(plant: Plant) -> None:
    """Drop every leaf, or the needles that do not survive to their age."""
    if isinstance(needles := plant.species.foliage, Needles):
        plant.year_flows.litter += needles.shed(plant.tree.segments)
    else:
        plant.shed(leaves=True)


@yearly
def form_heartwood(plant: Plant) -> None:
    """Turn a year's share of the sapwood to heartwood."""
    plant.species.wood.form_heartwood(plant.tree.segments, plant.view("segments"))


@yearly
def shed_roots(plant: Plant) -> None:
    """Lose a year's share of the roots (Lu et al. 2011, eq. 7)."""
    plant.dead_root = plant.species.roots.turnover * plant.root
    plant.root -= plant.dead_root
    plant.lose(other=plant.dead_root)
    plant.move(plant.species.roots.coarse_turnover * plant.coarse_root, "coarse_roots", "litter")


@dataclass(frozen=True)
class Rewriting:
    """The stage that applies one group of rules."""

    group: str | None

    def __call__(self, plant: Plant) -> None:
        plant.tree.segments.vigour = vigour_index(plant.tree.segments)
        plant.rewrite(self.group)


def propose(group: str | None = None) -> Stage:
    """A stage that updates the vigour, and then applies a group of rules and the ordinary ones.

    Before `solve`, the rules turn buds into shoots, and `solve` replaces their lengths. After it
    the same stage is called `finish`: its rules split the sized shoots and set leaves and buds.
    """
    return Rewriting(group)


finish = propose


def solve(plant: Plant) -> None:
    """Find the λ that the reserve pays for, and build the proposed shoots at that size."""
    species, period_flows, segments = plant.species, plant.period_flows, plant.tree.segments
    if not math.isfinite(plant.reserve):
        raise InputError(f"the plant's reserve is {plant.reserve}", "Check the stages of your own.")
    rows = plant.unbuilt()
    shoots, all_wood = plant.view("segments", rows), plant.view("segments")
    lengths_at = species.shoots.lengths(shoots)
    pipes, density = Pipes(species.wood, segments, all_wood), species.wood.new_density(all_wood)
    needles = isinstance(species.foliage, Needles)
    length, area_before = segments.length.copy(), segments.area
    leaves = plant.tree.leaves  # those that the rules have set on a shoot are paid for already
    bearing = np.bincount(leaves.segment + 1, leaves.area, len(segments) + 1)[rows + 1]
    paid_foliage = bearing * plant.leaf_carbon
    below = _shoot_below(segments.parent, rows)
    is_stacked = bool((below >= 0).any())

    def sizes(factor: float) -> Sizes:
        lengths = lengths_at(factor)
        if is_stacked:  # a shoot fails with the new shoot that it stands on, and moves with its tip
            lengths = lengths * propagate_up(below, np.sign(lengths), True)
            suppose(shoots, base=lambda _: _bases(segments, rows, below, lengths))
        return species.shoots.sizes(shoots, lengths)

    @cache
    def cost(factor: float) -> float:
        """G(λ): new shoots, thickening and roots, kg C (Perttunen 2009, eq. 23)."""
        trial = sizes(factor)
        length[rows] = trial.length
        pipes.try_shoots(rows, trial.area, trial.heartwood_area, needles=needles)
        wood = float((density * (pipes.thickness().area - area_before) * length).sum())
        foliage = float(np.maximum(trial.foliage - paid_foliage, 0.0).sum())
        roots = _root_demand(plant, period_flows.new_foliage + foliage)
        coarse_roots = species.roots.coarse_per_wood * (period_flows.new_wood + wood)
        return wood + foliage + roots + coarse_roots

    factor = species.balance.solve(cost, _free_carbon(plant))
    price = cost(factor)
    if price > plant.reserve and not species.balance.overspend and price > 0:
        plant.die("it could not pay for its sapwood and roots")
        factor = 0.0
    period_flows.price = period_flows.spent + price
    period_flows.has_surplus = factor == species.balance.ceiling
    _write_back(plant, rows, sizes(factor))


def _shoot_below(parent: Ints, rows: Ints) -> Ints:
    """For each new shoot, which of the new shoots it stands on; -1 if it stands on older wood."""
    below = np.searchsorted(rows, parent[rows])
    return np.where(rows[np.minimum(below, len(rows) - 1)] == parent[rows], below, -1)


def _bases(segments: Segments, rows: Ints, below: Ints, lengths: Floats) -> Floats:
    """Where the new shoots start, if they have these lengths in place of those written."""
    longer = segments.direction[rows].T * (lengths - segments.length[rows])
    moved = [propagate_up(below, np.ascontiguousarray(each), False) - each for each in longer]
    return np.asarray(segments.base[rows] + np.column_stack(moved))


def _write_back(plant: Plant, rows: Ints, sizes: Sizes) -> None:
    """Put the shoots' lengths into the string, drop those that failed, and build the rest."""
    segments, string = plant.tree.segments, plant.derivation.string
    slots, modules = string.slots.copy(), segments.module[rows]
    slots[string.offsets[modules]] = sizes.length
    plant.derivation.string = string = String(string.alphabet, string.kinds, slots, string.objects)
    source = np.arange(len(string))
    if len(failed := modules[~(sizes.length > 0)]):
        keep = pruning.without_shoots(string, failed, np.delete(segments.module, rows))
        plant.derivation.string, source, built = string.select(keep), source[keep], keep[modules]
        plant.year_flows.dropped_shoots += len(built) - int(np.count_nonzero(built))
        rows = (keep[segments.module].cumsum() - 1)[rows[built]]
        sizes = Sizes(*(column[built] for column in sizes))
    plant.follow_string(source)
    plant.build(rows, sizes)


def commit(plant: Plant) -> None:
    """Thicken the wood, grow the roots, and shed the branches with neither foliage nor buds."""
    build_as_written(plant)
    segments, wood, view = plant.tree.segments, plant.species.wood, plant.view("segments")
    needed = Pipes(wood, segments, view).thickness()
    plant.pay(wood=thicken(segments, needed.area - segments.area, wood.new_density(view)))
    segments.bark_area = needed.bark
    grow_roots(plant)
    _compare_with_price(plant)
    if plant.period_flows.has_surplus and _free_carbon(plant) > 0:
        _move_surplus(plant)
    plant.period_flows = PeriodFlows()
    string, self_pruning = plant.derivation.string, plant.species.wood.self_pruning
    living = pruning.without_dead_branches(string, plant.tree, keep_wood=not self_pruning)
    plant.keep_in_place(living)


def _free_carbon(plant: Plant) -> float:
    """The reserve, less what the species keeps in store for winter and spring."""
    if (store := plant.species.store) is None:
        return plant.reserve
    foliage = plant.foliage_carbon
    if plant.surroundings:  # the leaves may have been shed since they were lit
        foliage = max(foliage, plant.surroundings.lit_tree.leaves.area.sum() * plant.leaf_carbon)
    return plant.reserve - store.kept(foliage, plant.wood_carbon, plant.period.last_day)


def _move_surplus(plant: Plant) -> None:
    """Move the free carbon to where `Balance` says. Wood takes its coarse roots along."""
    store, coarse = plant.species.balance.surplus, plant.species.roots.coarse_per_wood
    surplus = _free_carbon(plant)
    if store == "wood":
        if not plant.tree.segments.volume.any():
            return
        plant.move(surplus * coarse / (1 + coarse), "reserve", "coarse_roots")
        surplus /= 1 + coarse
    shares = None
    if store == "wood" and (given := plant.species.balance.ring_shares) is not None:
        values = evaluate(given, plant.view("segments"), "a segment's share of the new wood")
        shares = values if values.any() else None  # as on a tree that has lost its leaves
    plant.move(min(surplus, plant.reserve), "reserve", store, shares)


def build_as_written(plant: Plant, radius: float | None = None) -> None:
    """Build the segments that `solve` has not sized, at the length that their rule gave them."""
    if len(rows := plant.unbuilt()):
        shoots = plant.view("segments", rows)
        sizes = plant.species.shoots.sizes(shoots, plant.tree.segments.length[rows])
        if radius is not None:
            area = np.full(len(rows), np.pi * radius**2)
            core = np.divide(sizes.heartwood_area, sizes.area, where=sizes.area > 0, out=0 * area)
            sizes = sizes._replace(area=area, heartwood_area=core * area)
        plant.build(rows, sizes)


def grow_roots(plant: Plant) -> None:
    """Send carbon below ground for new foliage (Lu et al. 2011, eqs 8 and 9), and for new wood."""
    sent = _root_demand(plant, plant.period_flows.new_foliage)
    exuded = plant.species.roots.rhizodeposition * sent
    coarse = plant.species.roots.coarse_per_wood * plant.period_flows.new_wood
    plant.pay(roots=sent + coarse)
    plant.coarse_root += coarse
    plant.root += sent - exuded
    plant.year_flows.rhizodeposition += exuded


def _root_demand(plant: Plant, new_foliage: float) -> float:
    return plant.species.roots.demand(new_foliage, plant.dead_root, plant.period.share_of_year)


def _compare_with_price(plant: Plant) -> None:
    price, spent = plant.period_flows.price, plant.period_flows.spent
    noise = 1e-12 * abs(plant.year_flows.standing_at_start)
    if price is not None and not math.isclose(price, spent, rel_tol=PRICE_TOLERANCE, abs_tol=noise):
        plant.year_flows.unpriced += spent - price


def rewrites(stage: Stage) -> Rewriting | None:
    """The rewriting that a stage does, whether in every period or `yearly`; None for any other."""
    inner = getattr(stage, "__wrapped__", stage)
    return inner if isinstance(inner, Rewriting) else None


def check_schedule(schedule: list[Stage], groups: list[str]) -> None:
    """Refuse a schedule that names a group which is not there, or never pays for its growth."""
    makers_of_stages: list[object] = [propose, yearly, prune, top, coppice, fell]
    for stage in schedule:
        if stage in makers_of_stages:
            name = stage.__name__.replace("propose", "propose or finish")
            mend = 'Call it, as in propose("group"), yearly(stage) or prune(1.5).'
            raise InputError(f"the schedule lists {name} itself", mend)
        group = stage.sprout if isinstance(stage, Treatment) else None
        group = rewriting.group if (rewriting := rewrites(stage)) else group
        if group not in (None, *groups):
            mend = suggest(str(group), groups, "groups")
            raise InputError(f"the schedule names a group {group!r} that has no rules", mend)
    for earlier, later in ((photosynthesise, respire), (solve, commit)):
        if later in schedule and earlier in schedule[schedule.index(later) :]:
            cause = f"the schedule has {later.__name__} before {earlier.__name__}"
            raise InputError(cause, "Swap them.")
    for stage, needed in ((respire, photosynthesise), (solve, commit)):
        if stage in schedule and needed not in schedule:
            cause = f"the schedule has {stage.__name__} but not {needed.__name__}"
            raise InputError(cause, f"Add {needed.__name__}.")
