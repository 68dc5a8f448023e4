"""Samplers and the evidence for nonparametric mixtures."""

from garchzoo.inference.nonparametric.evidence import log_evidence
from garchzoo.inference.nonparametric.sampling import Restaurant, Retrospective, Slice

__all__ = ["Restaurant", "Retrospective", "Slice", "log_evidence"]
