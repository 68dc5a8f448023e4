import pickle

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import garchzoo as gz
from garchzoo.inference.checks.priors import _is_concentrated, check_priors
from tests.fits import Compilations, fit_with_draws, python, sp500_fit

SP500 = gz.datasets.load("sp500")


def fit(y, model="gjr-t", **options):
    return gz.fit(y, model, progress=False, **options)


def test_the_shipped_series():
    assert {name: len(gz.datasets.load(name)) for name in gz.datasets.NAMES} == {
        "dem2gbp": 1974,
        "smi": 1858,
        "sp500": 1007,
    }
    assert [str(day.date()) for day in SP500.index[[0, -1]]] == ["2006-01-03", "2009-12-31"]


def test_draws_and_summary():
    result = sp500_fit()
    assert list(result.draws) == list(result.summary().index) == ["mu", "omega", "alpha", "gamma", "beta", "nu"]
    assert all(type(v) is np.ndarray and v.dtype == np.float64 and v.shape == (4, 2000) for v in result.draws.values())
    assert result.summary(0.9).loc["nu", "lower"] == pytest.approx(np.quantile(result.draws["nu"], 0.05))
    assert result.correlations().loc["beta", "gamma"] < -0.3
    assert result.y.index.equals(SP500.index)
    assert not jax.config.jax_enable_x64


def test_a_seed_fixes_the_draws_and_another_changes_them():
    assert np.array_equal(fit(SP500).draws["beta"], sp500_fit().draws["beta"])
    assert not np.isin(fit(SP500, seed=1).draws["beta"], sp500_fit().draws["beta"]).any()


def test_chains_share_no_draw():
    first, second, *_ = sp500_fit().draws["beta"]
    assert not np.isin(first, second).any()


@pytest.mark.parametrize(
    "convert", [list, np.array, lambda y: pl.Series("r", y.to_numpy()), lambda y: y.astype("Float64")]
)
def test_any_kind_of_series_gives_the_same_draws(convert):
    assert np.array_equal(fit(convert(SP500)).draws["beta"], sp500_fit().draws["beta"])


def test_a_jax_array_is_taken():
    assert np.allclose(fit(jnp.asarray(SP500.to_numpy())).y, SP500, rtol=1e-6)


@pytest.mark.parametrize("factor", [100, 1e-4])
def test_the_answer_follows_the_units(factor):
    ours, scaled = sp500_fit().summary(), fit(SP500 * factor).summary()
    units = pd.Series({"mu": factor, "omega": factor**2}).reindex(ours.index, fill_value=1.0)
    error = np.minimum(ours["mcse"], ours["sd"] / np.sqrt(1000))
    assert (abs(scaled["mean"] / units - ours["mean"]) < 4 * np.sqrt(2) * error).all()


def test_a_short_series_of_small_returns_fits_cleanly():
    y = gz.Model().simulate({"mu": 0.0, "omega": 1e-5, "alpha": 0.1, "beta": 0.8}, 180, seed=3)["returns"]
    assert fit(y * 0.01 / y.std(), "garch-t").warnings == []


def test_a_new_series_seed_or_size_compiles_nothing():
    sp500_fit()
    with Compilations() as seen:
        for length in (600, 777, 1000):
            fit(2 * SP500[:length], seed=length, draws=2000)
    assert seen.count == 0
    with Compilations() as seen:
        jax.jit(lambda x: x + 1)(1.0)
    assert seen.count == 1


def test_displays_hold_the_summary_and_keep_names_as_text():
    result = fit(SP500.rename("<script>x</script>")[:60], draws=100)
    assert "<script>" not in result._repr_html_()
    for display in (repr(result), result._repr_html_()):
        assert "gjr-t on 60 returns" in display
        assert f"{result.draws['nu'].mean():.4g}" in display
        assert "very short" in display


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_arviz_takes_the_fit_and_agrees_with_the_summary():
    import arviz

    result = sp500_fit()
    data = result.to_arviz(log_likelihood=True)
    for name, row in result.summary().iterrows():
        assert float(arviz.ess(data)[name]) == pytest.approx(row["ess_bulk"], rel=1e-3)
        assert float(arviz.rhat(data)[name]) == pytest.approx(row["r_hat"], rel=1e-6)
    first = {name: values[0, 0] for name, values in result.draws.items()}
    assert float(data.log_likelihood["y"][0, 0].sum()) == pytest.approx(result.model.log_likelihood(SP500, first))
    assert data.log_likelihood["time"][0] == np.datetime64("2006-01-03")


def test_a_marginal_density_is_close_to_the_law_of_the_draws():
    nu = 2 + np.random.default_rng(0).exponential(size=100_000) ** 0.5
    density = fit_with_draws(SP500, "garch-t", count=len(nu), mu=0, omega=0.1, alpha=0.1, beta=0.8, nu=nu).marginal(
        "nu"
    )
    inner = density[2.2:]
    assert np.abs(inner - stats.weibull_min(2, loc=2).pdf(inner.index)).max() < 0.03


def test_a_fit_with_a_lambda_crosses_to_another_process(tmp_path):
    model = gz.Model(
        gz.GJR(), gz.StudentT(), constraint=lambda p: p["nu"] > 4, priors={"nu": gz.priors.half_cauchy(30.1)}
    )
    result = fit_with_draws(SP500, model, mu=0, omega=0.1, alpha=0.1, gamma=0.1, beta=0.7, nu=np.arange(5, 13))
    (tmp_path / "fit").write_bytes(pickle.dumps(result))
    code = "import pickle, sys; f = pickle.load(open(sys.argv[1], 'rb')); print(f.risk().var, f.posterior.supports)"
    assert python(code, tmp_path / "fit").stdout.strip() == f"{result.risk().var} {result.posterior.supports}"


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (SP500.diff(), {}, r"NaN at position 0 \(2006-01-03\).*\.dropna"),
        (SP500.mask(SP500.index == "2006-01-10", np.inf), {}, r"infinite value at position 5 \(2006-01-10\)"),
        ([1.5] * 50, {}, "constant"),
        ([1.0, 2.0, 0.0], {}, "too few"),
        (SP500.to_frame().assign(other=1.0), {}, "not a table.*'sp500'"),
        (np.ones((50, 2)), {}, "not a table"),
        ([*range(20), "x"], {}, "'x' at position 20"),
        (SP500[::-1], {}, "oldest first"),
        ("prices.csv", {}, "read_returns"),
        (SP500, {"model": "gjr-tt"}, "Did you mean 'gjr-t'"),
        (SP500, {"sampler": "nut"}, "Did you mean 'nuts'"),
        (SP500, {"sampler": "slice"}, "cannot serve gjr-t.*These can: auto, adaptive-imh, nuts, griddy"),
        (SP500, {"draws": 0}, "draws must be a whole number"),
        (SP500, {"seed": -1}, "seed must be a whole number"),
        (SP500, {"chains": 10**5, "draws": 10**6}, r"30,000 GB of memory"),
        (SP500, {"regressors": {"x": SP500}}, "makes no use"),
        (SP500, {"device": "gpus"}, "Did you mean 'gpu'"),
        (SP500, {"precision": "float16"}, "Unknown precision"),
    ],
)
def test_bad_input_is_refused_before_anything_compiles(y, options, message):
    gz.get_model("gjr-t")
    with Compilations() as seen, pytest.raises(gz.InputError, match=message):
        fit(y, **options)
    assert seen.count == 0


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (100 * np.exp(SP500.cumsum() / 100), "looks like prices"),
        (SP500[:60], "very short"),
        (SP500.mask(np.arange(1007) % 5 == 0, 0.0), "20% of the returns are exactly zero"),
        (SP500.mask(np.arange(1007) // 15 == 9, 0.0), "longest run of 15"),
        (SP500 * np.geomspace(1, 300, 1007), "concentrated at the stationarity bound"),
    ],
)
def test_doubtful_input_is_warned_of(y, message):
    assert message in " ".join(fit(y, draws=500).warnings)


def test_a_posterior_concentrated_at_a_prior_is_warned_of():
    warnings = fit(SP500, gz.Model(priors={"beta": dist.Uniform(0.0, 0.7)})).warnings
    assert any("beta is concentrated at the upper bound of its prior" in warning for warning in warnings)


def test_a_logistic_prior_adds_no_bound_to_a_probability(x64):
    """NumPyro's sigmoid stops a rounding error short of 0 and 1, which must not pass for the prior's own bounds."""
    near = np.random.default_rng(0).exponential(0.02, (1, 2048))
    calm, wild = {"omega1": 0.1, "alpha1": 0.1}, {"omega2": 4.0, "alpha2": 0.1}
    fixed = {name: np.full_like(near, value) for name, value in ({"mu": 0.0} | calm | wild).items()}
    chains = gz.Chains("given", fixed | {"p11": 1 - near, "p22": near})
    check_priors(gz.get_model("ms2-arch-normal").posterior(SP500), chains)
    assert chains.warnings == []
    chains = gz.Chains("given", fixed | {"p11": 0.5 + near, "p22": near})
    check_priors(gz.get_model("ms2-arch-normal").posterior(SP500), chains)
    assert ["p11 is concentrated at the lower bound" in text for text in chains.warnings] == [True]


@pytest.mark.parametrize(
    ("law", "concentrated"),
    [
        (stats.expon(), True),
        (stats.uniform(), False),
        (stats.lognorm(1.0), False),
        (stats.truncnorm(-1, 9, loc=1), False),
    ],
)
def test_only_a_density_that_peaks_at_the_bound_counts_as_concentrated(law, concentrated):
    assert _is_concentrated(law.rvs(2048, random_state=0)) == concentrated


def test_too_few_draws_are_warned_of():
    assert any("too few effective draws" in warning for warning in fit(SP500, draws=50).warnings)


def test_long_work_shows_a_bar_on_standard_error(capsys, monkeypatch):
    monkeypatch.setattr("garchzoo.runtime.run.QUIET_SECONDS", 0)
    gz.fit(SP500, "gjr-t")
    shown = capsys.readouterr()
    assert (shown.out, "100%" in shown.err) == ("", True)
    fit(SP500)
    assert capsys.readouterr().err == ""
