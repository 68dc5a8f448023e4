"""A book's nightly loop, from a folder of prices and a file of positions."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import garchzoo as gz
from garchzoo.reading.holdings import read_holdings
from tests.portfolio.given import FRAME
from tests.portfolio.test_gaps import with_weekends

POSITIONS = {"AAA": 5e6, "BBB": -2.5e6, "CCC": 250_000.0}
TABLE = with_weekends(FRAME)


def download(first=None, last=None, **ends):
    """A file of prices for each asset, some of which may have other last days."""
    Path("prices").mkdir(exist_ok=True)
    for name, returns in TABLE.items():
        prices = 100 * np.exp(returns.dropna().cumsum() / 100)
        prices[first : ends.get(name, last)].rename("Close").rename_axis("Date").to_csv(f"prices/{name}.csv")


@pytest.mark.parametrize(
    "text",
    [
        "AAA,5e6\nBBB,-2500000\nCCC,250000\n",
        'Ticker,Position\nAAA,"$5,000,000.00"\nBBB,"($2,500,000.00)"\nCCC,"$250,000.00"\n',
        'AAA,"5,000,000"\nBBB,"-2,500,000"\nCCC,"250,000"\n',
        "\ufeffName;Wert\r\nAAA;5.000.000\r\nBBB;-2.500.000,00\r\nCCC;250.000\r\n",
        "Positions\nDate,Symbol,Shares,Market value,Ccy\n"
        "2024-01-05,AAA,10,5000000,USD\n2024-01-05,BBB,-5,-2500000,USD\n2024-01-05,CCC,1,250000,USD\n",
        ",Asset class,Ticker,Value\n,Equity,AAA,5e6\n,Equity,BBB,-2.5e6\n,Bond,CCC,250000\n",
        ",0\nAAA,5000000.0\nBBB,-2500000.0\nCCC,250000.0\n",
        "Positions of the fund\nAs of: last close\nValue,,Ticker\n5e6,,AAA\n-2.5e6,,BBB\n250000,,CCC\n2750000,,Total\n",
        "AAA = 5000000\nBBB = -2500000\nCCC = 250000\n",
        "AAA 5000000\nBBB -2500000\nCCC 250000\n",
        "AAA\t5 000 000\nBBB\t\u22122 500 000\nCCC\t250 000\n",
    ],
)
def test_positions_are_read_as_people_save_them(text, tmp_path):
    (tmp_path / "book.csv").write_bytes(text.encode())
    assert read_holdings(tmp_path / "book.csv", "position") == POSITIONS


def test_positions_are_read_from_a_workbook(tmp_path):
    pd.Series(POSITIONS, name="Exposure").rename_axis("Asset").to_excel(tmp_path / "book.xlsx")
    assert read_holdings(tmp_path / "book.xlsx", "position") == POSITIONS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Ticker,Quantity\nAAA,100\n", "not numbers of shares"),
        ("AAA,$100\nBBB,€200\n", "one currency"),
        ("Ticker,Value,Currency\nAAA,100,USD\nBBB,200,EUR\n", "one currency"),
        ("Ticker,Value,Side\nAAA,100,Long\nBBB,200,Short\n", "minus sign"),
        ("Ticker,Book value,Market value\nAAA,100,120\n", "not plain which"),
        ("Ticker,Value\nAAA,5,000,000\n", "a name and a number"),
        ("AAA;250.000\nBBB;100\n", "a name and a number"),
        ("AAA,60%\nBBB,40%\n", "a name and a number"),
        ("AAA,n/a\nBBB,100\n", "a name and a number"),
        ("AAA,5m\nBBB,100\n", "a name and a number"),
        ("Ticker,Value\nAAA,#REF!\nBBB,100\n", "a name and a number"),
        ("Ticker,Value\nAAA,\nBBB,100\n", "a name and a number"),
        ("AAA,\nBBB,100\n", "a name and a number"),
        ("AAA,#VALUE!\nBBB,100\n", "a name and a number"),
        ("Symbol,Position (shares)\nAAA,100\n", "not numbers of shares"),
        ("Symbol,Position,Price\nAAA,100,25\n", "not numbers of shares"),
        ("Ticker,Quantity,Value date\nAAA,100,20240102\n", "not numbers of shares"),
        ("Ticker,Weight\nAAA,0.6\n", "or weights"),
        ("Ticker,Quantity,Market value\nAAA,-200,4000\n", "minus sign"),
        ("Ticker,Side,Value\nAAA,Sold,200\nBBB,Sold,-300\n", "'AAA' is marked as short"),
        ("Ticker,Value,Ccy\nAAA,100,USD\nBBB,200,TWD\n", "one currency"),
        ("AAA,1\nAAA,2\n", "twice"),
        ("Ticker,Value\n", "no positions"),
    ],
)
def test_doubtful_positions_are_refused(text, message, tmp_path):
    (tmp_path / "book.csv").write_bytes(text.encode())
    with pytest.raises(gz.InputError, match=message):
        read_holdings(tmp_path / "book.csv", "position")


def test_the_nightly_loop_loses_no_return_and_counts_none_twice(run):
    download(last="2018-09-08")  # a Saturday
    pd.Series(POSITIONS).to_csv("book.csv", header=False)
    found = run(
        "portfolio prices --positions book.csv --factors 1 --model garch-t --levels 0.01 0.05 --out book.nc --json"
    )
    risk = gz.load("book.nc").risk(positions=POSITIONS, level=0.05)
    assert (found["levels"][1]["risk"]["var"], found["levels"][1]["risk"]["as_of"]) == (risk.var, "2018-09-07")
    download("2018-09-01", "2018-09-10", CCC="2018-09-09")  # Monday's price of the asset with weekends is late
    assert "no return of 'CCC' on the last day" in run("update book.nc prices --out book.nc").err
    download("2018-09-01", "2018-09-12", BBB="2018-09-11")
    assert "Added returns on 2 dates" in run("update book.nc prices --out book.nc").err
    download("2018-09-01", "2018-09-12")
    assert "returns of 'BBB' came late" in run("update book.nc prices --out book.nc").err
    download("2018-09-01", "2018-09-14")
    assert "differs" not in run("update book.nc prices --out book.nc").err
    expected = FRAME["2015-01-02":"2018-09-14"].copy()
    expected.loc["2018-09-12":"2018-09-13", "BBB"] = np.nan, expected.loc["2018-09-12":"2018-09-13", "BBB"].sum()
    expected.loc["2018-09-10":"2018-09-11", "CCC"] = np.nan, expected.loc["2018-09-10":"2018-09-11", "CCC"].sum()
    pd.testing.assert_frame_equal(
        gz.load("book.nc").returns, expected, check_freq=False, check_names=False, check_index_type=False
    )
    assert "no later returns" in run("update book.nc prices").err
    for last in ("2018-09-15", "2018-09-16"):  # Saturday's return is kept, and is not new on Sunday
        download("2018-09-01", last)
        assert "Added returns on 1 date." in run("update book.nc prices --out book.nc").err
    run("report book.nc --positions book.csv --horizon 1 --out book.html")
    assert f"{gz.load('book.nc').risk(positions=POSITIONS).var:,.0f}" in Path("book.html").read_text("utf-8")

    Path("prices/BBB.csv").write_text(Path("prices/AAA.csv").read_text())
    assert "'BBB': The file differs" in run("update book.nc prices", code=2).err
    Path("prices/BBB.csv").unlink()
    for line, message in {
        "update book.nc prices": "has 'BBB', and the newer prices do not",
        "update book.nc prices --csv a.csv": "--csv is for one series",
        "report book.nc --positions book.csv --out book.csv": "write over the positions",
        "report book.nc --factors 3": "--factors means nothing",
        "portfolio prices --factors 3 --copula t": "--copula does not go with",
        "backtest book.nc": "makes its own fits",
    }.items():
        assert message in run(line, code=2).err


def test_the_command_backtests_a_book(run):
    download()
    line = "backtest prices --positions AAA=1e6,CCC=-1e6 --model riskmetrics --correlation ccc --copula normal"
    found = run(f"{line} --start 2018-09-01 --refit 30 --json")
    gains = np.expm1(FRAME["2018-09-01":] / 100) @ [1e6, 0, -1e6]
    assert [day["return"] for day in found["days"]] == pytest.approx(gains.tolist())
    assert sum(day["refit"] for day in found["days"]) == 2
