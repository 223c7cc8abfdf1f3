"""The compiled tier gives what Python gives, or leaves the module to Python."""

import itertools
import math

import numpy as np
import pytest
from deriving import derive, derived, program_of

from lgrow.common.errors import InputError
from lgrow.lsys.compiler import machine_code, tiers
from lgrow.lsys.compiler.screening import screen
from lgrow.lsys.derivation import Derivation
from lgrow.lsys.passes import parallel
from lgrow.lsys.strings.string import String

HEAD = """
python {
    import math
    from dataclasses import dataclass
    import numpy as np
    XS, YS = (0, 1, 2.5), np.array([3.0, -1.0, 0.7])
    GRID = np.arange(6).reshape(2, 3)
    NAMED = {"a": 2, "b": [0.5, 1]}
    def scaled(value, by=1.5, shift=0): return value * by + shift
    def twice(function, value): return function(function(value))
    half = lambda value: value / 2
    @dataclass(frozen=True)
    class Leafage:
        density: float
        def mass(self, length): return self.density * length
    class Table:
        def __call__(self, x): return self.as_function()(x)
        def as_function(self):
            xs = np.array([0.0, 2.0])
            return lambda x: xs[np.maximum(np.searchsorted(xs, x, side="right") - 1, 0)]
    leafage, table = Leafage(0.3), Table()
}
parameter habit = "erect";
module A(which: int, i: int, j: int, x: float, y: float, word: str, flag: bool);
module R(value: float); module N(value: int); module S(word: str, flag: bool);
"""
INTS = [0, 1, -1, 2, -3, 7, 64, 2**31, 2**53 - 1, 2**53 + 1, -(2**63)]
FLOATS = [0.0, -0.0, 0.5, -1.0, 1.5, 2.5, -7.3, 0.1, 1e-320, 1e16, 1e308, math.inf, math.nan]

# Each group becomes one rule. A statement ends by producing.
GROUPS = {
    "integers": [
        *(f"produce N(i {sign} j);" for sign in ("+", "-", "*", "//", "%", "/", "&", "^", ">>")),
        "produce N(i << j % 70) N(-i) N(abs(j));",
        "produce R(i ** (j % 70 - 2));",
        "produce R(2 ** -(i % 9)) N(flag + flag) N(-flag);",
        "produce N(i < x) N(i == x) N(0 <= j < i) N(i in (1, 7)) N(i or j);",
    ],
    "floats": [
        *(f"produce R(x {sign} y);" for sign in ("+", "*", "/", "//", "%", "**")),
        *(f"produce N({f}(x));" for f in ("", "int", "round", "math.floor", "math.ceil")),
        "produce R(x**2) R(abs(x) ** 0.5) R(2**y);",
        "produce R(min(x, y)) R(max(x, i, y));",
        "z = i if flag else x; produce R(-z) R(z * j * -1.5);",
        "z = i if flag else x; produce N(z * z % 7);",
    ],
    "library": [
        *(f"produce R(math.{f}(x));" for f in ("sqrt", "log", "exp", "sin", "tan", "acos", "log2")),
        *(f"produce R(math.{f}(x, y));" for f in ("atan2", "log", "pow", "copysign")),
        *(f"produce R(np.{f}(x, y));" for f in ("minimum", "maximum")),
        "produce R(math.radians(x)) R(math.degrees(y)) R(np.floor(x)) R(np.sqrt(abs(y)));",
        "produce R(np.interp(x, XS, YS)) R(np.clip(y, 0, 2)) R(np.where(x > y, x, 1));",
        "produce N(np.searchsorted(XS, x)) R(table(y));",
    ],
    "tables and helpers": [
        "produce R(XS[i]) R(YS[j]);",
        "produce N(GRID[i, j]) R(NAMED['b'][j] * NAMED['a']) N(len(XS));",
        "produce R(scaled(shift=uniform(), value=uniform())) R(twice(half, x)) R(leafage.mass(y));",
        "produce S(habit if word == 'x' else word, word in ('y', 'erect') and not flag);",
        "produce S(choice(('p', 'q')), i);",
        "produce R(normal()) R(lognormal(x)) R(exponential()) N(poisson(3)) N(integer(j, i));",
    ],
    "statements": [
        "if flag: late = x\n        produce R(late);",
        "for k in range(i % 4): nproduce N(k);\n        produce N(k);",
        "for k, (a, b) in enumerate(zip(XS, YS)): nproduce R(k * a * b);",
        "total = 1\n        while total < min(i, 99): total *= 3\n        produce N(total);",
        "assert x > 0, f'{x}'\n        if y > 1: raise ValueError\n        return",
        "nproduce [;\n        if flag: nproduce ];",
    ],
}


def outcome(derivation, arguments):
    """What a module becomes, to the last bit, or the error; and whether Python was called."""
    derivation.string = String.of(derivation.string.alphabet, [("A", arguments)])
    derivation.steps = 0
    try:
        derivation.step()
    except InputError as error:
        return str(error)
    return str(derivation.string), [x.hex() for x in derivation.string.slots.tolist()]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("group", GROUPS)
def test_one_meaning_at_the_edges(group, python_calls):
    cases = "".join(f"\n    if which == {n}:\n        {s}" for n, s in enumerate(GROUPS[group]))
    program = program_of(f"{HEAD}A(which, i, j, x, y, word, flag): {{{cases}\n}}")
    assert machine_code.obstacles(program) == screen(program.grammar) == []
    plain, compiled = (Derivation(program, tier=tier) for tier in ("plain", "compiled"))
    pairs = itertools.cycle(itertools.product(INTS, INTS)), itertools.product(FLOATS, FLOATS)
    inputs = [(*whole, *real) for whole, real in zip(*pairs, strict=False)]
    for which in range(len(GROUPS[group])):
        python_calls.clear()
        for n, numbers in enumerate(inputs):
            arguments = (which, *numbers, "xyz"[n % 3], n % 2 == 0)
            assert outcome(compiled, arguments) == outcome(plain, arguments), arguments
        if "flag + flag" not in GROUPS[group][which]:
            assert len(python_calls) < len(inputs), GROUPS[group][which]


@pytest.fixture
def python_calls(monkeypatch):
    """The number of calls that each stretch has left to Python."""
    counts, call_python = [], parallel._Stretch.call_python

    def counting(stretch, room):
        counts.append(len(stretch.listed))
        return call_python(stretch, room)

    monkeypatch.setattr(parallel._Stretch, "call_python", counting)
    return counts


def test_library_functions_round_alike_in_both_tiers(python_calls):
    names = "sin cos tan asin acos atan sinh cosh tanh asinh atanh exp expm1 log log2 log10 log1p"
    calls = " ".join(f"F(math.{name}(x))" for name in [*names.split(), "erf", "erfc"])
    program = program_of(f"""{HEAD}
        Start: {{ for _ in range(3000): nproduce R(uniform()); }}
        R(x) --> {calls} F(x**2) F(x**0.5) F(x**-1) F(2**x) F(10**x) F(np.interp(3 * x, XS, YS));
    """)
    compiled = derive(program, 1, tier="compiled").string
    assert not python_calls
    assert np.array_equal(compiled.slots, derive(program, 1, tier="plain").string.slots)


@pytest.mark.parametrize(
    ("body", "words", "screened"),
    [
        ("‸print(x)", "calls print", True),
        ("‸count += 1", "changes count", True),
        ("y = ‸[k for k in XS]", "a comprehension", True),
        ("y = ‸math.hypot(x, x)", "calls math.hypot", True),
        ("y = ‸NAMED[str(x)[:0] + 'a']", "NAMED is a dict", None),
        ("y = ‸leafage", "leafage is a Leafage", False),
        ("‸y = habit + 's'", "not plain arithmetic", False),
    ],
)
def test_the_line_that_keeps_a_rule_in_python(body, words, screened):
    head = f"{HEAD}variable count = 0; Start: {{ produce R(1); }}\nR(x): {{\n    pass\n"
    program = program_of(f"{head}    {body.replace('‸', '')}\n    produce R(x + 1);\n}}")
    (message,) = machine_code.obstacles(program)
    assert message.startswith(f"plant.l:{head.count(chr(10)) + 1}:{body.index('‸') + 5}: ")
    assert words in message
    assert screened is None or screen(program.grammar) == [message] * screened
    assert derived(program, 2, tier="compiled") == "R(3)"


GROWING = """
parameter rate = 0.5; variable bonus = 0; variable calls = 0;
module A(x: float); module Counter();
Start: { produce Counter() A(1); }
EndEach: { bonus += 0.25 }
A(x) --> A(x * rate + bonus) A(uniform());
Counter(): { calls += 1 }
"""


def test_compiling_sets_in_by_itself_and_spares_the_other_rules(python_calls, monkeypatch):
    monkeypatch.setattr(tiers, "CALLS_BEFORE_COMPILING", 10_000)
    derivation = derive(GROWING, 16)
    assert python_calls[-1] == 1
    assert derivation.variables["calls"] == 16
    assert np.array_equal(derivation.string.slots, derive(GROWING, 16, tier="python").string.slots)


def test_a_slow_rule_is_compiled_after_fewer_calls(python_calls, monkeypatch):
    for seconds, is_compiled in ((0.0, False), (10.0, True)):
        monkeypatch.setattr(parallel, "thread_time", itertools.count(0.0, seconds).__next__)
        derive(GROWING, 10)
        assert (python_calls[-1] == 1) == is_compiled


def test_new_values_need_no_new_code():
    derive(GROWING, 3, tier="compiled")
    before = set(machine_code._loaded)
    program = program_of(GROWING, rate=0.75)
    assert derived(program, 3, seed=9, tier="compiled") == derived(program, 3, seed=9, tier="plain")
    assert set(machine_code._loaded) == before


@pytest.mark.parametrize("trouble", ["damaged", "unwritable"])
def test_a_bad_cache_only_costs_time(trouble, tmp_path, monkeypatch, python_calls):
    text = "Start: { produce F(1); } F(x) --> F(x + 1.0);"
    (tmp_path / "file").touch()
    folder = tmp_path / ("rules" if trouble == "damaged" else "file/rules")
    monkeypatch.setattr(machine_code, "cache_folder", lambda: folder)
    for _ in range(2):
        monkeypatch.setattr(machine_code, "_loaded", {})
        assert derived(text, 2, tier="compiled") == "F(3)"
        for stored in tmp_path.rglob("*.nb?"):
            stored.write_bytes(b"not a cache")
    assert not python_calls


def test_a_table_changed_under_another_name_is_seen_at_once():
    text = """
    python { import numpy as np; table = np.zeros(1); alias = table }
    Start: { produce Turn(0) F(0) Turn(0) F(0); }
    Turn(a): { alias[0] += 1 }
    F(x) --> F(table[0]);
    """
    assert derived(text, 1, tier="compiled") == "Turn(0) F(1) Turn(0) F(2)"
    with pytest.raises(InputError, match="in a hidden way"):
        derive(text.replace("alias[0] += 1", "np.add(alias, 1, alias)"), 1, tier="compiled")


def test_a_curve_that_changes_between_steps(python_calls):
    text = """
    python { from lgrow.engine.curves import Curve; rise = Curve({0: 1, 9: 1}) }
    Start: { produce F(0); }
    EndEach: { rise.y = rise.y * 10 }
    F(x) --> F(x + rise(x));
    """
    assert derived(text, 3, tier="compiled") == "F(111)"
    assert not python_calls
