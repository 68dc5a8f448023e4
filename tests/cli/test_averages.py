"""--model average, and a saved average as the input."""

import pandas as pd
import pytest

import garchzoo as gz
from garchzoo.evaluation.default_average import DEFAULT_MEMBERS
from tests.storage.test_saved_averages import small_average

SP500 = gz.datasets.load("sp500")


def test_a_saved_average_is_shown_and_forecast_as_it_is(run):
    average = small_average()
    average.save("both.nc")
    result = run("fit both.nc --json --csv both.csv")
    assert (result["model"], result["method"], result["weights"]) == ("average", "given", average.weights.to_dict())
    for label, fit in average.fits.items():
        assert result["members"][label]["summary"]["beta"]["mean"] == pytest.approx(fit.draws["beta"].mean())
    table = pd.read_csv("both.csv", dtype={"member": str})
    assert table.groupby("member")["weight"].first().to_dict() == {"007": 0.25, "'=a/b": 0.75}
    assert "Average of 2 models" in run("fit both.nc").out
    forecast = run("forecast both.nc --horizon 1 --json")
    assert forecast["risk"][0]["var"] == average.risk(0.01).var
    assert forecast["forecast"][0]["variance"] == average.forecast(1)["variance"].iloc[0]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit sp500 --model average --plot a.png", "--plot is for one model"),
        ("fit both.nc --plot a.png", "--plot is for one model"),
        ("forecast sp500 --model average --checkpoint run", "--checkpoint is for one model"),
        ("fit returns.csv --all-columns --model average", "--all-columns is for one model"),
        ("cross-check sp500 --model average", "cross-check is for one model"),
        ("cross-check both.nc", "cross-check is for one model"),
        ("fit sp500 --model average --sampler slice", "cannot serve"),
    ],
)
def test_what_an_average_cannot_use_is_refused_before_any_fit(run, monkeypatch, line, message):
    small_average().save("both.nc")
    SP500.to_frame("return").to_csv("returns.csv")
    for name in ("fit", "fit_many", "backtest", "cross_check"):
        monkeypatch.setattr(gz, name, lambda *_, **__: pytest.fail("the work began"))
    assert message in run(line, code=2).err


@pytest.mark.slow
def test_the_default_average_serves_every_command(run, tmp_path):
    average = gz.average(SP500, progress=False)
    assert (average.method, gz.average(average.fits, progress=False).method) == ("equal", "evidence")
    result = run("fit sp500 --model average --out average.nc --json")
    assert (list(result["members"]), result["weights"]) == (list(DEFAULT_MEMBERS), average.weights.to_dict())
    forecast = run("forecast sp500 --model average --horizon 2 --json --plot fan.png")
    assert [risk["var"] for risk in forecast["risk"]] == [average.risk(0.01, days).var for days in (1, 2)]
    assert (tmp_path / "fan.png").read_bytes().startswith(b"\x89PNG")
    rows = run("compare average.nc --models average --holdout 0 --json")["models"]
    assert [row["model"] for row in rows] == ["average.nc", "average"]
    assert rows[0]["log_evidence"] == rows[1]["log_evidence"]
    backtest = run("backtest average.nc --start 1005 --json")
    assert (backtest["model"], len(backtest["days"])) == ("average", 2)
    assert run("backtest sp500 --model average --start 1005 --json") == backtest


@pytest.mark.slow
def test_a_saved_average_is_fitted_again_with_its_members_and_weights(run):
    small_average().save("both.nc")
    result = run("fit both.nc --draws 300 --priors flat --json")
    assert (result["prior_set"], result["weights"]) == ("flat", small_average().weights.to_dict())
    assert [member["draws"] for member in result["members"].values()] == [300, 300]


@pytest.mark.slow
def test_a_saved_average_is_backtested_with_its_own_members_and_weights(run):
    """Its priors may be those of an earlier release, so it need not be the default average."""
    fits = {decay: gz.fit(SP500, "riskmetrics", fixed={"alpha": 1 - float(decay)}) for decay in ("0.8", "0.97")}
    gz.average(fits, weights=[1, 3]).save("mine.nc")
    before = {label: gz.fit(SP500[:-1], fit.model) for label, fit in fits.items()}
    (day,) = run("backtest mine.nc --start 1006 --json")["days"]
    assert day["var"] == pytest.approx(gz.average(before, weights=[1, 3]).risk().var, rel=1e-4)
