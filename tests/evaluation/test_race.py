"""A race's forecasts, against closed forms, quadrature and the backtest."""

import functools

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import integrate, special, stats

import garchzoo as gz
from garchzoo.prediction import next_day
from garchzoo.runtime import Keys
from tests.bars import RANGE, made_bars, made_implied
from tests.fits import fit_with_draws

SP500 = gz.datasets.load("sp500")
Y = SP500[:300]
GARCH = {"mu": 0.05, "omega": 0.05, "alpha": 0.15, "beta": 0.8, "nu": 5.0}
race = functools.partial(gz.race, progress=False)


def held(stationary=True, **changes):
    return gz.get_model("garch-t").replace(fixed=GARCH | changes, start=1.0, stationary=stationary)


def two():
    return {"right": held(), "wide": held(omega=1.0)}


def test_one_day_has_the_figures_of_a_backtest():
    ours = race(SP500, ["gjr-t"], 995, level=0.025).periods.loc["sp500", 1, "gjr-t"]
    theirs = gz.backtest(SP500, "gjr-t", 995, 0.025, progress=False).table
    assert ours.index.equals(theirs.index)
    for name in ours.columns.drop("proxy"):
        assert ours[name].to_numpy() == pytest.approx(theirs[name].to_numpy(), rel=1e-3)


def test_several_days_have_the_density_by_quadrature_and_the_variance_in_closed_form():
    mu, omega, alpha, beta, nu = GARCH.values()
    y, h, days = Y.to_numpy(), 1.0, range(280, 296)
    variances = [h] + [h := omega + alpha * (value - mu) ** 2 + beta * h for value in y]
    periods = race(Y, {"m": held()}, 280, [5, 2], level=0.05, paths=32_768).periods.loc["sp500"]
    pairs, weeks, z = periods.loc[2, "m"], periods.loc[5, "m"], np.linspace(-40, 40, 8001)
    assert (len(pairs), len(weeks), weeks.index[0]) == (19, 16, Y.index[280])
    for row, day in enumerate(days):
        u, errors = z * variances[day] ** 0.5, stats.t(nu, scale=((nu - 2) / nu) ** 0.5)
        second = np.sqrt(omega + alpha * u**2 + beta * variances[day])

        def mean_of(values, errors=errors):
            return integrate.trapezoid(errors.pdf(z) * values, z)

        density = mean_of(errors.pdf((y[day] + y[day + 1] - 2 * mu - u) / second) / second)
        assert pairs["log_score"].iloc[row] == pytest.approx(np.log(density), abs=0.1 if density < 0.02 else 0.03)
        assert mean_of(errors.cdf((pairs["var"].iloc[row] - 2 * mu - u) / second)) == pytest.approx(0.05, abs=0.005)
        expected = np.sum(1 + (alpha + beta) ** np.arange(5) * (variances[day] - 1))
        assert weeks["variance"].iloc[row] == pytest.approx(expected, rel=0.02)
        assert weeks[["return", "proxy"]].iloc[row].tolist() == pytest.approx(
            [y[day:][:5].sum(), y[day:][:5] @ y[day:][:5]]
        )
    assert weeks["qlike"].tolist() == pytest.approx(
        (np.log(weeks["variance"]) + weeks["proxy"] / weeks["variance"]).tolist()
    )


def test_a_month_of_normal_days_has_a_normal_sum():
    """The last day's density differs from path to path, which leaves an error of about 0.02 in each log score."""
    model = held(alpha=0.0, beta=0.0, omega=1.0, nu=1e6)
    month, law = race(Y, [model], 260, 22, level=0.05).periods, stats.norm(22 * 0.05, 22**0.5)
    assert month["log_score"].to_numpy() == pytest.approx(law.logpdf(month["return"]), abs=0.15)
    assert month["log_score"].mean() == pytest.approx(law.logpdf(month["return"]).mean(), abs=0.025)
    assert month[["var", "es"]].mean().tolist() == pytest.approx(
        [law.ppf(0.05), law.expect(ub=law.ppf(0.05), conditional=True)], rel=0.02
    )


@pytest.mark.parametrize("nu", [5.0, 1e6], ids=["t", "normal"])
def test_a_crash_that_no_path_reaches_has_the_density_by_quadrature(nu):
    """Three days lose 14 standard deviations of their sum."""
    (mu, omega, alpha, beta, _), y = GARCH.values(), np.append(Y[:20], [-8.0] * 3)
    h, errors = functools.reduce(lambda h, u: omega + alpha * u**2 + beta * h, y[:20] - mu, 1.0), stats.t(nu)
    grid, step = np.linspace(-45, 35, 1601, retstep=True)
    first, second = np.meshgrid(grid, grid, sparse=True)
    log_density = 0.0
    for u in (first, second, -24 - 3 * mu - first - second):
        scale, h = np.sqrt(h * (nu - 2) / nu), omega + alpha * u**2 + beta * h
        log_density = log_density + errors.logpdf(u / scale) - np.log(scale)
    found = race(y, [held(nu=nu)], 20, 3).periods["log_score"].iloc[0]
    assert found == pytest.approx(special.logsumexp(log_density) + 2 * np.log(step), abs=0.25)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["lau-cripps-dp", "ms2-garch-normal"])
def test_a_mixtures_densities_agree_with_its_own_paths(name, x64):
    if name == "lau-cripps-dp":
        fit = gz.fit(Y[:100], name, gz.Restaurant(warmup=20), draws=20, progress=False)
    else:
        levels = {"omega1": 0.02, "omega2": 0.8, "beta1": 0.8, "beta2": 0.6, "p11": 0.9, "p22": 0.7}
        fit = fit_with_draws(Y, name, mu=0.0, alpha1=0.1, alpha2=0.1, **levels)
    predictor, key = fit._predictor, Keys(0, "")()
    rows, outcomes = np.arange(80_000) % predictor.count, np.array([0.5, -1.0])
    totals = predictor.totals(rows, [1, 3], outcomes, {}, key)
    first, third = np.exp(special.logsumexp(totals.log_densities, axis=1)) / len(rows)
    law = next_day.predictive(predictor.next_day({}))
    assert np.log(first) == pytest.approx(next_day.log_density(law, outcomes[:1])[0], abs=0.02)
    assert totals.sums[1] == pytest.approx(predictor.sums(rows, 3, {}, key))
    assert np.exp(predictor.bridged(rows, 3, -1.0, {}, key)).mean() == pytest.approx(third, rel=0.03)
    assert third == pytest.approx(np.mean(np.abs(totals.sums[1] + 1) < 0.15) / 0.3, rel=0.07)


def test_the_true_model_wins_on_every_series_however_they_are_passed():
    frame = pd.DataFrame({name: held().simulate(GARCH, 200, seed=seed)["returns"] for seed, name in enumerate("ba")})
    frame = frame.set_axis(pd.bdate_range("2021-01-01", periods=200, name="date"))
    result = race(frame, two(), 100, [1, 5], paths=4096)
    assert result.confidence_set == {1: ["right"], 5: ["right"]}
    assert result.losses.index.tolist() == [(name, h, model) for name in "ba" for h in (1, 5) for model in two()]
    assert result.losses["periods"].tolist() == [100, 100, 96, 96] * 2
    assert "right &" in result.losses.to_latex()
    assert "over the 2 series together:\n  1 day: right\n  5 days: right" in repr(result)
    last = result.periods.xs((frame.index[-1], 1), level=("day", "horizon"))
    for other in (frame.reset_index(), pl.from_pandas(frame.reset_index()), dict(frame.items())):
        pd.testing.assert_frame_equal(race(other, two(), frame.index[-1]).periods.droplevel(["day", "horizon"]), last)


def test_a_realized_measure_replaces_the_squares_and_a_biased_one_is_warned_of():
    noise = np.random.default_rng(0).uniform(0.9, 1.1, len(SP500))
    result = race(Y, {"m": held()}, 100, realized=(SP500**2 * noise)[100:])
    assert result.periods["proxy"].to_numpy() == pytest.approx((SP500**2 * noise)[100:300].to_numpy())
    assert result.warnings == []
    low = race({"a": Y}, {"m": held()}, 100, realized={"b": Y**2, "a": Y.to_numpy() ** 2 / 2})
    assert "too low" in low.warnings[0]
    assert low.warnings[0].endswith("divide them by 0.5.")


def test_a_window_that_cannot_be_fitted_costs_only_its_own_periods():
    y = Y[:60].copy()
    y.iloc[30:42] = 0.0
    result = race(y, two(), 38, [1, 2], window=10)
    assert result.losses["periods"].tolist() == [19, 19, 18, 18]
    assert any(text.startswith("right: 3 of the 22 days could not be fitted") for text in result.warnings)


def test_a_regressor_that_may_be_lagged_is_warned_of_beyond_one_day():
    x = pd.DataFrame({"monday": Y.index.day_of_week == 0, "lag": Y.shift(fill_value=0.0)})
    model = held().replace(mean_regressors=list(x), fixed={"mean_monday": 0.1, "mean_lag": 0.1})
    for result in (race(Y, [model], 280, 2, regressors=x), gz.backtest(Y, model, 280, horizon=2, regressors=x)):
        assert [text[:46] for text in result.warnings] == ["A forecast of 2 days is given the true 'lag' o"]
    assert race(Y, [model], 280, regressors=x).warnings == []


def test_a_mean_variance_that_a_few_paths_decide_is_warned_of():
    models = {"calm": held(), "wild": held(stationary=False, alpha=1.5)}
    assert [text[:29] for text in race(Y, models, 277, 22).warnings[:-1]] == ["wild: In 2 of the 2 periods a"]


@pytest.mark.slow
def test_no_later_bar_or_implied_volatility_changes_a_forecast():
    bars, vix, plain = made_bars(), made_implied(), gz.get_model("range-t").replace(fixed=RANGE)
    models = {"bars": plain, "both": plain.replace(implied=True, fixed={"implied_power": 0.5})}
    later = bars.index >= bars.index[-4]
    other = bars.assign(high=bars["high"].mask(later, 1.05 * bars["high"]))
    first, second = (
        race(each, models, bars.index[-4], [1, 3], implied=implied).periods
        for each, implied in [(bars, vix), (other, vix.mask(later, 2 * vix))]
    )
    is_first_day = first.index.get_level_values("day") == bars.index[-4]
    pd.testing.assert_frame_equal(first[is_first_day], second[is_first_day])
    assert (first["variance"] < second["variance"])[~is_first_day].all()
    alone = race(bars, {"bars": plain}, bars.index[-4], [1, 3]).periods
    pd.testing.assert_frame_equal(alone, first.loc[alone.index])


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_figures():
    from dask.distributed import Client, LocalCluster

    arguments = {"early": SP500[:1003], "late": SP500[4:]}, ["gjr-t", "average"], 1000, [1, 2]
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster, Client(cluster) as client:
        here, there = race(*arguments), race(*arguments, executor=client)
        assert cluster.scheduler.n_tasks == 4
    pd.testing.assert_frame_equal(there.periods, here.periods)
    average = gz.backtest(SP500[4:], "average", 1000, progress=False).table["log_score"]
    assert here.periods.loc["late", 1, "average"]["log_score"].tolist() == pytest.approx(average.tolist())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"models": "gjr-t"}, "a list or dict of models"),
        ({"frame": ["gjr-t"], "models": Y}, "the returns first"),
        ({"models": ["gjr-t", "gjr-t"]}, "Two of the models"),
        ({"models": [fit_with_draws(Y, "garch-t", **GARCH)]}, "has been fitted"),
        ({"models": ["range-t"]}, "Pass bars"),
        ({"frame": {"a": Y, "b": Y[:150]}}, "'b' cannot be raced. start must leave"),
        ({"frame": "prices.csv"}, "gz.read_returns"),
        ({"horizons": []}, "no horizon"),
        ({"horizons": [1, 2.5]}, "whole number"),
        ({"horizons": 101}, "longer than the 100"),
        ({"paths": 5000}, "simulates no paths"),
        ({"paths": 100, "horizons": 5}, "paths=4000"),
        ({"loss": "mse"}, "log_score, qlike, fz0"),
        ({"loss": ["qlike"]}, "Unknown loss"),
        ({"realized": "rv"}, "not a name"),
        ({"realized": {"other": Y**2}}, "no column for 'sp500'"),
        ({"confidence": 90}, "between 0 and 1"),
        ({"level": 0.99}, "use 0.01"),
        ({"regressors": {"x": Y}}, "makes no use"),
        ({"executor": 4}, "executor must be"),
        ({"realized": Y[:-2] ** 2}, "no value for 2007-03-13"),
        ({"realized": (Y / 100) ** 2}, "another unit"),
        ({"realized": np.log(Y**2 + 0.1)}, "negative"),
        ({"frame": {"a": Y, "b": Y}, "realized": Y**2}, "no column for 'a'"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(gz.InputError, match=message):
        race(**{"frame": Y, "models": ["garch-t"], "start": 200} | options)
