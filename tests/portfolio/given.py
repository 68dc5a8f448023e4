"""Portfolios that several test files share."""

import functools

import numpy as np

import garchzoo as gz
from garchzoo.portfolio.joint import KEPT, SecondStage
from tests.fits import fit_with_draws
from tests.portfolio import twin

TRUTH = {"a": 0.05, "b": 0.9, "nu": 7.0}
TARGET = np.array([[1.0, 0.6, -0.2], [0.6, 1.0, 0.1], [-0.2, 0.1, 1.0]])
TAILS = [4.5, 7.0, 15.0]
FRAME = twin.returns(np.random.default_rng(0), TRUTH, TARGET, 1000, TAILS)
SAMPLE, LATER = FRAME[:960], FRAME[960:]


@functools.cache
def fitted():
    """Tests must leave it as it is."""
    return gz.fit_portfolio(SAMPLE, "garch-t", progress=False)


@functools.cache
def known(tails):
    """Where the margins' `tails` are the copula's own, returns are multivariate t. None stands for the normal law."""
    if tails is None:
        return with_draws(SAMPLE, ["garch-normal"] * 3, [twin.GARCH] * 3, gz.DCC("normal", shrinkage=0), TRUTH)
    margins = [twin.GARCH | {"nu": nu} for nu in tails]
    return with_draws(SAMPLE, ["garch-t"] * 3, margins, gz.DCC(shrinkage=0), TRUTH)


def next_covariance():
    """That of `known`, when the returns are multivariate t or normal."""
    h = np.column_stack([twin.variances(SAMPLE[name], twin.GARCH, SAMPLE[name].var(ddof=0)) for name in SAMPLE])
    x = (SAMPLE.to_numpy() - twin.GARCH["mu"]) / np.sqrt(h[:-1])
    return twin.correlations(x, TRUTH)[-1] * twin.outer(np.sqrt(h[-1]))


def with_draws(frame, models, margins, correlation, params, count=8):
    """A portfolio in which every draw is the same, and every day has the same weight in the target."""
    fits = {
        name: fit_with_draws(frame[name].dropna(), model, count=count, **own)
        for name, model, own in zip(frame, models, margins, strict=True)
    }
    draws = {name: np.full((4, count * KEPT // 4), params[name]) for name in correlation.parameters}
    rows = np.tile(np.arange(count), (len(fits), 1))
    return gz.Portfolio(frame, fits, correlation, SecondStage(0, rows, np.ones((count, 1)), draws, [], []))
