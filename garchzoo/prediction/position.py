"""Value at risk and expected shortfall in money, for a position whose value follows exp(the sum of the log returns)."""

import math
import numbers
from typing import NamedTuple

import numpy as np

from garchzoo.data.asset import Asset
from garchzoo.exceptions import InputError, Option
from garchzoo.models.conditional import Conditional
from garchzoo.prediction import next_day
from garchzoo.prediction.tails import Tail

# Under heavy tails a price has no finite mean, and nor has the loss on a short position. So the worst share of the
# tail counts as if it were no worse than where it begins.
WORST_SHARE = 1e-3
NODES = 24


class Position(NamedTuple):
    """An `amount` of money in an asset, which is negative if it is short. `unit` turns a return into a fraction."""

    amount: float
    unit: float

    @classmethod
    def of(cls, amount: object, asset: Asset) -> "Position":
        if isinstance(amount, bool) or not isinstance(amount, numbers.Real) or not 0 < abs(float(amount)) < math.inf:
            raise InputError(Option("position"), f" must be an amount such as 1e6, or -1e6 if short, not {amount!r}.")
        if not asset.unit.is_known and asset.unit.name != "percent":
            raise InputError(
                f"Returns with a standard deviation of {asset.y.std():.2g} may be percentages or fractions, and an "
                "amount of money depends on which. Fit them with ",
                Option("unit", "percent"),
                " or ",
                Option("unit", "fraction"),
                ".",
            )
        return cls(float(amount), 0.01 if asset.unit.name == "percent" else 1.0)

    def gain(self, sums: np.ndarray) -> np.ndarray:
        """The gain in money when the log returns add up to `sums`."""
        with np.errstate(over="ignore"):
            return self.amount * np.expm1(self.unit * sums)

    def gains_on_paths(self, sums: np.ndarray, level: float) -> np.ndarray:
        """The same for simulated sums. A path that overflowed is a loss on either side."""
        gains = self.gain(np.where(np.isinf(sums), -np.sign(self.amount) * np.inf, sums))
        return gains if self.amount > 0 else gains.clip(np.quantile(gains, WORST_SHARE * level, method="higher"))

    def quantile(self, laws: Conditional, level: float) -> np.ndarray:
        """Each law's return at which the position does worse with this probability."""
        return next_day.quantile(laws, level if self.amount > 0 else 1 - level)

    def tail(self, law: Conditional, level: float) -> Tail:
        """Under the law of one return. The shortfall comes from integrating the probability of a greater loss."""
        shares = (1.0, WORST_SHARE) if self.amount < 0 else (1.0, WORST_SHARE**2)
        near, far = (self.quantile(law, share * level)[0] for share in shares)
        nodes, weights = np.polynomial.legendre.leggauss(NODES)
        steps = (nodes + 1) / 2
        returns, widths = near + (far - near) * steps**3, 1.5 * abs(far - near) * steps**2 * weights
        below = np.array([next_day.cdf(law, point[None])[0] for point in returns])
        slopes = abs(self.amount) * self.unit * np.exp(self.unit * returns)
        var = float(self.gain(near))
        return Tail(var, var - float((slopes * widths) @ (below if self.amount > 0 else 1 - below)) / level)
