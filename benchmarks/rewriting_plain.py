"""The three benchmark grammars as one would write them in plain Python: lists of tuples."""

from math import pi, radians

SB, EB, ZERO, ONE = ("SB",), ("EB",), ("Zero",), ("One",)
BETA, UNIT = radians(45), ("F", 1.0)


def thue_morse(string):
    successors = {("A",): [("B",), ("A",)], ("B",): [("A",), ("B",)]}
    return [made for module in string for made in successors[module]]


def _shoot(order, size):
    if order == 1:
        made = [("F", size)]
        for quarter in range(4):
            roll = [("Roll", quarter * pi / 2)] if quarter else []
            made += [SB, *roll, ("Pitch", BETA), ("B", 2, size * 0.6), EB]
        return [*made, ("B", 1, size * 0.9)]
    if order == 4:
        return [("F", size), SB, EB, ("B", order, size)]
    bud = ("B", order + 1, size * (0.6 if order == 2 else 0.3))
    made = [("F", size), SB, ("Turn", BETA), bud, EB, SB, ("Turn", -BETA), bud, EB]
    if order == 2:
        made = [("Bend", radians(17.1)), *made, ("Bend", -radians(11.4))]
    return [*made, ("B", order, size * 0.6)]


def pine(string):
    new = []
    for module in string:
        if module[0] == "B":
            new += _shoot(module[1], module[2])
        else:
            new.append(("Pitch", module[1]) if module[0] == "Bend" else module)
    return new


_HOGEWEG = {
    (ZERO, ZERO, ONE): [ONE, SB, ("Turn", radians(22.5)), UNIT, ONE, UNIT, ONE, EB],
    (ZERO, ONE, ZERO): [ONE],
    (ZERO, ONE, ONE): [ONE],
    (ONE, ZERO, ONE): [ONE, UNIT, ONE],
}


def _neighbours(modules, enter, leave, inherited):
    """The nearest Zero or One before each module, past whole branches."""
    found, forks, nearest = [], [], None
    for module in modules:
        found.append(nearest)
        if module is enter:
            forks.append(nearest)
            nearest = nearest if inherited else None
        elif module is leave:
            nearest = forks.pop()
        elif module is ZERO or module is ONE:
            nearest = module
    return found


def hogeweg(string):
    lefts = _neighbours(string, SB, EB, inherited=True)
    rights = _neighbours(string[::-1], EB, SB, inherited=False)[::-1]
    new = []
    for left, module, right in zip(lefts, string, rights, strict=True):
        if left and right and (module is ZERO or module is ONE):
            new += _HOGEWEG.get((left, module, right), [ZERO])
        else:
            new.append(("Turn", -module[1]) if module[0] == "Turn" else module)
    return new


GRAMMARS = {
    "thue_morse": ([("A",)], thue_morse),
    "pine": ([("F", 0.3), SB, EB, ("B", 1, 1.0)], pine),
    "hogeweg": ([UNIT, ONE] * 3, hogeweg),
}


def derive(name, steps):
    """The final string."""
    string, step = GRAMMARS[name]
    for _ in range(steps):
        string = step(string)
    return string
