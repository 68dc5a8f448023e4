"""Variance equations, one family to a file."""

from garchzoo.models.variance.base import Variance
from garchzoo.models.variance.garch import ARCH, GARCH, GJR, SplitGJR

__all__ = ["ARCH", "GARCH", "GJR", "SplitGJR", "Variance"]

# The first half of a name such as "gjr-t".
NAMED: dict[str, Variance] = {"arch": ARCH(), "garch": GARCH(), "gjr": GJR()}
