"""A Monte Carlo estimate."""

from typing import NamedTuple


class Estimate(NamedTuple):
    """A value and its Monte Carlo standard error."""

    value: float
    se: float

    def __str__(self) -> str:
        return f"{self.value:.3f} (standard error {self.se:.3f})"
