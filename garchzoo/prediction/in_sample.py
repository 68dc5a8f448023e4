"""What a fit says about the days of its sample."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from garchzoo.exceptions import whole_number
from garchzoo.inference.sampler import spread_over
from garchzoo.models.errors import NormalMixture
from garchzoo.prediction.bands import (
    band,
    dominated_by_extremes,
    warn_of_extremes,
    warn_of_infinite_variance,
    with_finite_variance,
)
from garchzoo.prediction.members import Member, shares, weights_of
from garchzoo.prediction.origin import CHUNK_VALUES
from garchzoo.prediction.predictor import Predictor
from garchzoo.runtime import CORES, Keys, parallel_map
from garchzoo.runtime.arrays import Columns, Params

# Unless told otherwise, the bands of a long series rest on only so many draws that these are the variances in all.
MOST_VALUES = 2**25
FEWEST_DRAWS = 1000
BLOCK_VALUES = 2**18


def volatility(members: Sequence[Member], interval: float, draws: int | None = None) -> pd.DataFrame:
    """The table of `Fit.volatility`, over the days that are in every member's likelihood."""
    predictors, weights = [member.predictor for member in members], weights_of(members)
    most = max(MOST_VALUES // len(predictors[0].y), FEWEST_DRAWS) if draws is None else whole_number("draws", draws, 1)
    rows = [spread_over(each.count, min(each.count, most)) for each in predictors]
    first, count = max(each.lags for each in predictors), max(map(len, rows))
    picks = [spread_over(len(own), size) for own, size in zip(rows, shares(members, count), strict=True)]

    def summarise(variances: tuple[np.ndarray, ...]) -> np.ndarray:
        """The table's columns as rows, from each member's (day, draw) variances, and last the days ruled by a few."""
        finite = [_finite(values) for values in variances]
        sd, variance = weights @ [np.sqrt(each).mean(1) for each in finite], weights @ [each.mean(1) for each in finite]
        typical = variances[0] if len(members) == 1 else np.hstack([*map(_take, variances, picks)])
        return np.vstack([sd, np.sqrt(band(typical.T, interval)), variance, dominated_by_extremes(_finite(typical).T)])

    length = max(1, BLOCK_VALUES // count)
    blocks = zip(
        *(_variances(each, own, first, length) for each, own in zip(predictors, rows, strict=True)), strict=True
    )
    pieces: list[np.ndarray] = []
    while some := list(itertools.islice(blocks, 2 * CORES)):
        for values in () if pieces else some[0]:
            with_finite_variance(values[0])
        pieces += parallel_map(summarise, some)
    *table, ruled = np.hstack(pieces)
    if ruled.any():
        warn_of_extremes(
            f"The mean variance on {ruled.sum():,.0f} of the days", 'Use the "median" column and the band.'
        )
    columns = ["volatility", "lower", "median", "upper", "variance"]
    return pd.DataFrame(_on_all_days(predictors[0], np.transpose(table)), index=predictors[0].y.index, columns=columns)


def _take(values: np.ndarray, draws: np.ndarray) -> np.ndarray:
    return values.take(draws, axis=1)


def _finite(variances: np.ndarray) -> np.ndarray:
    """The draws, among (day, draw) variances, that are finite on the first day."""
    is_finite = np.isfinite(variances[0])
    return variances if is_finite.all() else variances.compress(is_finite, axis=1)


def _variances(predictor: Predictor, rows: np.ndarray, first: int, length: int) -> Iterator[np.ndarray]:
    """(day, draw) conditional variances from the day `first` on, `length` days at a time."""
    days = itertools.chain.from_iterable(predictor.variance_history(rows))
    wanted = itertools.islice(days, first - predictor.lags, None)
    while block := list(itertools.islice(wanted, length)):
        yield np.array(block)


def residuals(predictor: Predictor) -> pd.Series:
    """The posterior mean of each day's standardised residual, (return - mean) / volatility."""
    means, finite_shares = map(np.concatenate, zip(*predictor.residual_history(), strict=True))
    warn_of_infinite_variance(finite_shares[0])
    return pd.Series(_on_all_days(predictor, means), index=predictor.y.index, name="residual")


def wide_probability(predictor: Predictor, errors: NormalMixture, draws: Columns, fixed: Params) -> pd.Series:
    """Each day's posterior probability of the wide component, under two-normal mixture errors."""
    shape = {each.name: np.reshape({**draws, **fixed}[each.name], (-1, 1)) for each in errors.parameters()}
    y, pieces = predictor.y.to_numpy()[predictor.lags :], []
    for mean, variance, _ in predictor.history():
        today, y = np.split(y, [mean.shape[1]])
        pieces.append(np.asarray(errors.wide_probability(shape, (today - mean) / np.sqrt(variance))).mean(0))
    return pd.Series(_on_all_days(predictor, np.concatenate(pieces)), index=predictor.y.index, name="wide_probability")


def _on_all_days(predictor: Predictor, values: np.ndarray) -> np.ndarray:
    """Rows for the days in the likelihood, after rows of NaN for those on which it conditions."""
    return np.concatenate([np.full((len(predictor.y) - len(values), *values.shape[1:]), np.nan), values])


def predictive_check(
    predictor: Predictor, lags: Sequence[int], interval: float, series: int, seed: int
) -> pd.DataFrame:
    """The table of `Fit.predictive_check`: the sample's statistics beside those of series from the posterior."""
    keys = Keys(seed, "replicate")
    y = predictor.y.to_numpy()[predictor.lags :]
    lags = tuple(lag for lag in np.atleast_1d(lags) if whole_number("A lag", lag, 1) < len(y))
    size = min(whole_number("series", series, 1), max(1, CHUNK_VALUES // len(y)))
    rows = np.resize(spread_over(predictor.count, series), (-(-series // size), size))
    replicated = np.vstack([_statistics(predictor.replicate(chunk, keys()), lags) for chunk in rows])[:series]
    replicated = replicated[np.isfinite(replicated).all(1)]
    observed = _statistics(y[None], lags)[0]
    return pd.DataFrame(
        np.vstack([observed, band(replicated, interval), (replicated > observed).mean(0)]).T,
        index=["kurtosis", *(f"autocorrelation of squares at lag {lag}" for lag in lags)],
        columns=["observed", "lower", "median", "upper", "p_value"],
    )


def _statistics(series: np.ndarray, lags: tuple[int, ...]) -> np.ndarray:
    with np.errstate(over="ignore", invalid="ignore"):  # a draw that is not stationary may overflow
        centred = series - series.mean(1, keepdims=True)
        squares = np.square(centred / np.abs(centred).max(1, keepdims=True))
        kurtosis = np.square(squares).mean(1) / np.square(squares.mean(1))
        squares -= squares.mean(1, keepdims=True)
        products = [(squares[:, lag:] * squares[:, :-lag]).sum(1) / np.square(squares).sum(1) for lag in lags]
    return np.stack([kurtosis, *products], axis=1)
