"""Use every dependency once: read files, fit, save, load and plot. The files are written to the current folder."""

import pickle
from pathlib import Path

import jax
import numpy as np
import numpyro.distributions as dist
import pandas as pd
from blackjax.util import run_inference_algorithm

import garchzoo as gz
from samplers import uniform_walk

y = gz.datasets.load("sp500")
prices = pd.DataFrame({"Date": y.index, "Close": 1000 * np.exp(y.to_numpy().cumsum() / 100), "Place": "Zürich Börse"})
prices.to_csv("prices.csv", index=False, encoding="cp1252")
prices.to_parquet("prices.parquet")
prices.to_excel("prices.xlsx", index=False)
for name in ("prices.csv", "prices.parquet", "prices.xlsx"):
    np.testing.assert_allclose(gz.read_returns(name), y.iloc[1:], atol=1e-9, err_msg=name)

fit = gz.fit(y, gz.get_model("gjr-t").replace(priors={"beta": dist.Beta(8.0, 2.0)}))
assert 0.85 < fit.draws["beta"].mean() < 0.95, fit
fit.save("fit.nc")
for copy in (gz.load("fit.nc"), pickle.loads(pickle.dumps(fit))):
    pd.testing.assert_frame_equal(copy.summary(), fit.summary())
    pd.testing.assert_frame_equal(copy.forecast(5), fit.forecast(5))
assert "beta &" in gz.side_by_side([fit]).to_latex()
assert fit.to_arviz().posterior["beta"].shape == (4, 2000)

gz.plots.volatility(fit).figure.savefig("volatility.png")
assert Path("volatility.png").stat().st_size > 10_000

for model, sampler in (("gjr-t", gz.NUTS(warmup=100)), ("lau-cripps-dp", gz.Restaurant(warmup=10))):
    short = gz.fit(y.iloc[:100], model, sampler, chains=1, draws=20)
    assert all(np.isfinite(values).all() for values in short.draws.values()), short

walk = uniform_walk.as_top_level_api(lambda x: -(x @ x) / 2, 4.0)
_, (states, _) = run_inference_algorithm(jax.random.key(0), walk, 5000, initial_position=jax.numpy.zeros(1))
assert 0.8 < states.position.std() < 1.2
print("Reading, fitting, saving, loading and plotting all work.")
