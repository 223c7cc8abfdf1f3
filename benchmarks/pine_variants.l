// pine_forest.l with one mechanism taken out or exchanged, for docs/forest.md.

include "pine_forest.l";

parameter variant = "none" among "none", "light_threshold", "borchert_honda", "no_breaking";

python {
    from dataclasses import replace

    def drop_shaded_buds(plant):
        """In place of a branch's own budget: a side bud dies in less than 30 % of the open light."""
        is_shaded = plant.segments.light[plant.buds.segment] < 0.3
        plant.shed(buds=is_shaded & (plant.buds.order > 1))

    def by_borchert_honda(shoot):
        """The extended Borchert–Honda rule, which Sievänen et al. (2018) use for pine.

        At each fork, growth is shared by the light that each way has gathered, with the weight μ
        for the way that goes on and 1 − μ for a side way. μ is that of LIGNUM's program for the
        first three orders. The bud that gets most makes the shoot that the leader would.
        """
        wood = shoot.plant.segments
        is_new = wood.radius == 0
        mu = np.array([0.58, 0.50, 0.57])[np.minimum(wood.order - wood.lateral, 3) - 1]
        weight = wood.accumulate_down(wood.light * is_new) * np.where(wood.lateral, 1 - mu, mu)
        at_fork = np.bincount(wood.parent + 1, weight)[wood.parent + 1]
        resource = wood.propagate_up(weight / np.maximum(at_fork, 1e-300), np.multiply)[is_new]
        return shoot_length(shoot)[shoot.order == 1].max() * resource / resource.max()

    def exchanged(old, *new):
        return [each for stage in species.schedule for each in (new if stage is old else [stage])]

    if variant == "light_threshold":
        species = replace(species, schedule=exchanged(starve_branches, drop_shaded_buds))
    elif variant == "no_breaking":
        species = replace(species, schedule=exchanged(break_if_slender))
    elif variant == "borchert_honda":
        species = replace(species, shoots=replace(species.shoots, length=by_borchert_honda))
}
