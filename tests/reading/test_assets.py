"""Tables of many assets: long, wide, side by side, and in many files."""

import json

import numpy as np
import pandas as pd
import pytest

import garchzoo as gz
from garchzoo.cli.main import main
from garchzoo.reading import read_columns
from garchzoo.reading.sources import delimited
from tests.reading.files import DATES, OTHER, PRICES, assert_prices, lines, panel, read, refusal, text

LATER = pd.bdate_range("2024-02-05", periods=40)


def stacked(header, first, second, dates=DATES):
    return "\n".join([*[header] * bool(header), *lines(first), *lines(second, dates, OTHER)])


LONG = {
    "plain": ("date,symbol,close", "{d:%Y-%m-%d},AAA,{p}", "{d:%Y-%m-%d},BBB,{p}", "bbb"),
    "an unknown heading": ("Datum;Papier;Kurs", "{d:%d.%m.%Y};AAA;{c}", "{d:%d.%m.%Y};BBB;{c}", "BBB"),
    "no heading": ("", "AAA,{d:%Y%m%d},{p}", "BBB,{d:%Y%m%d},{p}", "BBB"),
    "CSMAR": ("Stkcd,Trddt,Opnprc,Clsprc", "000001,{d:%Y-%m-%d},{i},{p}", "600519,{d:%Y-%m-%d},{i},{p}", 600519),
    "tushare": (
        "ts_code,trade_date,close,pre_close,pct_chg,vol",
        "000001.SZ,{d:%Y%m%d},{p},1{i},{r},{i}",
        "600000.SH,{d:%Y%m%d},{p},1{i},{r},{i}",
        "600000",
    ),
    "Compustat": (
        "gvkey,iid,datadate,tic,conm,ajexdi,prccd",
        "001690,01,{d:%Y%m%d},AAA,A INC,1,{p}",
        "001690,02,{d:%Y%m%d},BBB,A INC,1,{p}",
        "BBB",
    ),
    "Unix time": ("symbol,c,t", "", "", "BBB"),
}


@pytest.mark.parametrize("dates", [DATES, LATER], ids=["together", "in turn"])
@pytest.mark.parametrize("layout", LONG)
def test_a_long_table_gives_each_asset_and_is_refused_without_a_choice(layout, dates):
    header, first, second, name = LONG[layout]
    if layout == "Unix time":
        days = (pd.DatetimeIndex([*DATES, *dates]) - pd.Timestamp(0)) // pd.Timedelta("1ms")
        rows = zip(["AAA"] * 40 + ["BBB"] * 40, [*PRICES, *OTHER], days, strict=True)
        contents = "\n".join([header, *(",".join(map(str, row)) for row in rows)])
    else:
        contents = stacked(header, first, second, dates)
    assert_prices(read(contents, name), OTHER, dates)
    assert "It holds 2 assets" in refusal(contents)
    frame = panel(contents)
    assert_prices(frame.iloc[:, 0].dropna())
    assert_prices(frame.iloc[:, 1].dropna(), OTHER, dates)
    assert ("share one calendar" if dates is DATES else "calendars differ") in frame.attrs["report"]


def test_an_asset_and_a_column_can_both_be_named():
    contents = stacked("date,symbol,open,close", "{d:%Y-%m-%d},AAA,{p},{i}", "{d:%Y-%m-%d},BBB,{p},{i}")
    assert_prices(read(contents, "open", asset="BBB"), OTHER)
    assert_prices(panel(contents, "open")["AAA"])
    assert "'AAA', 'BBB'" in refusal(contents, "open")
    assert "no asset or column 'CCC'" in refusal(contents, "CCC")
    assert "No column of it names assets" in refusal(text(), asset="AAA")


def test_a_slip_in_one_row_s_ticker_loses_no_price():
    assert_prices(read(stacked(*LONG["plain"][:3]).replace("AAA", "aaa.", 1), "AAA"))


def test_labels_that_change_while_the_price_runs_on_are_one_series():
    renamed = text("Date,Ticker,Close", "{d:%Y-%m-%d},NEW,{p}").replace("NEW", "OLD", 20)
    assert "joined 'OLD', 'NEW'" in read(renamed).attrs["report"]
    assert_prices(read(renamed))
    assert_prices(read(text("Date,Weekday,Close", "{d:%Y-%m-%d},{d:%a},{p}")))
    assert_prices(read(text("Date,Ticker,Close", "{d:%Y-%m-%d},AAA,{p}"), "AAA"))


@pytest.mark.parametrize("lengths", [(40, 33), (30, 40), (12, 40)])
@pytest.mark.parametrize(
    ("header", "between"),
    [
        ("Date,AAA,Date,BBB", ","),
        ("Date AAA,AAA,,Date BBB,BBB", ",,"),
        ("AAA,,,BBB,\nDate,PX_LAST,,Date,PX_LAST", ",,"),
    ],
)
def test_series_side_by_side_keep_their_own_dates(header, between, lengths):
    left, right = lines()[: lengths[0]], lines(dates=LATER, prices=OTHER)[: lengths[1]]
    rows = [(left[i] if i < len(left) else ",") + (between + right[i] if i < len(right) else "") for i in range(40)]
    contents = "\n".join([header, *rows])
    assert_prices(read(contents, "BBB"), OTHER[: lengths[1]], LATER[: lengths[1]])
    frame = panel(contents)
    assert list(frame) == ["AAA", "BBB"]
    assert_prices(frame["AAA"].dropna(), PRICES[: lengths[0]], DATES[: lengths[0]])


def test_whole_prices_under_a_heading_like_an_asset_s_name_are_values():
    prices = np.round(PRICES / 20)
    assert_prices(read(text("Date,Stock", "{d:%Y-%m-%d},{p:.0f}", prices=prices), kind="prices"), prices)


@pytest.mark.parametrize("header", ["Trade date,Volume,Value date,Close", "Date,Volume,Expiry,Close"])
def test_another_kind_of_date_begins_no_block(header):
    rows = [
        f"{date:%Y-%m-%d},{i % 7},{later:%Y-%m-%d},{p}"
        for i, (date, later, p) in enumerate(zip(DATES, LATER, PRICES, strict=True))
    ]
    assert_prices(read("\n".join([header, *rows])))


@pytest.mark.parametrize(
    ("names", "assets"),
    [
        (["AAA", "LOW", "MA", "BBB"], ["AAA", "LOW", "MA", "BBB"]),
        (["AAA.Close", "AAA.Volume", "BBB.Open", "BBB.Close"], ["AAA", "BBB"]),
        (["Close", "Open", "High", "Volume"], ["Close"]),
    ],
)
def test_a_wide_table_gives_a_column_for_each_asset(names, assets):
    table = pd.DataFrame(dict(zip(names, [PRICES, PRICES[::-1] * 3, OTHER[::-1] * 9, OTHER], strict=True)), DATES)
    frame = panel(table.to_csv())
    assert list(frame) == assets
    assert_prices(frame[assets[0]])


def test_a_calm_asset_is_not_taken_for_a_moving_average_of_its_neighbour():
    contents = pd.DataFrame({"Equity fund": PRICES, "Cash fund": 1000 + 0.1 * np.arange(40)}, DATES).to_csv()
    assert list(panel(contents)) == ["Equity fund", "Cash fund"]
    assert "several columns" in refusal(contents)


def test_a_folder_or_a_list_gives_each_file_its_name_and_says_what_it_left_out(tmp_path):
    (tmp_path / "BRK.B.csv").write_text(text())
    (tmp_path / "gold.txt").write_text(text(dates=DATES.delete(9), prices=OTHER))
    (tmp_path / "README").write_text("Prices from the exchange.")
    with pytest.warns(UserWarning, match="1 asset or file could not be read.*README"):
        frame = gz.read_panel(tmp_path, quiet=True)
    assert (list(frame), list(frame.attrs["refused"])) == (["BRK.B", "gold"], ["README"])
    assert_prices(frame["gold"].dropna(), OTHER[:39], DATES.delete(9))
    assert "1 of them between their first and last" in frame.attrs["report"]
    files = [tmp_path / "BRK.B.csv", tmp_path / "gold.txt"]
    pd.testing.assert_frame_equal(gz.read_panel(files, quiet=True), frame)
    assert list(read_columns(files, quiet=True)[0]) == ["BRK.B", "gold"]
    with pytest.raises(gz.InputError, match="as an earlier file does"):
        gz.read_panel(files * 2)
    with pytest.raises(gz.InputError, match="holds no files"):
        gz.read_panel([])


def test_a_panel_with_holidays_is_fitted_and_so_is_a_table_of_one_column():
    y = gz.datasets.load("sp500")
    prices = pd.DataFrame({"AAA": np.exp(y.cumsum() / 100), "BBB": np.exp(y.cumsum() / 100).drop(y.index[500])})
    frame = panel(prices.to_csv())
    fits = gz.fit_many(frame, "gjr-t", progress=False)
    assert [len(fit.y) for fit in fits.values()] == [len(y) - 1, len(y) - 2]
    np.testing.assert_equal(gz.fit(frame[["AAA"]], "gjr-t", progress=False).draws, fits["AAA"].draws)


@pytest.mark.parametrize("quoting", [0, 2])
@pytest.mark.parametrize("name", ["B", "B, Inc."])
def test_a_table_long_enough_for_the_quick_paths_reads_as_pandas_does(name, quoting):
    rng, dates = np.random.default_rng(0), pd.bdate_range("1990-01-01", periods=3000)
    names = [f"{name}{number}" for number in range(20)]
    prices = pd.DataFrame(np.round(50 * np.exp(rng.normal(0, 0.01, (3000, 20)).cumsum(0)), 4), dates, names)
    prices.iloc[7::100, 3] = np.nan
    contents = prices.melt(var_name="tic", value_name="close", ignore_index=False).to_csv(
        quoting=quoting, lineterminator="\r\n"
    )
    assert len(contents) > delimited.LONG
    expected = 100 * np.log(prices.ffill()).diff().where(prices.notna())[1:]
    np.testing.assert_allclose(panel(contents)[names], expected, atol=1e-10)
    assert "Row 50002 has 'x'" in refusal(
        contents.replace(contents.split("\r\n")[50_001], f'2000-01-01,"{name}3",x'), f"{name}3"
    )


def test_the_command_fits_every_asset_of_a_long_file_or_a_folder_and_spares_its_files(tmp_path, capsys):
    prices = np.exp(gz.datasets.load("sp500").cumsum() / 100)
    long = pd.concat({"AAA": prices, "BBB": prices[200:]}, names=["ticker"]).rename("close")
    long.to_csv(file := tmp_path / "long.csv")
    for source in (file, tmp_path):
        assert main(["fit", str(source), "--all-columns", "--model", "gjr-t", "--json"]) == 0
        assert [(row["series"], row["n"]) for row in json.loads(capsys.readouterr().out)["summary"]] == [
            ("AAA", 1006),
            ("BBB", 806),
        ]
    assert main(["fit", str(tmp_path), "--all-columns", "--csv", str(file)]) == 2
    assert "would write over the input" in capsys.readouterr().err
