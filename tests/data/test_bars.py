"""Tables of bars at the door: the forms that they come in, bad bars, and the bars that follow a sample."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import garchzoo as gz
from garchzoo.data.bars import SQUARED_RANGE
from garchzoo.data.observations import as_given, observe
from tests.bars import made_bars, returns_of, squared_ranges_of

BARS = made_bars()
RANGE_T = gz.get_model("range-t")


def ranges(table):
    return as_given(table).asset.columns[SQUARED_RANGE]


def as_yfinance(bars, *tickers):
    table = bars.rename(columns=str.title).assign(Volume=7)[["Close", "High", "Low", "Open", "Volume"]]
    return pd.concat(dict.fromkeys(tickers, table), axis=1, names=["Ticker", "Price"]).swaplevel(axis=1)


def before_a_split(bars):
    """The prices as they were quoted, with an adjusted close beside them."""
    return bars.mul(np.where(np.arange(len(bars)) < 100, 4.0, 1.0), axis=0).assign(**{"Adj Close": bars["close"]})


FORMS = {
    "plain": BARS,
    "capitals": BARS.rename(columns=str.upper),
    "no open": BARS.drop(columns="open"),
    "yfinance.download": as_yfinance(BARS, "AAA"),
    "grouped by ticker": as_yfinance(BARS, "AAA").swaplevel(axis=1),
    "after reset_index": as_yfinance(BARS, "AAA").reset_index(),
    "one ticker of two": as_yfinance(BARS, "AAA", "BBB").loc[:, (slice(None), "BBB")],
    "Ticker.history": BARS.tz_localize("America/New_York").assign(Dividends=0.0, **{"Stock Splits": 0.0}),
    "adjusted close": before_a_split(BARS),
    "a nearly empty adjusted close": BARS.assign(adj_close=BARS["close"][-30:]),
    "dates as text": BARS.reset_index().astype({"date": str}),
    "empty rows": BARS.asfreq("D"),
    "polars": pl.DataFrame({"Date": BARS.index.to_numpy(), **{name: BARS[name].to_numpy() for name in BARS}}),
}


@pytest.mark.parametrize("table", FORMS.values(), ids=FORMS)
def test_every_form_gives_the_same_returns_and_ranges(table):
    asset = as_given(table).asset
    assert asset.y.to_numpy() == pytest.approx(returns_of(BARS).to_numpy())
    assert [*asset.y.index.date] == [*BARS.index.date[1:]]
    assert asset.columns[SQUARED_RANGE] == pytest.approx(squared_ranges_of(BARS).to_numpy())
    assert (asset.unit.known, asset.last_close, asset.notes()) == ("percent", BARS["close"].iloc[-1], [])


def test_a_model_without_the_range_takes_the_closes():
    params = {"mu": 0.0, "omega": 0.1, "alpha": 0.1, "beta": 0.8}
    assert gz.Model().log_likelihood(BARS, params) == pytest.approx(gz.Model().log_likelihood(returns_of(BARS), params))
    assert observe(BARS, None, [gz.Model()]).asset.columns == {}


FAULTS = {
    "high equals low": lambda bar: dict.fromkeys(("open", "high", "low"), bar["close"]),
    "close above the high": lambda bar: {"high": 0.999 * bar["close"], "open": bar["low"]},
    "a stale open below the low": lambda bar: {"open": 0.999 * bar["low"]},
    "made of open and close": lambda bar: {"high": bar[["open", "close"]].max(), "low": bar[["open", "close"]].min()},
    "high and low exchanged": lambda bar: {"high": bar["low"], "low": bar["high"]},
    "a wild high": lambda bar: {"high": 1.5 * bar["high"]},
    "a wild low": lambda bar: {"low": bar["low"] / 100},
    "a placeholder": lambda bar: {"open": bar["close"], "high": bar["close"] + 0.01, "low": bar["close"] - 0.01},
    "a low of zero": lambda bar: {"low": 0.0},
    "no high": lambda bar: {"high": np.nan},
}


@pytest.mark.parametrize("fault", FAULTS.values(), ids=FAULTS)
def test_a_bad_bar_has_no_range_and_is_counted(fault):
    bars = BARS.copy()
    for day in bars.index[[3, 50, -1]]:
        for name, value in fault(bars.loc[day]).items():
            bars.loc[day, name] = value
    expected = squared_ranges_of(BARS).to_numpy(copy=True)
    expected[[2, 49, -1]] = 0.0
    assert ranges(bars) == pytest.approx(expected)
    assert as_given(bars).asset.notes()[0].startswith("On 3 days of 240 only the return counts")


def test_a_run_of_filled_bars_is_noticed_without_the_open():
    ends = BARS[["open", "close"]]
    filled = BARS.assign(high=ends.max(axis=1), low=ends.min(axis=1)).drop(columns="open")
    assert not ranges(filled)[3:].any()


def test_a_crash_and_a_market_that_never_shuts_keep_their_ranges():
    bars = BARS.copy()
    bars.iloc[100:] *= 0.6
    bars.iloc[100, :2] = BARS["close"].iloc[99]
    bars["open"] = bars["close"].shift()
    bars["high"], bars["low"] = 1.001 * bars.max(axis=1), bars.min(axis=1)
    assert ranges(bars) == pytest.approx(squared_ranges_of(bars).to_numpy())


@pytest.mark.parametrize("first", [200, 199], ids=["from the next day", "from the last day"])
@pytest.mark.filterwarnings("error")
def test_later_bars_give_what_the_whole_table_does(first):
    bars = BARS.copy()
    bars.loc[bars.index[201], "high"] *= 2
    later = observe(bars[:200], None, [RANGE_T]).extended(bars[first:])
    assert later.whole.asset.y.to_numpy() == pytest.approx(returns_of(BARS).to_numpy())
    assert later.whole.asset.columns[SQUARED_RANGE] == pytest.approx(ranges(bars))
    assert (later.seen, later.warnings, later.whole.asset.last_close) == (41, [], BARS["close"].iloc[-1])


def test_bars_that_were_adjusted_since_need_the_last_day():
    observed, adjusted = observe(BARS[:200], None, [RANGE_T]), BARS / 1.25
    assert "begin the bars on the fit's last day" in " ".join(observed.extended(adjusted[200:]).warnings)
    assert observed.extended(adjusted[199:]).new_days.y.to_numpy() == pytest.approx(returns_of(BARS)[199:].to_numpy())


@pytest.mark.parametrize(("calendar", "skipped"), [(None, 3), ("weekdays", 1)])
def test_days_that_later_bars_skip_are_warned_of(calendar, skipped):
    observed = observe(BARS[:200], calendar=calendar)
    assert observed.extended(BARS[199 + skipped :]).warnings == []
    assert "was taken to follow that of 2020-10-06" in observed.extended(BARS[200 + skipped :]).warnings[0]


def test_a_row_is_one_bar():
    later = observe(BARS[:200], None, [RANGE_T]).extended(BARS.iloc[200]).new_days
    assert later.y.to_dict() == pytest.approx(returns_of(BARS[199:201]).to_dict())
    assert later.columns[SQUARED_RANGE] == pytest.approx(squared_ranges_of(BARS[199:201]).to_numpy())


def test_later_bars_take_the_unit_of_a_fit_to_fractions():
    x = {SQUARED_RANGE: squared_ranges_of(BARS[:200]) / 1e4}
    later = observe(returns_of(BARS[:200]) / 100, x, [RANGE_T], "fraction").extended(BARS[199:]).whole.asset
    assert later.y.to_numpy() == pytest.approx(returns_of(BARS).to_numpy() / 100)
    assert later.columns[SQUARED_RANGE] == pytest.approx(squared_ranges_of(BARS).to_numpy() / 1e4)


def test_later_returns_without_bars_are_days_without_a_range():
    later = observe(BARS, None, [RANGE_T]).extended([0.5, -0.2])
    assert later.x[None][SQUARED_RANGE].tolist() == [0, 0]
    assert ("no highs and lows" in later.warnings[0], later.whole.asset.last_close) == (True, None)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gz.fit(returns_of(BARS), "range-t"), "only returns were given. Pass bars"),
        (lambda: gz.fit(BARS[["open", "close"]]), "needs the columns high, low and close"),
        (lambda: gz.fit(as_yfinance(BARS, "AAA", "BBB")), "'AAA', 'BBB'.*fit_many"),
        (lambda: gz.fit(pd.concat([BARS, BARS]).sort_index()), "several bars for 2020-01-01"),
        (lambda: gz.fit(BARS.assign(Close=1.0)), "several columns for the close"),
        (lambda: gz.fit(BARS, gz.Model(variance_regressors=SQUARED_RANGE)), "not known until its day is over"),
        (lambda: gz.fit(BARS[::-1]), "not in order"),
        (lambda: gz.fit(BARS[:0]), "no closes"),
        (lambda: gz.fit(BARS.assign(close=BARS["close"].mask(BARS.index == "2020-02-03", 0.0))), "2020-02-03 is 0"),
        (lambda: gz.fit(BARS, unit="fraction"), "known to be percent"),
        (lambda: as_given(returns_of(BARS[:200])).extended(BARS[200:]), "close before the first later bar"),
        (lambda: as_given(BARS[:200]).extended(BARS[190:]), "Pass only the later days"),
        (lambda: as_given(BARS[:200]).extended(BARS[199:200]), "no new returns"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(gz.InputError, match=message):
        call()
