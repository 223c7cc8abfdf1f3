"""Cournède et al. (2006)."""
