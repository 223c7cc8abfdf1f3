"""Derivation by repeated substructures, after Cournède et al. (2006), Simulation 82: 427-438.

When rules are deterministic and context-free, equal modules have equal futures. Each distinct
module is then held once and rewritten once, and the string becomes a graph of shared parts.
"""
