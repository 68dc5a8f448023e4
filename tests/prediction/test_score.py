"""`fit.score`: one-day forecasts of later returns from the same draws."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import garchzoo as gz
from garchzoo.prediction.scoring import log_scores_and_pits
from tests.fits import fit_with_draws, sp500_fit
from tests.prediction import twin
from tests.prediction.given import PLAIN, STEADY

NEW = [0.4, -4.0, 1.5, -0.2]


def assert_rows_are_the_forecasts(fit, new, level, days, x=None):
    table = fit.score(new, level, regressors=x)
    for day in days:
        given = {"new_returns": new[:day] if day else None, "regressors": None if x is None else x[: day + 1]}
        row, risk = table.iloc[day], fit.risk(level, **given)
        assert [row["var"], row["es"]] == pytest.approx([risk.var, risk.es], rel=1e-6)
        assert row["variance"] == pytest.approx(fit.forecast(1, paths=100, **given)["variance"][1])
        assert np.exp(row["log_score"]) == pytest.approx(fit.predictive_density(new[day], **given).iloc[0])
    assert table["hit"].equals(table["pit"] < level)


def test_each_row_is_what_the_forecasts_give_after_the_earlier_returns():
    assert_rows_are_the_forecasts(sp500_fit(), NEW, 0.05, range(4))


@pytest.mark.slow
def test_each_row_of_a_nonparametric_fit_is_what_its_forecasts_give():
    fit = gz.fit(gz.datasets.load("sp500")[:200], gz.MixtureModel(), draws=100, progress=False)
    assert_rows_are_the_forecasts(fit, NEW, 0.01, (0, 3))


def test_the_score_matches_a_numpy_twin():
    fit = sp500_fit()
    p = {name: values.ravel() for name, values in fit.draws.items()}
    table, h = fit.score(NEW), twin.variances(twin.gjr_step, p, fit.y)[-1]
    for y, (_, row) in zip(NEW, table.iterrows(), strict=True):
        nu, scale = p["nu"], np.sqrt(h * (1 - 2 / p["nu"]))
        law = stats.t(nu, p["mu"], scale)
        var = optimize.brentq(lambda at, law=law: law.cdf(at).mean() - 0.01, -20, 0)
        z = (var - p["mu"]) / scale
        es = (p["mu"] * law.cdf(var) - scale * (nu + z**2) / (nu - 1) * stats.t.pdf(z, nu)).mean() / 0.01
        expected = [h.mean(), var, es, law.cdf(y).mean(), y < var, np.log(law.pdf(y).mean())]
        assert row.tolist() == pytest.approx(expected, rel=1e-6)
        h = twin.gjr_step(p, h, y - p["mu"])
    assert list(table) == ["variance", "var", "es", "pit", "hit", "log_score"]
    assert table["hit"].tolist() == [False, True, False, False]
    pd.testing.assert_frame_equal(
        log_scores_and_pits(fit._members, fit.observed.extended(NEW)), table[["log_score", "pit"]]
    )


def test_each_day_takes_its_own_regressors():
    model = gz.Model(mean=gz.ZeroMean(), mean_regressors=["x"], start=1.0)
    fit = fit_with_draws(STEADY, model, pd.DataFrame({"x": np.arange(20.0) / 20}), mean_x=0.5, **PLAIN)
    assert_rows_are_the_forecasts(fit, NEW, 0.01, (0, 3), pd.DataFrame({"x": [1.0, -2.0, 3.0, 0.5]}))
    with pytest.raises(gz.InputError, match="next 4 days"):
        fit.score(NEW)


def test_rows_are_on_the_new_returns_dates():
    new = pd.Series(NEW, pd.to_datetime(["2010-01-04", "2010-01-05", "2010-01-07", "2010-01-08"]))
    assert sp500_fit().score(new).index.tolist() == new.index.tolist()
    assert sp500_fit().score(0.5).index[0] > sp500_fit().y.index[-1]


@pytest.mark.parametrize(
    ("new", "options", "message"),
    [
        ([], {}, "no new returns"),
        ([0.1, np.nan], {}, "NaN"),
        (gz.datasets.load("sp500")[-5:], {}, "not after the fit's last day"),
        (np.linspace(900, 910, 30), {}, "look like prices"),
        (NEW, {"level": 0.99}, "lower tail"),
        (NEW, {"regressors": {"x": NEW}}, "no use of the regressors"),
    ],
)
def test_bad_input_is_refused(new, options, message):
    with pytest.raises(gz.InputError, match=message):
        sp500_fit().score(new, **options)
