"""The trees of a site, on patches of ground that may each be in a process of its own."""
