"""Choose the models that `garchzoo compare` fits by default: the few among which the evidence finds a good one.

Run: python -m benchmarks.default_list CORPUS MARKETS. The list is chosen on the returns in CORPUS, which is laid out as
for `benchmarks.forecasts`. It is then tried on the closes in MARKETS, which is laid out as for `benchmarks.bars`.
"""

import argparse
import functools
import tempfile
from collections.abc import Sequence
from pathlib import Path
from warnings import simplefilter

import numpy as np
import pandas as pd

import garchzoo as gz
from benchmarks.corpus import read_markets
from benchmarks.markets import read_groups
from benchmarks.measuring import kept, print_machine
from garchzoo.cli.compare import USUAL_MODELS
from garchzoo.data.warnings import doubts
from garchzoo.inference.sampler import spread_over
from garchzoo.results.weights import log_evidence
from garchzoo.runtime import float64

EQUATIONS = ("garch", "gjr", "egarch", "tgarch", "aparch", "nagarch", "cgarch", "gas", "gas2")
CANDIDATES = ["garch-normal", *(f"{equation}-{law}" for equation in EQUATIONS for law in ("t", "skewt"))]
#: Every list starts with this model, since it is what a reader measures the others by.
YARDSTICK = "garch-t"
LENGTH = 2000

Stretches = dict[tuple[str, int], np.ndarray]


def stretches_of(markets: dict[str, list[np.ndarray]], most: int) -> Stretches:
    """Stretches that do not overlap, of which each market has at `most` so many.

    Those that a fit would warn of for their zero returns are left out, as the evidence rewards a collapse onto them.
    """
    found = {}
    for market, panel in markets.items():
        every = [y[end - LENGTH : end] for y in panel for end in range(len(y), LENGTH - 1, -LENGTH)]
        if every:
            found |= {(market, row): every[row] for row in spread_over(len(every), min(most, len(every)))}
    return {key: y for key, y in found.items() if not any("exactly zero" in text for text in doubts(pd.Series(y), []))}


def evidences(name: str, stretches: Stretches) -> pd.Series:
    """A stretch that the model refuses has no figure."""
    panel = gz.fit_many(stretches, name, draws=500, progress=False)
    return pd.Series({key: float64(log_evidence)(fit) for key, fit in panel.items()})


def shortfall(table: pd.DataFrame, names: Sequence[str]) -> pd.Series:
    """By market, the mean log evidence by which the best of these models trails the best of all."""
    return (table.max(axis=1) - table[list(names)].max(axis=1)).groupby(level=0).mean()


def greedy(table: pd.DataFrame, count: int) -> list[str]:
    """Add in turn the model that lowers the shortfall most, with every market counting alike."""
    names = [YARDSTICK]
    while len(names) < count:
        names.append(min(table, key=lambda name: shortfall(table, [*names, name]).mean()))
    return names


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("markets", type=Path)
    parser.add_argument("--keep", type=Path, help="a folder for finished steps. Empty it after a change to the code")
    parser.add_argument("--also", nargs="+", default=USUAL_MODELS, help="another list of the candidates to try")
    options = parser.parse_args()
    print_machine()
    simplefilter("ignore")  # some stretches of the early years have many zeros
    closes = {name: [bars["close"] for bars in group.values()] for name, group in read_groups(options.markets).items()}
    others = {name: [100 * np.diff(np.log(each.dropna())) for each in group] for name, group in closes.items()}
    sets = {"corpus": stretches_of(read_markets(options.corpus), 12), "markets": stretches_of(others, 3)}
    with tempfile.TemporaryDirectory() as scratch:
        (keep := options.keep or Path(scratch)).mkdir(parents=True, exist_ok=True)
        tables = {
            label: pd.DataFrame(
                {name: kept(keep, f"{label}-{name}", functools.partial(evidences, name, own)) for name in CANDIDATES}
            ).dropna()
            for label, own in sets.items()
        }
    lists = [*(greedy(tables["corpus"], count) for count in range(2, 7)), USUAL_MODELS, options.also]
    for label, table in tables.items():
        rows = pd.DataFrame({" ".join(names): shortfall(table, names) for names in lists}).T
        print(f"\n{label}: {len(table)} stretches. The log evidence by which each list's best trails the best of all.")
        print(rows.assign(mean=rows.mean(axis=1)).round(1).to_string())


if __name__ == "__main__":
    main()
