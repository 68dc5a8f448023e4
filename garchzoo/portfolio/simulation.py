"""Simulate the assets' futures: first the copula's shocks, which follow their own recursion, and then each margin."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from garchzoo.exceptions import InputError, whole_number
from garchzoo.models.simulation import Simulated
from garchzoo.portfolio.dcc.copula import NormalCopula
from garchzoo.portfolio.dcc.recursion import limited
from garchzoo.portfolio.joint import CopulaState, Joint
from garchzoo.prediction.origin import MAX_HORIZON
from garchzoo.runtime import Keys, parallel_map

Result = TypeVar("Result")

PATHS = 200_000
#: The number of paths falls where the simulated returns would be more than this.
USUAL_RETURNS = 100_000_000
MOST_RETURNS = 2_000_000_000
MOST_KEPT = 200_000_000


def path_count(paths: int | None, horizon: int, assets: int, kept_days: int = 1, least: int = 1) -> int:
    """The number of paths to simulate, or an error if they would be fewer than `least` or too many.

    `kept_days` says how many numbers are kept for each path and asset.
    """
    if whole_number("horizon", horizon, 1) > MAX_HORIZON:
        raise InputError(f"The horizon is limited to {MAX_HORIZON:,} days, and {horizon:,} is beyond it. Shorten it.")
    if paths is None:
        paths = max(least, 2000, min(PATHS, USUAL_RETURNS // (horizon * assets)))
    if whole_number("paths", paths, 1) < least:
        raise InputError(f"{paths:,} paths are too few for this figure. Pass paths={least} or more.")
    if paths * assets * horizon > MOST_RETURNS or paths * assets * kept_days > MOST_KEPT:
        raise InputError(
            f"{paths:,} paths of {horizon:,} days for {assets:,} assets are too many. The limits are {MOST_RETURNS:,} "
            f"simulated returns, and {MOST_KEPT:,} that are kept. Ask for fewer paths or days, or a higher level."
        )
    return int(paths)


def over_futures(
    joint: Joint,
    assets: np.ndarray,
    horizon: int,
    paths: int,
    seed: int,
    keep: Callable[[Simulated[np.ndarray]], Result],
) -> list[Result]:
    """What `keep` makes of each draw's equal share of at least `paths` futures, as (path, day, asset) arrays."""
    share, keys = math.ceil(paths / joint.count), Keys(seed, "portfolio futures")(joint.count)
    states = [state.of_assets(assets) for state in joint.states]

    def of_draw(draw: int) -> Result:
        state, rng = states[draw], np.random.default_rng(keys[draw])
        residuals = joint.residuals(draw, assets, future_shocks(joint.correlation.copula, state, share, horizon, rng))
        each = [joint.margins[asset].paths(draw, own) for asset, own in zip(assets, residuals, strict=True)]
        return keep(Simulated(*(np.stack(values, axis=-1) for values in zip(*each, strict=True))))

    return parallel_map(of_draw, range(joint.count))


def interleaved(by_draw: list[np.ndarray], paths: int) -> np.ndarray:
    """The first `paths` of the draws' paths, taken from each draw in turn."""
    return np.stack(by_draw, axis=1).reshape(-1, *by_draw[0].shape[1:])[:paths]


def future_shocks(
    copula: NormalCopula, state: CopulaState, paths: int, horizon: int, rng: np.random.Generator
) -> np.ndarray:
    """(asset, path, day) shocks of one draw.

    A path's Q is a part that all paths share, plus F'F, where the rows of F are its own discounted shocks. Normal
    numbers with the covariance Q are then a sum over those parts, so that no path needs a Cholesky factor a day.
    """
    recursion, shared, assets = state.recursion, state.q, len(state.q)
    rows: np.ndarray = np.zeros((paths, 0, assets))
    shocks = np.empty((assets, paths, horizon))
    for day in range(horizon):
        normal = rng.standard_normal((paths, assets)) @ np.linalg.cholesky(shared).T
        normal += np.einsum("pk,pki->pi", rng.standard_normal(rows.shape[:2]), rows)
        diagonal = np.diag(shared) + np.einsum("pki,pki->pi", rows, rows)
        x = normal / np.sqrt(diagonal) * copula.radii(state.params, rng, (paths, 1))
        shocks[:, :, day] = x.T
        x, shared = limited(x)[:, None], np.asarray(recursion.intercept + recursion.b * shared)
        news = [weight**0.5 * part for weight, part in ((recursion.a, x), (recursion.g, np.minimum(x, 0))) if weight]
        rows = np.concatenate([recursion.b**0.5 * rows, *news], axis=1)
        if rows.shape[1] > 2 * assets + 16:
            rows = np.asarray(np.linalg.qr(rows, mode="r"))  # the same F'F from fewer rows
    return shocks
