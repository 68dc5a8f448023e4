"""Checks of a sampler: against other samplers on one series, and against the truth on simulated ones."""
