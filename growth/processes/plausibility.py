"""Checks of a year's trees against what is possible in nature. Each failure is a `Doubt`."""

from collections.abc import Iterator
from functools import partial

from ...common.errors import Place, describe
from ...engine import measures
from ...engine.light.scattered.method import ScatteredLight
from ...engine.light.voxel import VoxelLight
from ...formats.checkpoints import Doubt
from ..model import Model
from ..plant import Plant
from ..stands.forest import Forest

TESTED_YEARS = "tested_years"
"""The name by which a grammar's Python states the greatest age that it was tested for."""

MOST_OVERDRAWN = 0.01  # of a soil's capacity
MOST_BURIED = 0.001
"""Share of the foliage that may lie below the ground, as a leaf near it may hang."""
MOST_LIGHT = 1.005
"""Share of the light on its plot that a stand may absorb: 100 %, once it is rounded."""
DEEPEST_DEBT = 0.2
"""Share of the plant's other carbon by which the reserve may be overspent."""
MOST_SLENDER = 600
"""Height over base diameter. A thick tree would buckle long before it reaches that."""
ROUNDING = 1e-9
"""Share of the plant's carbon that rounding may leave in the residual."""


def past_tested_age(model: Model, year: int, unit: str) -> Iterator[Doubt]:
    """A doubt for each of a model's grammars whose `tested_years` have been passed."""
    programs = {model.name: model.program} | {m.label: m.program for m in model.members.values()}
    for name, program in programs.items():
        tested = program.namespace.get(TESTED_YEARS)
        if isinstance(tested, int | float) and year > tested:
            cause = f"{unit} {year} is past the {tested:g} {unit}s for which {name} was tested"
            mend = f"Compare older trees with data before you use them; then raise {TESTED_YEARS}."
            yield Doubt(
                f"age of {name}", 0.0, describe(cause, mend, Place(program.grammar.path.name))
            )


def forest_doubts(forest: Forest, light_caught: float | None) -> Iterator[Doubt]:
    """Of each kind of doubt, the worst among a forest's trees in the year just grown."""
    worst: dict[str, Doubt] = {}
    is_ground_opaque = isinstance(forest.site.light, ScatteredLight)
    for stem, faults in forest.survey(partial(_listed_faults, is_ground_opaque)).items():
        tree = f"tree {stem}" if forest.stand else "the tree"
        for kind, amount, cause, mend in faults:
            if kind not in worst or amount > worst[kind].amount:
                place = Place(forest.planting.member(stem).program.grammar.path.name)
                message = describe(f"in year {forest.year} {tree} {cause}", mend, place)
                worst[kind] = Doubt(kind, amount, message)
    yield from worst.values()
    if light_caught is not None and light_caught > MOST_LIGHT:
        share = f"{100 * light_caught:.0f} %"
        cause = f"in year {forest.year} the stand absorbs {share} of the light that falls on it"
        message = describe(cause, _why_too_bright(forest), Place(forest.model.grammar.path.name))
        yield Doubt("light", light_caught, message)


def soil_doubts(forest: Forest) -> Iterator[Doubt]:
    """A soil that has given more water than it had, beyond the error of its forecast."""
    if forest.books and (soil := forest.site.soil):
        lowest = forest.books.year_row()["lowest_soil_water_mm"]
        if lowest < -MOST_OVERDRAWN * soil.capacity:
            cause = f"in year {forest.year} the trees took {-lowest:.3g} mm more than the soil held"
            mend = "Let the leaf model's transpiration fall to 0 with soil_water."
            yield Doubt(
                "water", -lowest, describe(cause, mend, Place(forest.model.grammar.path.name))
            )


def _listed_faults(is_ground_opaque: bool, plant: Plant) -> list[tuple[str, float, str, str]]:
    return list(_faults(plant, is_ground_opaque))


def _faults(plant: Plant, is_ground_opaque: bool) -> Iterator[tuple[str, float, str, str]]:
    """The kind, the amount, the cause and the mend of each thing that is wrong with a plant."""
    tree, flows = plant.tree, plant.year_flows
    if (buried := measures.buried_share(tree)) > MOST_BURIED:
        fate = "gets no light" if is_ground_opaque else "is still lit"
        cause = f"has {100 * buried:.3g} % of its foliage below the ground, where it {fate}"
        yield "buried", buried, cause, "Turn such shoots up with HUp, or shed them in a stage."

    height, diameter = measures.height(tree), measures.base_diameter(tree)
    tallest = min(measures.buckling_height(diameter), MOST_SLENDER * diameter)
    if diameter and (slenderness := height / tallest) > 1:
        cause = f"is {height:.3g} m tall and {1000 * diameter:.3g} mm thick: too slender to stand"
        yield (
            "slender",
            slenderness,
            cause,
            "Check that a longer shoot costs more wood and foliage.",
        )

    tissue = plant.standing_carbon - plant.reserve
    if plant.reserve < -DEEPEST_DEBT * tissue and not plant.death:
        cause = f"has spent {-plant.reserve:.3g} kg C that it has not fixed, and holds {tissue:.3g}"
        mend = "Let `solve` size the new shoots, and check what your own stages spend."
        yield "debt", -plant.reserve, cause, mend

    handled = tissue + abs(plant.reserve) + abs(flows.standing_at_start) + abs(flows.photosynthesis)
    if abs(residual := plant.carbon_residual) > ROUNDING * handled:
        cause = f"has a carbon residual of {residual:.3g} kg C: carbon was made or lost unrecorded"
        mend = "Change a plant only with its calls: move, shed, harvest, respire and rewrite."
        yield "residual", abs(residual), cause, mend

    if flows.unpriced:
        amount = f"{abs(flows.unpriced):.3g} kg C {'more' if flows.unpriced > 0 else 'less'}"
        cause = f"built {amount} than the shoots were priced at; the reserve carries the difference"
        mend = (
            "Have the finishing rules set the foliage that Shoots(foliage=...) gives, "
            "and make every new segment before `solve`."
        )
        yield "price", abs(flows.unpriced), cause, mend

    if flows.made_by_respiring:
        cause = f"respired {-flows.made_by_respiring:.3g} kg C, which makes carbon from nothing"
        mend = 'To fill the reserve from a store, call plant.move(carbon, "roots", "reserve").'
        yield "respiring", flows.made_by_respiring, cause, mend

    if flows.died_with_reserve:
        cause = f"died with {flows.died_with_reserve:.3g} kg C in its reserve, enough to go on"
        mend = "To let it live on its reserve, give Respiration(from_reserve=True)."
        yield "store", flows.died_with_reserve, cause, mend


def _why_too_bright(forest: Forest) -> str:
    assert forest.stand
    if forest.stand.edge == "open":
        return (
            "An open plot also gets light from its sides, so its figures per hectare are too high."
        )
    if isinstance(forest.site.light, VoxelLight):
        return "Voxel light does not conserve energy, so yields are too high. Use ScatteredLight()."
    if forest.subject is not None:
        return "One tree's light is counted for all its copies. Judge yields in individual mode."
    return "Each organ is lit at its centre only, which can overstate its light, and the yields."
