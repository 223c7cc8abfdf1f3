"""How many patches grow a stand soonest on one machine. No result depends on the answer.

Times are in growth periods of one seedling, about 5 ms. The figures are rough, and were fitted to
`pine_stand` and `cottonwood_plantation` on two cores.
"""

from dataclasses import dataclass

from ...common import threads

ORGANS_LIKE_A_TREE = 300
"""A tree costs as much time by itself as this many of its organs do, with their light."""
LIGHT_SHARE = 0.7  # of an organ's cost; threads share this part, and only processes the rest
REPEATED = 0.55
"""The share of scattered light that every patch repeats: it lays the shadows of all organs."""
HIRING = 500
"""To start the workers, which they do side by side."""
SAVING = 0.05  # of all the work, for the checkpoints that patches on workers need


@dataclass(frozen=True)
class PeriodWork:
    """The work of one growth period."""

    trees: int
    organs: int
    is_scattered: bool

    def time_on(self, patches: int) -> float:
        """With all the threads shared among them."""
        light = LIGHT_SHARE * self.organs / ORGANS_LIKE_A_TREE
        rest = self.trees + self.organs / ORGANS_LIKE_A_TREE - light
        light *= 1 + REPEATED * (patches - 1) * self.is_scattered
        return (rest / patches + light / threads.count()) * (1 + SAVING * (patches > 1))

    def best_patches(self, now: int, most: int, periods: int) -> int:
        """For this many more periods like this one. A worker more must save its own start."""

        def time_to_the_end(patches: int) -> float:
            moving = (patches != now) * (HIRING * (1 + patches / 10) + self.time_on(patches) / 4)
            return periods * self.time_on(patches) + moving

        return min([now, *range(1, most + 1)], key=time_to_the_end)
