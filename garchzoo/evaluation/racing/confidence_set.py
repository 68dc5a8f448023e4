"""The model confidence set of Hansen, Lunde and Nason (2011), with their range statistic.

While several models are left, the largest t statistic between two of them is set against its bootstrap law, and the
worse of those two leaves. A model's p-value is the largest of those up to its leaving, and the last model's is 1.
The set at a confidence of 90% holds the models whose p-value is at least 0.1.
"""

import numpy as np

from garchzoo.evaluation.losses import degrees_of_freedom

RESAMPLES = 5000


def confidence_p_values(losses: np.ndarray, block: int, generator: np.random.Generator) -> np.ndarray:
    """Each model's p-value, from (period, model) `losses` that are resampled in blocks of so many periods.

    The paper takes the bootstrap's standard errors as known. With overlapping periods a sample holds few blocks, and
    its sets are then too small. So each resampled statistic is divided by a draw of its standard error's bias and
    noise, which turns a normal law into a t law, and fades as the sample grows.
    """
    observed, resampled = t_statistics(losses, block, generator)
    df, bias = degrees_of_freedom(len(losses), block), 1 - block / len(losses)
    return eliminate(observed, np.triu(resampled) / np.sqrt(bias * generator.chisquare(df, resampled.shape) / df))


def t_statistics(losses: np.ndarray, block: int, generator: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Each model's mean loss less each other's, in standard errors, and the same for each centred resample."""
    means = losses.mean(0)
    deviations = _resampled_means(losses - means, block, generator)
    gaps, pairs = means[:, None] - means, deviations[:, :, None] - deviations[:, None, :]
    errors = np.sqrt(np.square(pairs).mean(0)).clip(np.finfo(float).eps)  # Two models may have the same losses.
    return gaps / errors, pairs / errors


def _resampled_means(values: np.ndarray, block: int, generator: np.random.Generator) -> np.ndarray:
    """(resample, column) means under the circular block bootstrap. The last block is cut to keep the length."""
    n = len(values)
    running = np.vstack([np.zeros_like(values[:1]), values, values]).cumsum(0)
    lengths = np.diff(np.arange(0, n, block), append=n)
    starts = generator.integers(n, size=(len(lengths), RESAMPLES))
    blocks = (running[own + length] - running[own] for own, length in zip(starts, lengths, strict=True))
    return np.asarray(sum(blocks)) / n


def eliminate(observed: np.ndarray, resampled: np.ndarray) -> np.ndarray:
    """The p-values, from the (model, model) and (resample, model, model) t statistics."""
    left, p_values, largest = np.arange(len(observed)), np.ones(len(observed)), 0.0
    while len(left) > 1:
        among = observed[left][:, left]
        ranges = np.abs(resampled[:, left][:, :, left]).max((1, 2))
        worst, largest = left[among.max(1).argmax()], max(largest, float(np.mean(ranges >= among.max())))
        p_values[worst], left = largest, left[left != worst]
    return p_values
