"""`Fit` and `Average`, and how they are summarised, shown and handed to ArviZ."""

from garchzoo.results.fit import Fit

__all__ = ["Fit"]
