"""What a nonparametric mixture says about each date, in terms that do not depend on how clusters are numbered."""

import numpy as np
import pandas as pd

from garchzoo.exceptions import InputError
from garchzoo.inference.sample import Sample
from garchzoo.nonparametric.atoms import NAMES
from garchzoo.nonparametric.draws import flat_draws
from garchzoo.nonparametric.model import MixtureModel

MOST_DATES = 5000
COLUMNS_AT_ONCE = 2048
# `partition` tries this many draws, and judges each against all the others.
CANDIDATES = 400


def parameter_paths(fit: Sample) -> pd.DataFrame:
    """Each date's posterior mean omega, alpha, beta and persistence, alpha + beta."""
    labels, atoms = _partitions(fit)
    total = np.zeros((len(fit.y), len(NAMES)))
    for row, own in zip(labels, atoms, strict=True):
        total += own[row]
    table = pd.DataFrame(total / len(labels), index=fit.y.index, columns=list(NAMES))
    return table.assign(persistence=table["alpha"] + table["beta"])


def co_clustering(fit: Sample) -> pd.DataFrame:
    """The posterior probability that two dates share a cluster."""
    labels = _partitions(fit)[0]
    if len(fit.y) > MOST_DATES:
        raise InputError(
            f"A table of {len(fit.y):,} by {len(fit.y):,} dates would take {8e-9 * len(fit.y) ** 2:.1f} GB, and the "
            f"limit is {MOST_DATES:,} dates. Use the representative partition, or fit a part of the series."
        )
    together = np.zeros((len(fit.y), len(fit.y)))
    step = max(1, COLUMNS_AT_ONCE // (int(labels.max()) + 1))
    for start in range(0, len(labels), step):
        # Single precision is exact for such small counts.
        members = np.vstack([row == np.unique(row)[:, None] for row in labels[start : start + step]]).astype(np.float32)
        together += members.T @ members
    return pd.DataFrame(together / len(labels), index=fit.y.index, columns=fit.y.index)


def partition(fit: Sample) -> pd.Series:
    """A representative draw, with 0 for its largest cluster.

    Among evenly spaced draws, it is the one that disagrees least with the others about which pairs of dates go
    together (Binder's loss).
    """
    labels = _partitions(fit)[0]
    labels = labels[np.linspace(0, len(labels) - 1, min(CANDIDATES, len(labels))).astype(int)].astype(np.int64)
    width = int(labels.max()) + 1

    def shared_pairs(one: np.ndarray) -> np.ndarray:
        return np.array([np.square(np.bincount(cells)).sum() for cells in one * width + labels])

    shared = np.array([shared_pairs(row) for row in labels])
    return pd.Series(labels[np.argmin(shared.diagonal() - 2 * shared.mean(1))], index=fit.y.index, name="cluster")


def _partitions(fit: Sample) -> tuple[np.ndarray, np.ndarray]:
    if not isinstance(fit.model, MixtureModel):
        raise InputError(f'{fit.model} has no clusters. Fit a nonparametric mixture, such as "lau-cripps-dp".')
    return flat_draws(fit.chains)
