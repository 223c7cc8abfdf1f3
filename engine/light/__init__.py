"""Skies, and the light that reaches each organ."""
