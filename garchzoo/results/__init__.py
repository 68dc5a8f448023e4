"""`Fit`, and how it is summarised, shown and handed to ArviZ."""

from garchzoo.results.fit import Fit

__all__ = ["Fit"]
