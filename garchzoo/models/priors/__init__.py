"""Priors on a model's parameters: their checks and supports, and the intervals that parameters lie in."""
