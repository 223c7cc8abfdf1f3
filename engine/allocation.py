"""The sizes of new shoots, and the factor λ on their length that balances the carbon budget."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ..common.arrays import Floats
from .views import POSITIVE, Quantity, View, evaluate, require_among, require_between, suppose

FIRST_BRACKET = 10.0
"""The papers look for λ between 0 and 10; the bracket is doubled where that is too little."""
LARGEST_LAMBDA = 1e6
"""Shoots that cannot use the carbon even at this λ leave it in the reserve."""
MOST_GUESSES = 9
"""Trials of λ by interpolation. If they have not found it, it lies at a jump of the cost."""


class Sizes(NamedTuple):
    """The dimensions of new shoots, with one value for each."""

    length: Floats  # m
    foliage: Floats  # kg C
    area: Floats  # cross-section of the wood, m²
    heartwood_area: Floats  # m²


@dataclass(frozen=True, kw_only=True)
class Shoots:
    """The shoots that buds make. Each function is given all the new shoots, as a `View`."""

    length: Quantity
    """L/λ: the length for λ = 1, m (Perttunen 2009, eq. 24)."""
    foliage: Quantity
    """The foliage that a shoot of `shoot.length` bears, kg C."""
    cross_section: Quantity
    """The wood that a shoot of `shoot.length` with `shoot.foliage` has, m²."""
    heartwood_share: Quantity = 0.0
    """ξ: the share of that cross-section which never conducts."""
    shortest: float = 0.0
    """L_min, m. Where λ × `length` is less, it counts as 0. A bud that makes no shoot dies."""
    fixed_length: Quantity = 0.0
    """A part of the length that λ does not scale, m. A short shoot has only this part."""
    least_length: Quantity = 0.0
    """The length that a shoot has however poor the tree is, m. Its bud then lives on."""

    def __post_init__(self) -> None:
        require_between(self, 0, np.inf, "length", "foliage", "cross_section", "shortest")
        require_between(self, 0, np.inf, "fixed_length", "least_length")
        require_between(self, 0, 1, "heartwood_share")

    def sizes(self, shoots: View, length: Floats) -> Sizes:
        """The foliage and wood of shoots with these lengths, m. A length of 0 gives none."""
        made = length > 0
        vars(shoots)["length"] = length
        suppose(shoots, tip=lambda view: view.base + view.direction * length[:, None])
        foliage = evaluate(self.foliage, shoots, "a shoot's foliage") * made
        vars(shoots)["foliage"] = foliage
        area = evaluate(self.cross_section, shoots, "a shoot's cross-section") * made
        core = evaluate(self.heartwood_share, shoots, "a shoot's heartwood share")
        return Sizes(length, foliage, area, np.minimum(core, 1.0) * area)

    def lengths(self, shoots: View) -> Callable[[float], Floats]:
        """The shoots' lengths in m, as a function of λ (Lu et al. 2011, eq. A4-1).

        L = max(fixed + λ × (L/λ), least). The papers have neither a fixed nor a least length.
        """
        relative = evaluate(self.length, shoots, "a shoot's length")
        fixed = evaluate(self.fixed_length, shoots, "a shoot's fixed length")
        least = evaluate(self.least_length, shoots, "a shoot's least length")
        is_all_scaled = not (self.fixed_length or self.least_length)

        def at(factor: float) -> Floats:
            scaled = factor * relative
            scaled[scaled < self.shortest] = 0.0
            return scaled if is_all_scaled else np.maximum(fixed + scaled, least)

        return at


@dataclass(frozen=True, kw_only=True)
class Balance:
    """How λ is found in P − M = G(λ) (Perttunen 2009, eqs 21–23).

    Leaves and shoots come in whole numbers, so G jumps and seldom meets the budget exactly.
    The difference is carried in the tree's reserve.
    """

    overspend: bool = True
    """Where G jumps past the available carbon, whether to take the cost above it or below it."""
    method: Literal["bisection", "brent"] = "bisection"
    """Both need few trials where G is smooth. Brent's method needs more where it jumps."""
    tolerance: float = 1e-5
    """Width of the last bracket around λ."""
    ceiling: float | None = None
    """The greatest λ. With 1, `Shoots.length` is the length that a shoot can reach, m."""
    surplus: str = "wood"
    """Where the carbon goes that shoots at the ceiling leave over: see `Plant.move`."""
    ring_shares: Quantity | None = None
    """For a surplus to the wood, each segment's share of the new cross-section."""

    def __post_init__(self) -> None:
        require_between(self, POSITIVE, 1, "tolerance")
        require_between(self, POSITIVE, LARGEST_LAMBDA, "ceiling")
        require_among(self, "method", ("bisection", "brent"))

    def solve(self, cost: Callable[[float], float], budget: float) -> float:
        """The λ at which the rising `cost(λ)` passes `budget` (kg C).

        It is 0 if `cost(0)` is too much already. If no λ costs enough, it is the ceiling, or
        without one above `LARGEST_LAMBDA`.
        """
        low, high = 0.0, self.ceiling or FIRST_BRACKET
        search = _Search(cost, budget)
        if search.excess(low) > 0:
            return low
        while search.excess(high) <= 0:
            if self.ceiling or high > LARGEST_LAMBDA:
                return high
            low, high = high, 2 * high
        if self.method == "brent":
            from scipy.optimize import brentq

            brentq(search.excess, low, high, xtol=self.tolerance / 2, disp=False)
            low, high = search.below, search.above
        else:
            self._try_likely_brackets(search, low, high)
        low, high = self._bisect(low, high, search.is_too_much)
        return high if self.overspend else low

    def _bisect(
        self, low: float, high: float, is_too_much: Callable[[float], bool]
    ) -> tuple[float, float]:
        """The last bracket."""
        while (width := high - low) > self.tolerance and width > 4 * math.ulp(high):
            middle = (low + high) / 2
            low, high = (low, middle) if is_too_much(middle) else (middle, high)
        return low, high

    def _try_likely_brackets(self, search: "_Search", low: float, high: float) -> None:
        """Try the ends of the bracket in which bisection would end if a guess were right.

        Once the budget lies between two such ends, bisection needs no trial of its own.
        """
        for _ in range(MOST_GUESSES):
            guess = search.guess()
            ends = self._bisect(low, high, guess.__lt__)
            untried = [end for end in ends if search.below < end < search.above]
            if not (untried and search.is_rising):
                return
            search.excess(untried[0])


class _Search:
    """What the trials so far tell about the λ at which a cost passes a budget."""

    def __init__(self, cost: Callable[[float], float], budget: float) -> None:
        self._cost, self._budget = cost, float(budget)
        self._costs: dict[float, float] = {}
        self.below, self.above = 0.0, math.inf
        """The greatest λ that could be paid for, and the least that could not."""
        self.is_rising = True
        """False once a greater λ has cost less. No trial then tells anything about another λ."""

    def excess(self, factor: float) -> float:
        """By how much the cost passes the budget."""
        if factor not in self._costs:
            cost = self._costs[factor] = float(self._cost(factor))
            if self.below < factor < self.above:
                least, most = self._costs[self.below], self._costs.get(self.above, math.inf)
                self.is_rising &= least <= cost <= most
            if cost > self._budget:
                self.above = min(self.above, factor)
            else:
                self.below = max(self.below, factor)
        return self._costs[factor] - self._budget

    def is_too_much(self, factor: float) -> bool:
        if self.is_rising and not self.below < factor < self.above:
            return factor >= self.above
        return self.excess(factor) > 0

    def guess(self) -> float:
        """Where G(0) + a λᵖ meets the budget, if it runs through the two nearest trials.

        With one trial p is 2. If that λ has been ruled out, it is the middle of what is left.
        """
        fixed, middle = self._costs[0.0], (self.below + self.above) / 2
        try:
            points = [
                (math.log(factor), math.log((cost - fixed) / (self._budget - fixed)))
                for factor, cost in self._costs.items()
                if cost > fixed
            ]
            (x, y), *others = sorted(points, key=lambda point: abs(point[1]))
            power = (others[0][1] - y) / (others[0][0] - x) if others else 2.0
            guess = math.exp(x - y / power)
        except (ArithmeticError, ValueError):  # the cost is level there, or no carbon is free
            return middle
        return guess if self.below <= guess < self.above else middle
