"""Simulate the assets' futures: first the dependence's residuals, and then each series by its own recursion."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from scipy import special

from garchzoo.data.observations import Extension
from garchzoo.exceptions import InputError
from garchzoo.models.simulation import Simulated
from garchzoo.portfolio.joint import Joint
from garchzoo.prediction.origin import checked_horizon
from garchzoo.prediction.tails import refuse_few_paths
from garchzoo.runtime import Keys
from garchzoo.runtime.threads import algebra_map

Result = TypeVar("Result")

PATHS = 200_000
#: The number of paths falls where the simulated returns would be more than this.
USUAL_RETURNS = 100_000_000
#: The same for a risk over one day, which is to take a moment however wide the book.
ONE_DAY_RETURNS, FEWEST_ONE_DAY_PATHS = 20_000_000, 40_000
MOST_RETURNS = 2_000_000_000
MOST_KEPT = 200_000_000
#: The draws are simulated in groups of about so many returns, and in at least so many groups.
GROUP_RETURNS, FEWEST_GROUPS = 2**21, 8


def path_count(paths: int | None, horizon: int, assets: int, kept_days: int = 1, least: int = 1) -> int:
    """The number of paths to simulate, or an error if they would be fewer than `least` or too many.

    `kept_days` says how many numbers are kept for each path and asset.
    """
    horizon = checked_horizon(horizon)
    if paths is None:
        paths = max(least, 2000, min(PATHS, USUAL_RETURNS // (horizon * assets)))
    refuse_few_paths(paths, least)
    if paths * assets * horizon > MOST_RETURNS or paths * assets * kept_days > MOST_KEPT:
        raise InputError(
            f"{paths:,} paths of {horizon:,} days for {assets:,} assets are too many. The limits are {MOST_RETURNS:,} "
            f"simulated returns, and {MOST_KEPT:,} that are kept. Ask for fewer paths or days, or a higher level."
        )
    return int(paths)


def next_returns(
    joint: Joint, later: Extension, given: np.ndarray, assets: np.ndarray, paths: int, seed: int
) -> np.ndarray:
    """(path, asset) returns of the next day, if those that are not NaN are as `given`. They come draw after draw.

    Each draw has a share of the paths by how likely it finds the given returns.
    """
    law, keys = joint.next_day(later.x, given, assets), Keys(seed, "portfolio next day")(joint.count)
    if not np.isfinite(law.log_densities.max()):
        raise InputError(
            "The model gives these shocks no probability at all. Check that they are in the returns' unit."
        )
    ends = np.round(special.softmax(law.log_densities).cumsum() * paths).astype(int)
    counts, returns = np.diff(ends, prepend=0), np.empty((paths, len(assets)), np.float32)

    def fill(draw: int) -> None:
        returns[ends[draw] - counts[draw] : ends[draw]] = law.sample(
            draw, counts[draw], np.random.default_rng(keys[draw])
        )

    algebra_map(fill, np.flatnonzero(counts).tolist())
    return returns


def one_day_paths(paths: int | None, assets: int, least: int) -> int:
    """The number of paths for `next_returns`."""
    usual = max(least, FEWEST_ONE_DAY_PATHS, min(PATHS, ONE_DAY_RETURNS // assets))
    return path_count(usual if paths is None else paths, 1, assets, least=least)


def over_futures(
    joint: Joint,
    assets: np.ndarray,
    later: Extension,
    horizon: int,
    paths: int,
    seed: int,
    keep: Callable[[Simulated[np.ndarray]], Result],
) -> list[Result]:
    """What `keep` makes of each draw's equal share of at least `paths` futures, as (path, day, asset) arrays."""
    share, stream, series = math.ceil(paths / joint.count), Keys(seed, "portfolio futures"), joint.series_for(assets)
    size = math.ceil(joint.count / max(FEWEST_GROUPS, math.ceil(paths * horizon * len(series) / GROUP_RETURNS)))
    keys, asset_keys = stream(joint.count), stream(joint.count, len(series))
    margins = [
        (margin.predictor.looking_ahead(horizon), margin.columns_in(later.x))
        for margin in (joint.margins[each] for each in series)
    ]

    def residuals(draw: int) -> np.ndarray:
        return joint.residuals_ahead(draw, series, share, horizon, np.random.default_rng(keys[draw]))

    def of_group(first: int) -> list[Result]:
        draws = np.arange(first, first + size) % joint.count  # the last is filled up, so that all are of one size
        by_asset = zip(margins, asset_keys[first], np.concatenate([*map(residuals, draws)], axis=1), strict=True)
        each = [predictor.paths(draws.repeat(share), horizon, x, key, z) for (predictor, x), key, z in by_asset]
        fields = (np.split(np.stack(values, axis=-1), size) for values in zip(*each, strict=True))
        by_draw = zip(range(first, joint.count), *fields, strict=False)
        return [keep(joint.futures_of(draw, assets, Simulated(*own))) for draw, *own in by_draw]

    return [kept for group in algebra_map(of_group, range(0, joint.count, size)) for kept in group]
