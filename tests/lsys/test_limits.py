"""Runaway grammars stop with a message, and large honest ones go through."""

import pytest
from deriving import derive

from lgrow.common.errors import InputError

tiers = pytest.mark.parametrize("tier", ["plain", "python", "compiled"])
HEAD = "module A(n: int); module C();\nStart: { produce C() A(1) A(1); }\nC() --> C();\n"


@tiers
@pytest.mark.parametrize(
    ("rule", "step"),
    [
        ("A(n) --> A(1) A(1);", 9),
        ("A(n) --> A(n + 1) A(n);", 9),
        ("A(m) << A(n) --> A(m) A(n);", 10),
        ("A(n): {\n while n: nproduce C();\n}", 1),
    ],
)
def test_runaway_growth(rule, step, tier):
    with pytest.raises(InputError, match=rf"plant\.l:4:1: .* 1,000 modules in step {step}\n") as e:
        derive(HEAD + rule, 100, max_modules=1000, tier=tier)
    assert "--max-modules" in e.value.mend


@tiers
def test_the_limit_is_exact(tier):
    text = HEAD + "A(n) --> A(n + 1) A(n);"
    assert len(derive(text, 3, max_modules=17, tier=tier).string) == 17
    with pytest.raises(InputError, match="in step 3"):
        derive(text, 3, max_modules=16, tier=tier)


def test_an_endless_axiom():
    with pytest.raises(InputError, match="in the axiom"):
        derive("Start: { while True: nproduce F(1); }", max_modules=1000)


@pytest.mark.parametrize("successor", ["A(n)", "F(1) A(n + 1)"])
def test_an_endless_decomposition(successor):
    with pytest.raises(InputError, match=r"plant\.l:5:1: decomposition has not ended") as caught:
        derive(f"{HEAD}decomposition:\nA(n) --> {successor};")
    assert "--max-modules" in caught.value.mend


def test_a_deep_decomposition_that_ends():
    text = "module A(n: int); Start: { produce A(2000); }"
    text += "decomposition: A(n): { if n: produce F(1) A(n - 1); }"
    assert derive(text).string.counts() == {"F": 2000, "A": 1}


@pytest.mark.parametrize("tier", ["python", "compiled"])
def test_a_branch_nested_100_000_deep(tier):
    text = """
    module S(n: int);
    Start: {
        for _ in range(100_000): nproduce S(0) [;
        for _ in range(100_000): nproduce ] S(0);
    }
    group up: S(below) << S(n) --> S(below + 1);
    group look: S(n) > [ S(side) ] S(main) --> S(side + main);
    """
    derivation = derive(text, tier=tier)
    derivation.step("up")
    depths = list(range(100_000))
    assert derivation.string.column("S", 0).tolist() == depths + [n + 1 for n in depths[::-1]]
    derivation.step("look")
    assert derivation.string.column("S", 0)[:99_999].tolist() == [2 * n + 2 for n in depths[:-1]]


@pytest.mark.parametrize(
    "rule", ["A(n): { calls += 1; produce A(n) A(n); }", "A(n) --> A(n) O(n);"]
)
def test_work_in_python_gets_a_tenth_of_the_limit(rule, monkeypatch):
    monkeypatch.setattr("lgrow.lsys.derivation._LOWEST_PYTHON_LIMIT", 1)
    text = f"{HEAD}{rule}\nvariable calls = 0; module O(held: object);"
    with pytest.raises(InputError, match=r"plant\.l:4:1: .* 5,000 modules"):
        derive(text, 9 if "calls" in rule else 600, max_modules=5000, tier="python")
