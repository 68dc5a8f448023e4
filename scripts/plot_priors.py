"""Draw gjr-t's learned and flat priors in familiar terms, as docs/priors.png, and print the table of docs/priors.md."""

from pathlib import Path

import jax
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import garchzoo as gz
from garchzoo.inference.methods.auto import Auto
from garchzoo.plots.style import INK, MUTED, finish
from garchzoo.runtime.run import Run

#: Each quantity's title, and the range that is drawn.
PANELS = {
    "half_life": ("Half-life of a shock, in days", 0.2, 3000),
    "shock": ("Weight of a shock, alpha + gamma / 2", 0.003, 1),
    "nu": ("Tail weight, nu", 2, 100),
    "level": ("Long-run volatility over the sample's", 0.1, 10),
}


def prior_draws(model: gz.Model) -> pd.DataFrame:
    """The default sampler's draws from the posterior of no days, for returns with mean 0 and variance 1."""
    with jax.enable_x64(True):
        chains = Auto().sample(model.posterior([1.0, -1.0] * 50).first_days(0), Run(4, 50_000, seed=0))
    draws = pd.DataFrame({name: values.ravel() for name, values in chains.draws.items()})
    draws["shock"] = draws["alpha"] + draws["gamma"] / 2
    persistence = draws["shock"] + draws["beta"]
    return draws.assign(half_life=np.log(0.5) / np.log(persistence), level=np.sqrt(draws["omega"] / (1 - persistence)))


def main() -> None:
    sets = {name: prior_draws(gz.get_model("gjr-t").replace(prior_set=name)) for name in ("learned", "flat")}
    figure, axes = plt.subplots(2, 2, figsize=(9, 5), layout="constrained")
    for ax, (column, (title, low, high)) in zip(axes.flat, PANELS.items(), strict=True):
        edges = np.geomspace(low, high, 70)
        for (name, draws), colour in zip(sets.items(), (INK, MUTED), strict=True):
            ax.stairs(np.histogram(draws[column], edges)[0], edges, fill=True, alpha=0.6, color=colour, label=name)
            print(title, name, np.quantile(draws[column], [0.05, 0.25, 0.5, 0.75, 0.95]).round(3))
        ax.set(xscale="log", yticks=[])
        ax.xaxis.set_major_formatter("{x:g}")
        finish(ax, title)
    figure.savefig(Path(__file__).parents[1] / "docs" / "priors.png", dpi=90)


if __name__ == "__main__":
    main()
