"""The ways to weigh the fits of an average. Every fit is judged on the same days."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.special import logsumexp, softmax

from garchzoo.inference.evidence import quick_log_evidence
from garchzoo.inference.sampler import spread_over
from garchzoo.results.fit import Fit
from garchzoo.runtime import entry_point
from garchzoo.runtime.run import Run

STACKING_DRAWS = 2000
#: What an average's `method` is when its weights were given as numbers.
GIVEN = "given"


def weigh(fits: Mapping[str, Fit], method: str, seed: int, progress: bool) -> pd.Series:
    """The fits' weights by one of the `METHODS`."""
    first = max(fit.model.lags for fit in fits.values())
    return labelled(METHODS[method](list(fits.values()), first, seed, progress), list(fits))


def labelled(weights: np.ndarray, labels: Sequence[str]) -> pd.Series:
    """Weights as a Series that sums to 1."""
    return pd.Series(weights / weights.sum(), pd.Index(labels, name="model"), name="weight")


@entry_point
def log_evidence(fit: Fit, first: int = 0, seed: int = 0, progress: bool = False) -> float:
    """The log probability of a fit's later returns given the `first` ones, as precisely as weights need it."""
    quick = quick_log_evidence(fit, first, Run(1, 1, seed, purpose="weights"))
    return (quick or fit._log_evidence_after(first, seed, 1, progress)).value


def _by_evidence(fits: Sequence[Fit], first: int, seed: int, progress: bool) -> np.ndarray:
    """The models' posterior probabilities under equal prior odds, given the `first` returns."""
    return softmax([log_evidence(fit, first, seed, progress) for fit in fits])


def _by_stacking(fits: Sequence[Fit], first: int, seed: int, progress: bool) -> np.ndarray:
    return stacking_weights(np.array([left_out_scores(fit)[first - fit.model.lags :] for fit in fits]))


def stacking_weights(scores: np.ndarray) -> np.ndarray:
    """The weights under which the mixture has the highest mean log score, from the (model, day) log `scores`."""
    from scipy.optimize import minimize

    densities = np.exp(scores - scores.max(0)).clip(1e-100)

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        """Its least value over all positive weights is where they sum to 1, so it needs no constraint."""
        mixture = weights @ densities
        return weights.sum() - np.log(mixture).mean(), 1 - (densities / mixture).mean(1)

    start, bounds = np.full(len(scores), 1 / len(scores)), [(1e-12, 1.0)] * len(scores)
    return minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"ftol": 0.0, "gtol": 1e-9}).x


def left_out_scores(fit: Fit) -> np.ndarray:
    """Each day's log density given the days before it, under the posterior without that day's term of the likelihood.

    The draws are weighted by one over the day's density. The weights are truncated as in Ionides (2008).
    """
    predictor, scores = fit._predictor, []
    rows = spread_over(predictor.count, min(predictor.count, STACKING_DRAWS))
    for stretch in predictor.history():
        log_density = stretch.log_density[rows]
        log_weights = np.minimum(-log_density, logsumexp(-log_density, 0) - np.log(len(rows)) / 2)
        scores.append(logsumexp(log_weights + log_density, 0) - logsumexp(log_weights, 0))
    return np.concatenate(scores)


def _equally(fits: Sequence[Fit], first: int, seed: int, progress: bool) -> np.ndarray:
    return np.ones(len(fits))


METHODS: dict[str, Callable[[Sequence[Fit], int, int, bool], np.ndarray]] = {
    "evidence": _by_evidence,
    "stacking": _by_stacking,
    "equal": _equally,
}
