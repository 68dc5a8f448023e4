"""Simulation-based calibration of the default sampler, for each variance equation."""

import numpyro.distributions as dist
import pytest

import garchzoo as gz

LEVEL, LOG_LEVEL = {"omega": dist.Gamma(8.0, 20.0)}, {"omega": dist.Normal(0.0, 0.1)}
SHOCK, MEMORY = dist.Beta(3.0, 12.0), dist.Beta(8.0, 5.0)
USUAL = {**LEVEL, "alpha": SHOCK, "beta": MEMORY}
#: Stationarity cuts a good share off most of these priors.
CALIBRATED = {
    gz.ARCH(2): {**LEVEL, "alpha1": dist.Beta(3.0, 5.0), "alpha2": dist.Beta(3.0, 5.0)},
    gz.GARCH(): USUAL,
    gz.GJR(): {**USUAL, "gamma": dist.Normal(0.1, 0.1)},
    gz.SplitGJR(): {**LEVEL, "alpha_pos": SHOCK, "alpha_neg": SHOCK, "beta": MEMORY},
    gz.TGARCH(): {**USUAL, "gamma": dist.Normal(0.1, 0.1)},
    gz.QGARCH(): {**USUAL, "gamma": dist.Normal(0.0, 0.1)},
    gz.APARCH(): {**USUAL, "gamma": dist.Normal(0.0, 0.2), "delta": dist.Gamma(36.0, 24.0)},
    gz.NAGARCH(): {**USUAL, "gamma": dist.Normal(0.3, 0.3)},
    gz.IGARCH(): {**LEVEL, "alpha": SHOCK},
    gz.ComponentGARCH(): {**USUAL, "rho": dist.Beta(18.0, 2.0), "phi": dist.Beta(2.0, 20.0)},
    gz.FIGARCH(): {**LEVEL, "phi": dist.Beta(2.0, 10.0), "d": dist.Beta(4.0, 6.0), "beta": dist.Beta(3.0, 6.0)},
    gz.EGARCH(): {**LOG_LEVEL, "alpha": SHOCK, "beta": MEMORY, "gamma": dist.Normal(0.0, 0.05)},
    gz.ScoreDriven(): {**LOG_LEVEL, "alpha": dist.Gamma(4.0, 80.0), "beta": MEMORY, "gamma": dist.Normal(0.0, 0.01)},
}
#: The mean and the standard deviation of each normal prior of Realized GARCH. That of var_u is for its log.
REALIZED = {"omega": (0.0, 0.05), "beta": (0.55, 0.1), "gamma1": (0.4, 0.08), "gamma2": (-0.1, 0.05), "phi": (1.0, 0.1)}
REALIZED |= {"xi": (-0.2, 0.1), "tau1": (-0.1, 0.1), "tau2": (0.05, 0.05), "var_u": (-1.5, 0.4)}
MODELS = {
    repr(variance): gz.Model(variance, mean=gz.ZeroMean(), priors=priors) for variance, priors in CALIBRATED.items()
}
MODELS["RealizedGARCH()"] = gz.Model(
    gz.RealizedGARCH(),
    mean=gz.ZeroMean(),
    priors={name: (dist.LogNormal if name == "var_u" else dist.Normal)(*law) for name, law in REALIZED.items()},
)
MODELS["RangeDriven(), with implied volatility"] = gz.Model(gz.RangeDriven(), mean=gz.ZeroMean(), implied=True)
MODELS["learned priors"] = gz.get_model("gjr-t")
MODELS["fixed values"] = gz.get_model("garch-t").replace(fixed={"nu": 6.0, "beta": 0.9})
MODELS["priors that follow the returns, and a lag"] = gz.get_model("bauwens-lubrano-gjr")


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_a_thousand_fits_are_calibrated(model):
    result = gz.calibrate(model, length=64, runs=1000, progress=False)
    assert result.agree, result
    assert result.ranks.shape == (1000, len(model.parameters) + 1)


@pytest.mark.slow
def test_a_nonparametric_mixture_is_calibrated():
    result = gz.calibrate("lau-cripps-pd", gz.Restaurant(warmup=50), length=12, runs=200, chains=7, progress=False)
    assert result.agree, result
