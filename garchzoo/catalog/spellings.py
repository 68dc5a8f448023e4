"""Variance equations and means as text with their orders, such as "garch(2,1)" and "ar(1)"."""

import re

from garchzoo.exceptions import InputError, unknown_name
from garchzoo.models import means, variance
from garchzoo.models.variance import ARCH, GARCH, Variance

_ORDERS = re.compile(r"\((\d{1,9}(?:,\d{1,9})*)\)(?=-\w+$|$)")
_MEANS = {
    ("zero", 0): means.ZeroMean,
    ("constant", 0): means.ConstantMean,
    ("ar", 1): means.AR,
    ("ma", 1): lambda lags: means.ARMA(0, lags),
    ("arma", 2): means.ARMA,
    ("in-mean", 0): lambda: means.InMean("volatility"),
}
MEAN_SPELLINGS = ("constant", "zero", "ar(1)", "ma(1)", "arma(1,1)", "in-mean")


def split_orders(text: str) -> tuple[str, tuple[int, ...]]:
    """The text without its orders, and the orders: "garch(2,1)-t" gives "garch-t" and (2, 1)."""
    found = _ORDERS.search(text)
    return (_ORDERS.sub("", text, count=1), tuple(map(int, found[1].split(",")))) if found else (text, ())


def equation_named(name: str, orders: tuple[int, ...]) -> Variance:
    """The equation of this name, with any `orders`: the lags of the shock, and then those of the variance."""
    usual = variance.NAMED[name]
    if not orders:
        return usual
    if isinstance(usual, ARCH):
        if orders[1:] in ((), (0,)):
            return ARCH(orders[0])
        raise InputError("arch takes one order, the lags of the shock. Write arch(2)-t, or garch(2,1)-t.")
    if isinstance(usual, GARCH):
        if len(orders) == 2:
            return type(usual)(shock_lags=orders[0], variance_lags=orders[1])
        raise InputError(f"{name} takes two orders, the lags of the shock and then of the variance: {name}(2,1)-t.")
    if orders == (1, 1):
        return usual
    of_any_order = ", ".join(key for key, equation in variance.NAMED.items() if isinstance(equation, GARCH))
    raise InputError(f"{name} has one lag of each kind. Leave its orders out, or choose one of {of_any_order}.")


def mean_named(text: str) -> means.Mean:
    """The mean that is spelled like one of `MEAN_SPELLINGS`, with any orders."""
    name, orders = split_orders("".join(text.split()).lower())
    if (name, len(orders)) not in _MEANS:
        raise unknown_name("mean", text, MEAN_SPELLINGS, f"{', '.join(MEAN_SPELLINGS)}, or those with other orders")
    return _MEANS[name, len(orders)](*orders)  # type: ignore[operator]
