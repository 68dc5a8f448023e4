"""Tell an asset's ordinary rows from others, such as the block deals that an exchange lists among them."""

import numpy as np
import pandas as pd

from garchzoo.reading.cells.grid import DATE, matches
from garchzoo.reading.layout.columns import UNKNOWN, rank
from garchzoo.reading.layout.headings import Column
from garchzoo.reading.wording import counted, listed, quoted

MOST_LABELS = 20


def labelled(columns: list[Column], label: str) -> np.ndarray | None:
    """Which rows have this `label` in one of the columns, if any has."""
    for column in _labelling(columns):
        cells = column.cells.dictionary_encode()
        is_it = np.array([name.casefold() == label.strip().casefold() for name in cells.dictionary.to_pylist()])
        if is_it.any():
            return is_it[cells.indices.to_numpy()]
    return None


def ordinary(columns: list[Column], moments: np.ndarray, assets: np.ndarray, notes: list[str]) -> np.ndarray | None:
    """Which rows are ordinary, if the others have labels that only appear beside an ordinary row of their date.

    `assets` has a number for each row's asset.
    """
    keys = pd.DataFrame({"asset": assets, "date": moments})
    is_shared = keys.duplicated(keep=False).to_numpy() & ~np.isnat(moments)
    for column in _labelling(columns):
        cells = column.cells.dictionary_encode()
        codes = cells.indices.to_numpy()
        is_extra = np.bincount(codes, is_shared) >= 0.9 * np.bincount(codes)
        kept = ~is_extra[codes]
        if (
            0.5 < kept.mean() < 1
            and pd.MultiIndex.from_frame(keys[~kept & is_shared]).isin(pd.MultiIndex.from_frame(keys[kept])).all()
        ):
            labels = listed(cells.dictionary.filter(is_extra).to_pylist(), 4)
            notes.append(
                f"dropped {counted(int((~kept).sum()), 'row')} with {labels} in {quoted(column.name)}, on dates that "
                "have an ordinary row too"
            )
            return kept
    return None


def _labelling(columns: list[Column]) -> list[Column]:
    """The columns that hold a few words or codes, and neither dates nor amounts."""
    return [
        column
        for column in columns
        if rank(column) == UNKNOWN
        and len(column.sample.unique()) <= min(MOST_LABELS, len(column.body) / 4)
        and not matches(column.sample, rf"{DATE}|.*\d[.,]\d.*").any()
    ]
