"""One series, written in many dialects, always reads back the same."""

import csv
import io

import numpy as np
import pandas as pd
from hypothesis import HealthCheck, given, settings, strategies as st

from garchzoo.exceptions import InputError
from tests.reading.files import assert_prices, read, text

seeded = settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))
pick = st.sampled_from

MARKS = [(".", ""), (".", ","), (".", "'"), (".", " "), (",", ""), (",", "."), (",", " "), (",", "\xa0")]
DATE_FORMATS = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d.%m.%y", "%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y", "%y-%m-%d"),
    *("%d-%b-%Y", "%d-%b-%y", "%b %d, %Y", "%A, %d %B %Y", "%Y-%m-%dT%H:%M:%SZ", "%m/%d/%Y %I:%M %p"),
]
DIALECTS = st.fixed_dictionaries(
    {
        "separator": pick(",;\t|"),
        "marks": pick(MARKS),
        "unit": pick(["{}", "${}", "{} €", "£{}", "{} USD", " {} "]),
        "date": pick(DATE_FORMATS),
        "encoding": pick(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
        "newline": pick(["\n", "\r\n", "\r"]),
        "quoting": pick([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "case": pick([str, str.upper, str.lower, None]),
        "gap": pick(["", "NA", "N/A", "null", "NaN", ".", "-", "#N/A"]),
        "title": pick([[], [["Société Générale, daily"], []], [["Ticker", "GLE"], ["Rows", "60"]]]),
        "footer": pick([[], [[], ["Source: the exchange, 2024"]], [["Average", "1234"]]]),
        "newest_first": st.booleans(),
        "empty_rows": st.booleans(),
        "trailing": pick([[], [""]]),
    }
)


def write(dates, values, name, dialect, digits):
    decimal, group = dialect["marks"]
    marks = str.maketrans({".": decimal, ",": group})
    rows = []
    for date, value in zip(dates, values, strict=True):
        cell = dialect["unit"].format(f"{value:,.{digits}f}".translate(marks))
        rows.append([date.strftime(dialect["date"]), dialect["gap"] if np.isnan(value) else cell, *dialect["trailing"]])
    if dialect["newest_first"]:
        rows.reverse()
    if dialect["empty_rows"]:
        rows[9:9] = [[], ["", ""]]
    if dialect["case"]:
        rows = [*dialect["title"], [dialect["case"]("Date"), dialect["case"](name), *dialect["trailing"]], *rows]
    file = io.StringIO()
    style = {"delimiter": dialect["separator"], "lineterminator": dialect["newline"], "quoting": dialect["quoting"]}
    csv.writer(file, **style).writerows(rows + dialect["footer"])
    return file.getvalue().encode(dialect["encoding"])


def days_and_shocks(seed):
    """Sixty days, of which three have no value."""
    rng = np.random.default_rng(seed)
    dates = pd.bdate_range(pd.Timestamp("1995-01-01") + pd.Timedelta(days=rng.integers(10_000)), periods=60)
    return dates, rng.standard_t(5, 60), np.isin(np.arange(60), rng.choice(60, 3, replace=False))


@settings(seeded, max_examples=80)
@given(DIALECTS, st.integers(0, 1000), pick([(1.2, 4), (95, 2), (1000, 2), (1000, 3), (1000, 0), (2e6, 1)]))
def test_prices_in_any_dialect(dialect, seed, size):
    dates, shocks, gaps = days_and_shocks(seed)
    prices = np.round(size[0] * np.exp(np.cumsum(shocks) / 100), size[1])
    series = read(write(dates, np.where(gaps, np.nan, prices), "Close", dialect, size[1]))
    assert_prices(series, prices[~gaps], dates[~gaps])


@settings(seeded, max_examples=40)
@given(DIALECTS, st.integers(0, 1000), pick(["{}", "{}%", "{} %"]), pick([3, 6]), pick(["Return", "y", "Close"]))
def test_returns_in_any_dialect(dialect, seed, unit, digits, name):
    dates, shocks, gaps = days_and_shocks(seed)
    returns = np.round(shocks, digits)
    series = read(write(dates, np.where(gaps, np.nan, returns), name, dialect | {"unit": unit}, digits))
    assert list(series.items()) == list(zip(dates[~gaps], returns[~gaps], strict=True))


@settings(seeded, max_examples=80)
@given(
    pick([text(), text("Tag;Kurs;Volumen", "{d:%d.%m.%y %H:%M};{c};{i}"), text("", "{r}")]),
    st.integers(0, 400),
    st.integers(0, 2000),
    st.text(',;"\n\r\t .-:%(e019aé\0', max_size=12),
)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(contents, start, length, noise):
    try:
        series = read(contents[:start] + noise + contents[start + length :])
    except InputError:
        return
    assert np.isfinite(series).all()
    assert series.index.is_monotonic_increasing
