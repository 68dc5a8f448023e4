"""`gz.read_bars` finds the high and low that go with the closes, and adjusts them alike."""

import numpy as np
import pandas as pd
import pytest

import garchzoo as gz
from garchzoo.data.observations import as_given
from garchzoo.reading.panel import read_all_bars
from tests.bars import made_bars
from tests.reading.files import as_file
from tests.references import SHARED

BARS, OTHER = made_bars(60).round(4), (3 * made_bars(60, seed=1)).round(4)
TITLED = BARS.rename(columns=str.title)
QUOTED = TITLED.mul(np.where(np.arange(60) < 30, 4.0, 1.0), axis=0)
TWO = pd.concat({"AAA": TITLED, "LOW": OTHER.rename(columns=str.title)}, axis=1)
LONG = pd.concat({"AAA": BARS, "BBB": OTHER}, names=["ticker"]).reset_index()

FILES = {
    "plain": (TITLED.to_csv(), {}),
    "adjusted close": (QUOTED.assign(**{"Adj Close": BARS["close"], "Volume": 9}).to_csv(), {}),
    "both bars": (QUOTED.join(TITLED.add_prefix("adj")).to_csv(), {}),
    "a factor": (QUOTED.rename(columns=str.lower).assign(adj_factor=BARS["close"] / QUOTED["Close"]).to_csv(), {}),
    "newest first": (TITLED[::-1][["Close", "Open", "High", "Low"]].rename(columns={"Close": "Price"}).to_csv(), {}),
    "German": (BARS.set_axis(["Erster", "Hoch", "Tief", "Schlusskurs"], axis=1).to_csv(sep=";", decimal=","), {}),
    "dollars": (TITLED.map("${}".format).to_csv(), {}),
    "no headings": (BARS.to_csv(header=False), {}),
    "the year's high too": (TITLED.assign(**{"52 Week High": 99.0, "52 Week Low": 9.0}).iloc[:, ::-1].to_csv(), {}),
    "yfinance": (TWO[["AAA"]].swaplevel(axis=1).rename_axis(columns=["Price", "Ticker"]).to_csv(), {}),
    "one of two": (TWO.set_axis([".".join(pair) for pair in TWO], axis=1).to_csv(), {"column": "AAA.Close"}),
    "long": (LONG.to_csv(index=False), {"asset": "AAA"}),
}


@pytest.mark.parametrize(("contents", "options"), FILES.values(), ids=FILES)
def test_every_layout_gives_the_adjusted_bars(contents, options):
    found = gz.read_bars(as_file(contents), quiet=True, **options)
    pd.testing.assert_frame_equal(found, BARS, check_freq=False, check_index_type=False)
    y = gz.read_returns(as_file(contents), quiet=True, **options)
    pd.testing.assert_series_equal(as_given(found).returns, y, check_exact=True)


def test_a_bad_cell_costs_its_day_the_range_and_no_more():
    table = TITLED.astype(object)
    table.iloc[5, 1], table.iloc[9, 2], table.iloc[20, 3] = "#VALUE!", 0, None
    found = gz.read_bars(as_file(table.to_csv()), quiet=True)
    assert found.index.equals(BARS.index.delete(20))
    assert np.argwhere(found.isna()).tolist() == [[5, 1], [9, 2]]


def test_the_fit_knows_how_the_bars_were_read(tmp_path):
    (path := tmp_path / "ACME.csv").write_text(FILES["adjusted close"][0])
    y = as_given(bars := gz.read_bars(path, dayfirst=False, quiet=True)).returns
    assert y.attrs["call"] == f"gz.read_bars({str(path)!r}, dayfirst=False)"
    assert y.attrs["report"].endswith("took the range from 'High' and 'Low', adjusted as it is from 'Close'.")
    assert "call" not in as_given(bars[5:]).returns.attrs


@pytest.mark.parametrize(
    ("contents", "options", "message"),
    [
        (TITLED[["Open", "Close"]].to_csv(), {}, "no high and low beside 'Close'"),
        (TITLED.assign(High=None, Low=None).to_csv(), {}, "no high and low"),
        (
            TWO.set_axis([".".join(pair) for pair in TWO], axis=1).iloc[:, 3:].to_csv(),
            {"column": "AAA.Close"},
            "no high",
        ),
        (TITLED.to_csv(), {"column": "Open"}, "does not hold closing prices"),
        (TITLED.assign(Return=BARS["close"].pct_change()).to_csv(), {"column": "Return"}, "does not hold closing"),
        (TITLED.to_csv(), {"unit": "fraction"}, "known to be percent"),
        (TITLED.to_csv(), {"seperator": ","}, "Did you mean 'separator'"),
    ],
    ids=range(7),
)
def test_what_holds_no_bars_is_refused(contents, options, message):
    with pytest.raises(gz.InputError, match=message):
        gz.read_bars(as_file(contents), quiet=True, **options)


def test_every_assets_bars_are_read_from_a_long_table():
    read, refused = read_all_bars(as_file(LONG.to_csv(index=False)))
    assert (list(read), refused) == (["AAA", "BBB"], {})
    assert read["BBB"].to_numpy() == pytest.approx(OTHER.to_numpy())


@pytest.mark.external
@pytest.mark.parametrize(
    "name", ["german_dax", "investing_sp500", "nasdaq_aapl", "yahoo_old_bel20", "yfinance_multiheader_btc"]
)
def test_vendors_files_give_bars_that_hold_their_closes(name):
    bars = gz.read_bars(path := SHARED / "files" / f"{name}.csv", quiet=True)
    assert as_given(bars).returns.equals(gz.read_returns(path, quiet=True))
    assert bars["close"].between(bars["low"], bars["high"]).mean() > 0.98
    assert (bars["low"] < bars["high"]).mean() > 0.4
