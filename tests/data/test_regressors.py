"""A dated table of regressors is lined up with the returns, and supplies the days that follow them."""

import matplotlib.figure
import numpy as np
import pandas as pd
import pytest

import garchzoo as gz
from tests.cli.conftest import run  # noqa: F401 (it is a fixture)

SP500 = gz.datasets.load("sp500")
#: It ends on the day before Thanksgiving, on which the market is shut.
Y, LATER = SP500["2009-01":"2009-11-25"], SP500["2009-11-26":]
VALUES = {"mu": 0.0, "mean_x": 0.01, "omega": 0.1, "alpha": 0.1, "beta": 0.8}
#: The mean of a day's return is a hundredth of its x, which is its day of the month.
MODEL = gz.Model(mean_regressors="x", fixed=VALUES)


def table(dates):
    return pd.DataFrame({"x": dates.day.astype(float)}, dates)


X = table(SP500.index)


def means(result, horizon=3, **options):
    return (100 * result.forecast(horizon, paths=100, **options)["return_mean"]).round().tolist()


def test_a_longer_table_gives_the_fit_of_its_rows_and_the_future(tmp_path):
    fit, exact = gz.fit(Y, MODEL, regressors=X), gz.fit(Y, MODEL, regressors=X.loc[Y.index])
    assert fit.regressors.equals(X.loc[Y.index])
    fit.save(tmp_path / "fit.nc")
    for each in (fit, gz.load(tmp_path / "fit.nc"), gz.average([fit], weights=[1])):
        assert means(each) == means(exact, regressors=X) == [27, 30, 1]
        assert each.forecast(3, dates=True, paths=100).index.equals(LATER.index[:3])
        assert means(each, new_returns=LATER[:2]) == means(each.update([0.1, 0.2])) == [1, 2, 3]
        assert each.score(LATER).equals(exact.score(LATER, regressors=X.loc[LATER.index]))
    assert means(fit, regressors={"x": [7.0, 8.0, 9.0]}) == [7, 8, 9]
    with pytest.raises(gz.InputError, match="needs the regressors"):
        exact.risk()
    with pytest.raises(gz.InputError, match=r"not on the days of the forecast.*no value for"):
        fit.forecast(40)


@pytest.mark.parametrize(("calendar", "expected"), [(None, [26, 27, 30]), ("XNYS", [27, 30, 1])])
def test_a_table_of_every_day_is_read_on_the_trading_days(calendar, expected):
    every_day = table(pd.date_range("2008-12-01 16:00", "2009-12-31 16:00"))
    assert means(gz.fit(Y, MODEL, regressors=every_day, calendar=calendar)) == expected


def test_a_daily_table_is_read_on_the_dates_of_weekly_returns():
    weekly = SP500["2009-01":"2009-10-30"].resample("W-FRI").sum()
    assert means(gz.fit(weekly, MODEL, regressors=table(pd.date_range("2009-01-01", "2010-01-01")))) == [6, 13, 20]


def test_a_missing_day_is_named():
    with pytest.raises(gz.InputError, match="no value for 2009-03-02"):
        gz.fit(Y, MODEL, regressors=X.drop(pd.Timestamp("2009-03-02")))
    with pytest.raises(gz.InputError, match="1007 values where 228"):
        gz.fit(Y.to_numpy(), MODEL, regressors=X.reset_index(drop=True))


def test_a_longer_table_s_measure_is_never_read_ahead():
    values = dict.fromkeys(["omega", "gamma2", "xi", "tau1", "tau2"], 0.0) | {"beta": 0.6, "gamma1": 0.35, "phi": 1.0}
    model = gz.Model(gz.RealizedGARCH(), mean=gz.ZeroMean(), fixed=values | {"var_u": 0.2})
    measure = pd.DataFrame({"rk": 1 + SP500.abs()})
    fit, exact = gz.fit(Y, model, regressors=measure), gz.fit(Y, model, regressors=measure.loc[Y.index])
    assert fit.forecast(3, paths=100).equals(exact.forecast(3, paths=100))
    known = exact.forecast(3, new_returns=LATER[:2], regressors=measure.loc[LATER.index[:2]], paths=100)
    assert fit.forecast(3, new_returns=LATER[:2], paths=100).equals(known)


def test_many_series_take_one_table_or_one_each():
    frame = pd.DataFrame({"a": Y, "b": -Y[50:]})
    for regressors in (X, {"x": X["x"][Y.index].to_numpy()}):
        fits = gz.fit_many(frame, MODEL, regressors=regressors, progress=False)
        assert fits["b"].regressors.equals(X.loc[Y.index[50:]])
    own = gz.fit_many(frame, MODEL, regressors={"a": X, "b": 2 * X}, progress=False)
    assert (means(own["a"]), means(own["b"])) == ([27, 30, 1], [54, 60, 2])
    with pytest.raises(gz.InputError, match="makes no use"):
        gz.fit_many(frame, regressors=X)


def test_the_margins_of_a_portfolio_take_them(tmp_path):
    frame = pd.DataFrame({"a": SP500, "b": SP500.to_numpy()[::-1]})["2009":].drop(LATER.index[1], errors="raise")
    frame.loc["2009-12-02", "a"] = np.nan
    sample, later = frame[:"2009-11-25"], frame["2009-11-26":"2009-12-04"]
    margins = {"a": MODEL, "b": "riskmetrics"}
    fitted = gz.fit_portfolio(sample, margins, gz.CCC("normal"), regressors=X, joint_draws=8, progress=False)
    fitted.save(tmp_path / "p.nc")
    portfolio, own = gz.load(tmp_path / "p.nc"), fitted.margins["a"]
    for x in (None, {"x": [60.0, 70.0]}):
        ours, theirs = portfolio.risk({"a": 1}, 0.05, 2, regressors=x), own.risk(0.05, 2, regressors=x)
        assert ours.var == pytest.approx(theirs.var, abs=4 * min(np.hypot(ours.var_se, theirs.var_se), 0.02))
    pits = portfolio.score(later, {"a": 1})["pit"]
    assert pits.tolist() == pytest.approx(own.score(later["a"].dropna())["pit"].tolist(), abs=4 * 0.5 / 20_000**0.5)
    assert means(portfolio.update(later, progress=False).margins["a"]) == [7, 8, 9]


def test_the_plots_and_the_report_take_them(tmp_path):
    fit, x = (
        gz.fit(Y, MODEL.replace(variance_regressors="x", fixed={"variance_x": 0.02}), regressors=X),
        {"x": [3.0] * 4},
    )
    ax = gz.plots.forecast(fit, 4, regressors=x, ax=matplotlib.figure.Figure().subplots())
    assert ax.lines[0].get_ydata().tolist() == fit.forecast(4, regressors=x)["volatility"].tolist()
    fit.report(tmp_path / "a.html", horizon=2)
    assert f"{fit.risk().var:.4g}" in (tmp_path / "a.html").read_text("utf-8")


def test_the_command_takes_them(run):  # noqa: F811
    Y.rename("Return").to_csv("old.csv")
    SP500[:"2009-11-30"].rename("Return").to_csv("new.csv")
    X.assign(event=(X["x"] == 1) * 1)[::-1].to_csv("x.csv", sep=";", decimal=",")
    model = f"--model garch-normal --mean-regressors x --fix {','.join(f'{k}={v}' for k, v in VALUES.items())}"

    def forecast(line):
        return [
            round(100 * day["return_mean"])
            for day in run(f"forecast {line} --horizon 3 --paths 4000 --json")["forecast"]
        ]

    assert forecast(f"old.csv {model} --regressors x.csv --out fit.nc") == forecast("fit.nc") == [27, 30, 1]
    run("update fit.nc new.csv --out fit.nc")
    assert forecast("fit.nc") == [1, 2, 3]
    assert "needs the regressors ['x']. Pass their values as --regressors" in run(f"fit old.csv {model}", 2).err
    assert "uses no --regressors" in run("fit old.csv --regressors x.csv", 2).err
    assert "write over the input" in run(f"fit old.csv {model} --regressors x.csv --csv x.csv", 2).err


def test_a_later_table_that_runs_newest_first_is_refused():
    fit, backwards = gz.fit(Y, MODEL, regressors=X.loc[Y.index]), X.loc[LATER.index[:3]][::-1]
    for call in (lambda: means(fit, regressors=backwards), lambda: fit.update([0.1] * 3, regressors=backwards)):
        with pytest.raises(gz.InputError, match="Sort them"):
            call()


@pytest.mark.parametrize("rows", [X["2009-12-07":], X["2009-12-07":"2009-12-09"]])
def test_a_table_that_skips_a_week_is_warned_of(rows):
    with pytest.warns(UserWarning, match="no rows between 2009-11-25 and 2009-12-07"):
        gz.fit(Y, MODEL, regressors=X).risk(horizon=3, regressors=rows, paths=4000)


def test_daily_rows_match_where_their_times_agree_only_in_winter():
    fit = gz.fit(Y.tz_localize("Europe/London"), MODEL, regressors=X.tz_localize("UTC"))
    assert (fit.regressors["x"].tolist(), means(fit)) == (Y.index.day.tolist(), [27, 30, 1])
    in_utc = table(pd.date_range(Y.index[1], "2010", tz="Asia/Tokyo")).tz_convert("UTC")
    with pytest.raises(gz.InputError, match="no value for 2009-01-02"):  # and is not read a day late
        gz.fit(Y.tz_localize("Asia/Tokyo"), MODEL, regressors=table(in_utc.index.insert(0, "2008-12-01 15:00Z")))


def test_an_update_with_the_new_days_rows_keeps_the_later_ones():
    assert means(gz.fit(Y, MODEL, regressors=X).update(LATER[:2], regressors=X.loc[LATER.index[:2]])) == [1, 2, 3]


def test_the_command_reads_true_and_false_and_refuses_a_blank(run):  # noqa: F811
    Y.rename("Return").to_csv("old.csv")
    line = "forecast old.csv --model garch-normal --mean-regressors x --regressors x.csv --horizon 3 --fix "
    line += ",".join(f"{name}={value}" for name, value in {**VALUES, "mean_x": 1}.items())
    (X == 30).to_csv("x.csv")
    assert [round(day["return_mean"]) for day in run(f"{line} --paths 4000 --json")["forecast"]] == [0, 1, 0]
    X.where(X.index.to_series() != "2009-11-30").assign(other=1).to_csv("x.csv")
    assert "NaN at position 1 (2009-11-30)" in run(line, 2).err
