"""Analyses of series, counts and trajectories: a subpackage for each method."""
