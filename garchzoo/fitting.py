"""`gz.fit`: from returns to a checked posterior."""

from typing import Any

from garchzoo.inference.checks import convergence_warnings
from garchzoo.inference.names import get_sampler
from garchzoo.inference.run import Run
from garchzoo.models.names import get_model
from garchzoo.result import Fit
from garchzoo.returns import as_returns, doubts
from garchzoo.runtime import float64


@float64
def fit(
    y: Any,
    model: Any = "garch-t",
    sampler: Any = "auto",
    *,
    chains: int = 4,
    draws: int = 2000,
    seed: int = 0,
    progress: bool = True,
    thin: int = 1,
    regressors: Any = None,
) -> Fit:
    y, model = as_returns(y), get_model(model)
    sampler = get_sampler(sampler, model)
    run = Run(chains, draws, seed, thin=thin, progress=progress)
    posterior = model.posterior(y, regressors)
    output = sampler.sample(posterior, run)
    output.warnings[:0] = doubts(y) + convergence_warnings(output)
    return Fit(y, model, output)
