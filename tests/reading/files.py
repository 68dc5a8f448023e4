"""One series of prices, and ways to write it down."""

import io

import numpy as np
import pandas as pd
import pytest

from garchzoo.exceptions import InputError
from garchzoo.reading import read_returns

DATES = pd.bdate_range("2023-11-20", periods=40)
PRICES = np.round(1000 * np.exp(np.cumsum(np.random.default_rng(1).normal(0, 0.01, 40))), 2)
RETURNS = np.round(np.random.default_rng(2).normal(0, 1, 40), 4)


def lines(template="{d:%Y-%m-%d},{p}", dates=DATES, prices=PRICES):
    """A line for each day, from its date d, its price p, the price with a decimal comma c, a return r and a count i."""
    return [
        template.format(d=date, p=price, c=str(price).replace(".", ","), r=change, i=count)
        for count, (date, price, change) in enumerate(zip(dates, prices, RETURNS, strict=False), 1)
    ]


def text(header="Date,Close", template="{d:%Y-%m-%d},{p}", footer="", **series):
    return "\n".join([*([header] if header else []), *lines(template, **series), footer])


def edited(row, line, contents=None):
    """A file with one row, counted from 1, replaced."""
    rows = (contents or text()).split("\n")
    rows[row - 1] = line
    return "\n".join(rows)


def read(contents, column=None, **options):
    file = io.BytesIO(contents.encode() if isinstance(contents, str) else contents)
    return read_returns(file, column, quiet=True, **options)


def refusal(contents, column=None, **options):
    with pytest.raises(InputError) as caught:
        read(contents, column, **options)
    return str(caught.value)


def assert_prices(series, prices=PRICES, dates=DATES):
    """The series is the percent log returns of `prices`, on `dates` or on none."""
    np.testing.assert_allclose(series, 100 * np.log(prices[1:] / prices[:-1]), rtol=0, atol=1e-10)
    assert list(series.index) == list(range(len(prices) - 1) if dates is None else dates[1:])
