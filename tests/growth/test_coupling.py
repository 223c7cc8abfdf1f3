"""String and tree in step: identity, payment and litter, on a species to do by hand."""

import warnings

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import lgrow
from lgrow.growth.model import load_model
from lgrow.growth.stands.forest import Forest
from lgrow.parts import overcast_sky

# A shoot has 1 kg C of wood and 0.5 kg C of needles to the metre.
SPECIES = """
python {
    import numpy as np
    from dataclasses import replace
    from lgrow.parts import *
    species = Species(
        foliage=Needles(specific_area=1, length=0.02, angle=90, survival=Curve({9: 1, 10: 0})),
        photosynthesis=LightUse(efficiency=0.05),
        respiration=Respiration(sapwood=0.01, roots=0.1),
        shoots=Shoots(length=1, foliage=lambda s: 0.5 * s.length, cross_section=0.001),
        wood=Wood(density=1000),
        roots=Roots(per_foliage=0.5, turnover=0.1),
        schedule=[photosynthesise, respire, propose(), solve, commit],
    )
    site = Site(sky=overcast_sky(2, 3))
    CHANGE
}
module B(size: float);
derivation length: 2;
"""
pytestmark = [
    pytest.mark.filterwarnings("error::lgrow.InputWarning"),
    pytest.mark.filterwarnings(
        "ignore:.*has a carbon residual"
    ),  # which the tests read from the table
]
BROADLEAF = "species = replace(species, foliage=Blades(specific_area=2))"


def species(rules, change="pass"):
    return SPECIES.replace("CHANGE", change) + rules


def replaced(parts):
    return f"species = replace(species, {parts})"


def seedling(name):
    forest = Forest(load_model(name), 0, None, 10**6)
    forest.sow()
    return forest.plants[0]


def closes(run):
    summary = run.summary
    return (summary.carbon_residual_kgC.abs() < 1e-9 * summary.photosynthesis_kgC).all()


def test_a_split_segment_shares_its_wood_and_needles(save):
    plant = seedling(save(species("Start: { produce F(4) B(1); } F(l) --> F(1) [ F(2) ] F(3);")))
    first = plant.tree.segments.id[0]
    plant.rewrite()
    segments = plant.tree.segments
    assert segments.foliage.tolist() == [0.5, 0, 1.5]
    assert segments.area == pytest.approx([0.001, 0, 0.001])  # the branch is new
    assert segments.id[0] == first and len({*segments.id, *plant.tree.buds.id}) == 4
    assert (plant.reserve, plant.year_flows.litter) == pytest.approx((0, 0))


def test_organs_are_matched_by_identity_not_by_position(save):
    rules = """
    Start: { produce F(1) [ Turn(1) F(2) B(2) ] F(3) B(1); }
    Turn(a) --> Turn(2 * a) F(9);
    B(size) --> B(size) [ B(5) ];
    """
    plant = seedling(save(species(rules)))
    ids, buds = plant.tree.segments.id.tolist(), plant.tree.buds.id.tolist()
    plant.rewrite()
    segments = plant.tree.segments
    assert segments.id[[0, 2, 3]].tolist() == ids and plant.tree.buds.id[[0, 2]].tolist() == buds
    assert segments.foliage.tolist() == [0.5, 0, 1, 1.5]
    assert segments.direction[2] == pytest.approx([np.sin(2), 0, np.cos(2)])  # the old branch bent


@pytest.mark.parametrize(
    ("rule", "paid", "litter"),
    [
        ("F(l) --> F(l + 1);", 2, 0),
        ("F(l) --> F(l / 2);", 0, 1.5),
        ("Turn(a) --> Cut();", 0, 2 + 0.5),
        ("Leaf(area) --> Leaf(area + 4);", 2, 0),
        ("Leaf(area) --> Leaf(area) Leaf(6);", 3, 0),
        ("Leaf(area) --> ;", 0, 0.5),
    ],
)
def test_what_rules_add_is_paid_for_and_what_they_erase_is_litter(save, rule, paid, litter):
    axiom = "Start: { produce F(1) [ Turn(1) F(2) Leaf(1) ]; }"
    plant = seedling(save(species(axiom + rule, BROADLEAF)))
    plant.rewrite()
    assert (-plant.reserve, plant.year_flows.litter) == pytest.approx((paid, litter))


def test_a_shoot_that_is_too_short_dies_with_its_bud_and_branch(save):
    rules = """
    module F(length: float, share: float);
    Start: { produce F(1, 1) [ Turn(1) B(1e-6) ] B(1); }
    B(share) --> F(0.1, share) [ F(0.1, 1) B(1) ] B(share);
    """
    change = replaced("shoots=replace(species.shoots, length=lambda s: s.share, shortest=0.01)")
    run = lgrow.grow(save(species(rules, change)), years=1)
    assert run.segments.order.tolist() == [1, 1, 2]
    assert len(run.scene[0].tree.buds) == 2 and closes(run)


def test_a_needle_shoot_costs_its_price_however_it_is_split_or_stacked(save):
    rules = """
    Start: { produce F(1) B(1); }
    group grow: B(s) --> F(0.1) F(0.1) B(s);
    group split: F(l) --> F(l / 4) F(3 * l / 4);
    """
    change = replaced("schedule=[photosynthesise, propose('grow'), solve, finish('split'), commit]")
    summary = lgrow.grow(save(species(rules, change))).summary
    assert (summary.reserve_kgC.abs() < 1e-3).all()


def test_a_dead_branch_is_shed_from_tree_and_string_but_a_flower_stays(save):
    rules = """
    module Flower();
    Start: { produce F(1) [ F(1) [ F(1) ] ] [ Flower() ] [ Turn(1) ] Leaf(1); }
    """
    plant = seedling(save(species(rules, BROADLEAF)))
    plant.species.schedule[-1](plant)
    assert str(plant.derivation.string) == "F(1) SB() Flower() EB() Leaf(1)"
    assert len(plant.tree.segments) == 1


def test_building_other_than_what_was_priced_warns_and_still_closes(save):
    rules = "Start: { produce F(1) Leaf(0.01) B(1); } B(s) --> F(0.1) B(s);"
    with pytest.warns(lgrow.InputWarning, match="less than the shoots were priced"):
        assert closes(lgrow.grow(save(species(rules, BROADLEAF))))


def test_the_residual_sees_carbon_that_nobody_booked(save):
    change = """
    def steal(plant):
        plant.tree.segments.radius[0] = 0.5 * plant.tree.segments.radius[0]
    species = replace(species, schedule=[photosynthesise, respire, steal])
    """.strip()
    run = lgrow.grow(save(species("Start: { produce F(1); }", change)), years=1)
    assert run.summary.carbon_residual_kgC[0] == pytest.approx(0.75)


def test_a_stage_of_ones_own_keeps_the_budget(save):
    change = """
    def storm(plant):
        plant.respire(0.125)
        plant.shed(segments=plant.segments.length == 2)
    species = replace(species, schedule=[photosynthesise, storm])
    """.strip()
    run = lgrow.grow(save(species("Start: { produce F(1) F(2) [ F(3) ] F(4); }", change)), years=1)
    assert run.segments.length.tolist() == [1]
    assert (run.summary.litter_kgC[0], run.summary.respiration_kgC[0]) == pytest.approx(
        (13.5, 0.125)
    )
    assert closes(run)


def test_rules_feel_light_and_interpretation_moves_organs(save):
    rules = """
    module Lean();
    Start: { produce F(1) Lean() F(1) B(0); }
    B(seen) --> B(organ.light);
    interpretation: Lean() --> Hrz();
    """
    change = "species = replace(species, photosynthesis=LightUse(efficiency=0.01, full_light=1e4))"
    forest = Forest(load_model(save(species(rules, change))), 0, None, 10**6)
    forest.sow()
    forest.grow_a_year()
    plant = forest.plants[0]
    assert plant.tree.height == pytest.approx(1)
    assert plant.buds.size == pytest.approx(plant.tree.segments.q_in[1] / 1e4)
    assert plant.buds.size == pytest.approx(overcast_sky(2, 3).total / 1e4)  # nothing shades it


SUCCESSORS = [
    "F(x / 2) F(x / 2)",
    "F(x * 1.1)",
    "F(x) [ Turn(1) B(1) ]",
    "F(x) Leaf(0.1)",
    "Cut()",
    "",
    "[ F(x) ]",
    "F(0) F(x)",
    "Pitch(0.2) F(0.9 * x)",
    "F(x) [ Turn(1) F(0.1) Leaf(0.2) ]",
]


@settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.sampled_from(SUCCESSORS), min_size=3, max_size=3), st.integers(0, 99))
def test_carbon_closes_whatever_the_rules_do(save, successors, seed):
    choices = "".join(f"    if uniform() < 0.3: produce {each};\n" for each in successors)
    rules = (
        "Start: { produce Leaf(1) F(1) F(1) [ Turn(1) F(1) Leaf(1) B(1) ] B(1); }\n"
        "B(s) --> F(0.1) Leaf(0.3) B(s);\nLeaf(a) --> Leaf(a * uniform(0.5, 1.5));\n"
        f"F(x): {{\n{choices}}}"
    )
    with warnings.catch_warnings(action="ignore", category=lgrow.InputWarning):
        assert closes(lgrow.grow(save(species(rules, BROADLEAF)), years=4, seed=seed))


@pytest.mark.parametrize(
    ("rules", "change", "message"),
    [
        ("B(s) --> F(-1);", "pass", r"F\(-1\), which cannot be built"),
        ("B(s) --> Leaf(1);", "pass", "Leaf on a species with needles"),
        ("interpretation: B(s) --> F(1);", "pass", "interpretation rule makes or erases"),
        (
            "B(s) --> F(1);",
            replaced("schedule=[propose(), photosynthesise]"),
            "since the site was lit",
        ),
        ("", "del site", "species but no site"),
        ("", "del species", "no species to grow"),
        ("", "species = replace(species, schedule=[propose('x')])", "group 'x'"),
        ("", "species = replace(species, schedule=[propose])", "lists propose or finish itself"),
        ("", "species = replace(species, schedule=[solve])", "solve but not commit"),
        ("", "species = replace(species, wood=200)", r"(?s)model.l:16.*Wood\(...\)"),
        ("", "Roots(per_foliage=1, turnover=2)", r"model.l:16.*turnover is 2"),
        ("", "site = Site(light=ExactLight)", "not a light method"),
        ("", "site = Site(light=VoxelLight())", "cannot light needles"),
        (
            "B(s) --> F(1);",
            "species = replace(species, shoots=replace(species.shoots, length=lambda s: 1 / 0))",
            r"model.l:16.*division by zero",
        ),
        (
            "",
            f"{BROADLEAF}; " + replaced("photosynthesis=Farquhar(vcmax25=1, jmax25=1, rd25=1)"),
            "needs half-hourly weather",
        ),
    ],
)
def test_mistakes_in_a_species_get_one_clear_message(save, rules, change, message):
    with pytest.raises(lgrow.InputError, match=message) as caught:
        lgrow.grow(save(species("Start: { produce F(1) B(1); }" + rules, change)))
    assert "model.l" in str(caught.value) and caught.value.mend


def with_stage(body, declarations=""):
    lines = "".join(f"\n        {line}" for line in body.split("; "))
    schedule = replaced("schedule=[photosynthesise, own, *species.schedule[1:]]")
    rules = "Start: { produce F(1) B(1); } B(s) --> F(0.1) B(s);"
    return species(declarations + rules, f"def own(plant):{lines}\n    {schedule}")


def test_a_stage_keeps_variables_and_draws_repeatably(save):
    body = "global n; n += 1; plant.rewrite(); n += 10; plant.respire(plant.random.random() / n)"
    name = save(with_stage(body, "variable n = 0; EndEach: { n += 100 }"))
    with warnings.catch_warnings(action="ignore", category=lgrow.InputWarning):
        whole = lgrow.grow(name, years=3).summary
        lgrow.grow(name, years=1, out="a")
        assert lgrow.grow(name, years=3, out="a", resume=True).summary.equals(whole)
        assert not lgrow.grow(name, years=3, seed=1).summary.equals(whole)
        forest = Forest(load_model(name), 0, None, 10**6)
        forest.sow()
        forest.grow_a_year()
    assert forest.plants[0].derivation.variables == {"n": 211}


@pytest.mark.parametrize(
    ("body", "declarations"),
    [
        ("seen.append(1)", "python { seen = [] }"),
        ("plant.respire(1e-3 * rng.random())", "python { rng = np.random.default_rng(1) }"),
    ],
)
def test_a_stage_with_state_of_its_own_is_not_resumed(save, body, declarations):
    name = save(with_stage(body, declarations))
    assert "checkpoint cannot save" in lgrow.check(name).warnings[0]
    with pytest.warns(lgrow.InputWarning, match="cannot be resumed"):
        lgrow.grow(name, years=1, out="a")
    with pytest.raises(lgrow.InputError, match="diverge"):
        lgrow.grow(name, years=2, out="a", resume=True)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("plant.stress = 1", "stress"),
        ("plant.segments.length = 1", "can only be read"),
        ("plant.segments.length[0] = 1", "read-only"),
        ("plant.respire(float('nan'))", "cannot respire nan"),
        ("uniform()", r"plant\.random"),
        ("Stand(layout='stems.csv')", "Stand's layout"),
        ("Thinning(density=3000)", r"Curve\(\.\.\.\)"),
        ("Rows(rows=1.5, per_row=2, spacing=1)", "whole numbers"),
    ],
)
def test_what_a_stage_may_not_do_is_refused_at_its_line(save, body, message):
    with pytest.raises(lgrow.InputError, match=rf"(?s)model\.l:17.*{message}"):
        lgrow.grow(save(with_stage(body)))


def test_a_shoot_that_interpretation_stretches_is_paid_for_as_it_stands(save):
    rules = "Start: { produce F(1) B(1); } B(s) --> F(1) B(s); interpretation: F(l) --> F(1.1 * l);"
    with pytest.warns(lgrow.InputWarning, match="more than the shoots were priced"):
        assert closes(lgrow.grow(save(species(rules))))
