import csv
import io

import numpy as np
import pandas as pd
import pytest

import garchzoo as gz
from garchzoo.files import file_stems
from tests.fits import python, sp500_fit

SP500 = gz.datasets.load("sp500")
PRICES = 100 * np.exp(SP500.cumsum() / 100)


def test_fit_prints_what_the_library_gives(run):
    result = run("fit sp500 --model gjr-t --json")
    assert result["summary"] == sp500_fit().summary().to_dict("index")
    assert (result["n"], result["model"], result["warnings"]) == (1007, "gjr-t", sp500_fit().warnings)


def test_results_go_to_standard_output_and_the_rest_to_standard_error(run, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(PRICES.rename("Close").to_csv().encode())))
    shown = run("fit - --model gjr-t --draws 40")
    assert "1,006 returns of Close" in shown.out
    assert "Warning" not in shown.out
    assert "too few effective draws" in shown.err


@pytest.mark.slow
def test_a_saved_fit_serves_every_command(run, tmp_path):
    run("fit sp500 --model gjr-t --out a.nc --plot a.png --csv a.csv")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert pd.read_csv("a.csv", index_col=0)["mean"].tolist() == pytest.approx(sp500_fit().summary()["mean"].tolist())
    forecast = run("forecast a.nc --horizon 3 --level 0.05 --json --plot f.svg")
    assert [row["variance"] for row in forecast["forecast"]] == sp500_fit().forecast(3)["variance"].tolist()
    assert [risk["var"] for risk in forecast["risk"]] == [sp500_fit().risk(0.05, days).var for days in (1, 3)]
    ranking = run("compare a.nc --models takaishi --holdout 5 --json")
    assert [row["model"] for row in ranking["models"]] == ["a.nc", "takaishi"]
    backtest = run("backtest a.nc --start 2009-12-01 --json --plot b.pdf")
    assert (backtest["model"], backtest["days"][0]["day"], len(backtest["days"])) == ("gjr-t", "2009-12-01", 22)
    assert run("cross-check a.nc --samplers auto,adaptive-imh --json --plot c.png")["agree"] is True
    assert "too poor" in run("cross-check a.nc --samplers auto adaptive-imh --draws 10", code=1).out


def test_models_lists_every_name(run):
    listing = run("models --json")
    assert (
        len(set(listing["models"])) == 4 * len(listing["variance"]) * len(listing["errors"]) + 10 + 1
    )  # 1 to 4 regimes
    assert {"gjr-t", "gas2-skewt", "takaishi", "lau-cripps-dp", "average", "ms2-gjr-t", "riskmetrics"} <= set(
        listing["models"]
    )
    assert "gas2-t" in listing["averages"]["average"]
    assert all(listing["samplers"].values())


def test_all_columns_keeps_names_as_text_and_reports_a_bad_one(run, tmp_path):
    names = ["=HYPERLINK(1)", "../../up", "flat"]
    pd.DataFrame(dict(zip(names, [PRICES, PRICES[200:], 5.0], strict=True))).to_csv("panel.csv")
    result = run("fit panel.csv --all-columns --model gjr-t --out fits --csv table.csv --json", code=1)
    assert list(result["failures"]) == ["flat"]
    assert sorted(path.name for path in tmp_path.rglob("*.nc")) == ["HYPERLINK_1.nc", "up.nc"]
    assert len(gz.load("fits/up.nc").y) == 806
    assert list(csv.reader((tmp_path / "table.csv").read_text().splitlines()))[1][0] == "'=HYPERLINK(1)"


def test_file_names_are_distinct_on_any_system():
    assert file_stems(["a/b", "A?b", "..", "nul", "a_b-2"]) == ["a_b", "A_b-2", "series", "nul_", "a_b-2-2"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit absent.csv", "absent.csv"),
        ("fit sp500 --model gjr-tt", "Did you mean 'gjr-t'"),
        ("fit sp500 --sampler block-mh --model gjr-t", "These can"),
        ("fit sp500 --draws 1000000000", "GB"),
        ("fit sp500 --column Close", "one column"),
        ("fit sp500 --out nowhere/fit.nc", "does not exist"),
        ("fit sp500 --plot picture.doc", ".png"),
        ("fit sp500 --scheduler somewhere", "--all-columns"),
        ("fit flat.csv", "constant"),
        ("fit flat.csv --csv flat.csv", "write over the input"),
        ("forecast cut.nc", "cut short"),
        ("forecast sp500 --level 0.95", "use 0.05"),
        ("compare sp500 smi", "one series"),
        ("backtest sp500 --start 5000", "start must"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_cause(run, tmp_path, line, message):
    (tmp_path / "flat.csv").write_text("Close\n" + "5\n" * 50)
    (tmp_path / "cut.nc").write_bytes(b"\x89HDF\r\n\x1a\n" + bytes(100))
    shown = run(line, code=2)
    assert shown.out == ""
    assert message in shown.err


def test_the_program_itself_shows_no_traceback(tmp_path):
    result = python(
        "import garchzoo.__main__", "fit", "-", input="a,b\n", environment={"XDG_CACHE_HOME": str(tmp_path)}
    )
    assert result.returncode == 2
    assert result.stderr.startswith("garchzoo: error:")


def test_a_saved_fit_is_fitted_again_only_for_another_seed(run):
    first = run("fit sp500 --model gjr-t --kind returns --seed 3 --out a.nc --json")
    assert run("fit a.nc --json") == run("fit a.nc --seed 3 --json") == first
    assert run("fit a.nc --seed 4 --json")["seed"] == 4


def test_a_backtest_names_its_days_and_a_start_that_is_also_a_year(run):
    pd.Series(np.resize(SP500, 2010), pd.bdate_range("2000-01-03", periods=2010), name="return").to_csv("long.csv")
    shown = run("backtest long.csv --model gjr-t --start 2006")
    assert "The first forecast is for 2007-09-11, and the last is for 2007-09-14." in shown.out
    assert "2006, is also a year of the series" in shown.err
    assert "For the year 2006, pass --start 2006-01-01." in shown.err
    found = run("backtest long.csv --model gjr-t --start 2008 --json")
    assert (found["first"], found["last"], found["warnings"]) == ("2007-09-13", "2007-09-14", [])
    assert "pass --start 2008-01-01" in run("backtest sp500 --start 2008", code=2).err


@pytest.mark.slow
def test_the_default_models_of_compare_do_justice_to_a_skewed_index(run):
    """The S&P 500's long left tail is worth several log points to a skewed law."""
    best = run("compare sp500 --holdout 0 --json")["models"][0]
    assert best["log_evidence"] > sp500_fit("gjr-skewt").log_evidence(progress=False).value - 1
