"""Conditional means, one family to a file."""

from garchzoo.models.means.arma import AR, ARMA, ConstantMean, ZeroMean
from garchzoo.models.means.base import Mean
from garchzoo.models.means.in_mean import InMean

__all__ = ["AR", "ARMA", "ConstantMean", "InMean", "Mean", "ZeroMean"]
