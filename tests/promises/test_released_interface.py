"""Every public name, argument, flag and grammar parameter of a release is still there.

`data/released/format-1.json` is what `interface()` gave at commit 7c656bf. It is never rewritten.
The pinned tables hold the columns, and the reference strings of `tests/lsys/` the language.
"""

import argparse
import dataclasses
import inspect
import json
from pathlib import Path
from unittest import mock

import pytest

import lgrow
import lgrow.parts
from lgrow.cli import COMMANDS, main
from lgrow.growth.library import load_grammar, shipped

RELEASED = Path(__file__).parents[1] / "data" / "released"
NO_DEFAULT = "required"


def arguments_of(function):
    """Each argument's name, with how it is passed and its default."""
    listed = inspect.signature(function).parameters.values()
    return {
        each.name: {
            "position": position if each.kind == each.POSITIONAL_OR_KEYWORD else None,
            "default": NO_DEFAULT if each.default is each.empty else repr(each.default),
        }
        for position, each in enumerate(listed)
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD) and each.name[0] != "_"
    }


def members_of(thing):
    names = set(dir(thing))
    if dataclasses.is_dataclass(thing):
        names |= {field.name for field in dataclasses.fields(thing)}
    return sorted(name for name in names if not name.startswith("_"))


def calls():
    """The arguments of every function, and of every class that users make themselves."""
    results = {"Run", "Stem", "Sweep", "Sensitivity", "Calibration", "InputWarning", "__version__"}
    return {
        f"{module.__name__}.{name}": arguments_of(getattr(module, name))
        for module in (lgrow, lgrow.parts)
        for name in set(module.__all__) - results
    }


def members():
    """The attributes of every public class, and of the objects that calls return."""
    classes = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in (lgrow, lgrow.parts)
        for name in module.__all__
        if inspect.isclass(getattr(module, name)) and not name.startswith("Input")
    }
    run = lgrow.grow("sapling", years=1)
    tree = run.scene[0].tree
    returned = {
        "grow()": run,
        "derive()": lgrow.derive("bush", steps=1),
        "check()": lgrow.check("bush"),
        "scene": run.scene[0],
        "tree": tree,
        "tree.segments": tree.segments,
        "tree.leaves": tree.leaves,
        "tree.buds": tree.buds,
    }
    return {name: members_of(thing) for name, thing in (classes | returned).items()}


def flags_of(command):
    """Each flag or positional argument of a command, with what it takes."""
    with (
        mock.patch.object(
            argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit
        ) as parse,
        pytest.raises(SystemExit),
    ):
        main([command])
    return {
        flag: {"takes": action.nargs, "default": repr(action.default)}
        | {"choices": sorted(action.choices or ())}
        for action in parse.call_args.args[0]._actions
        for flag in action.option_strings or [action.dest]
    }


def parameters_of(grammar):
    return {
        name: {"default": each.default, "choices": list(each.choices or ()), "range": each.bounds}
        for name, each in load_grammar(grammar).parameters.items()
    }


def interface():
    found = {
        "calls": calls(),
        "members": members(),
        "flags": {command: flags_of(command) for command in COMMANDS},
        "parameters": {name: parameters_of(name) for name in shipped()},
    }
    return json.loads(json.dumps(found))


@pytest.fixture(scope="module")
def today():
    return interface()


@pytest.fixture(params=sorted(RELEASED.glob("*.json")), ids=lambda path: path.stem)
def released(request):
    kept = json.loads(request.param.read_text(encoding="utf-8"))
    # The one default that has moved. It only chooses the text of a file that does not exist yet.
    kept["flags"]["new"]["--from"]["default"] = repr("starter")
    return kept


def test_calls_take_their_arguments_in_the_same_way(released, today):
    for call, arguments in released["calls"].items():
        now = today["calls"][call]
        assert {name: now.get(name) for name in arguments} == arguments, call
        assert all(now[new]["default"] != NO_DEFAULT for new in now.keys() - arguments), call


def test_classes_and_results_keep_their_attributes(released, today):
    for owner, names in released["members"].items():
        assert set(names) <= set(today["members"][owner]), owner


def test_commands_keep_their_flags(released, today):
    for command, flags in released["flags"].items():
        for flag, then in flags.items():
            now = today["flags"][command][flag]
            assert (now["takes"], now["default"]) == (then["takes"], then["default"]), flag
            assert not now["choices"] or set(then["choices"]) <= set(now["choices"]), flag


def test_shipped_grammars_keep_their_parameters(released, today):
    for grammar, parameters in released["parameters"].items():
        for name, then in parameters.items():
            now, where = today["parameters"][grammar][name], f"{name} of {grammar}"
            assert now["default"] == then["default"], where
            assert set(then["choices"]) <= set(now["choices"]), where
            if now["range"]:
                (low, high), (lowest, highest) = then["range"], now["range"]
                assert lowest <= low and high <= highest, where


def test_keywords_that_calls_pass_on_are_still_taken(here):
    """Signatures do not show these, for they arrive as `**options`."""
    growing = {"parameters": {}, "weather": None, "weather_options": None, "max_modules": None}
    reading = {"leaf_area": 0.1, "leaf_size": 0.05, "length_unit": "m", "diameter_unit": "m"}
    running = {"out": False, "resume": False, "force": False, "threads": 1, "cluster": None}
    lgrow.export("sapling", "tree.csv", years=1, seed=1, **growing)
    assert lgrow.picture("tree.csv", size=(64, 64), **reading).size == (64, 64)
    swept = lgrow.sweep("bush", {"angle": [9]}, years=1, progress=False, **growing, **running)
    assert swept.runs.angle.tolist() == [9]


def test_a_stage_is_given_what_the_manual_promised(save):
    stage = """
    include "sapling.l";
    python {
        from dataclasses import replace
        def read_everything(plant):
            every = "id age base direction year period"
            segments = "length radius order light vigour foliage foliage_area area sapwood_area "
            segments += "heartwood_area volume tip parent lateral q_in q_abs"
            for organs, names in [
                (plant.segments, f"{every} {segments}"),
                (plant.leaves, f"{every} area normal centre light q_in q_abs segment"),
                (plant.buds, f"{every} order segment"),
                (plant.period, "year number count"),
                (plant, "root reserve foliage_carbon leaf_area random"),
            ]:
                [getattr(organs, name) for name in names.split()]
            plant.shed(leaves=False, buds=False, segments=False)
            plant.respire(carbon=0.0)
            plant.rewrite(group=None)
            plant.die(reason="all was there")
        species = replace(species, schedule=[*species.schedule, read_everything])
    }
    """
    assert "all was there" in lgrow.grow(save(stage), years=1).death
