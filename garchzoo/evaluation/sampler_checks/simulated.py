"""Series that are simulated from a model's own prior, each with the truth behind it and its posterior.

Calibration needs one prior for all the series, whereas default priors follow each series' scale. So the priors and
the first variance are settled once, on a stand-in series, and only its days are replaced.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from garchzoo.data.regressors import RegressorTable, as_regressors
from garchzoo.exceptions import InputError
from garchzoo.models import likelihood
from garchzoo.models.data import Day
from garchzoo.models.model import Model
from garchzoo.models.posterior import Posterior
from garchzoo.models.priors.sampling import draw_from_prior
from garchzoo.models.priors.supports import is_improper, names_of
from garchzoo.models.simulation import draw_days
from garchzoo.models.traced import standard_returns
from garchzoo.nonparametric.atoms import NAMES
from garchzoo.nonparametric.model import MixtureModel, MixturePosterior
from garchzoo.runtime import Keys, Program, parallel_map
from garchzoo.runtime.arrays import Array, Columns, Params

Density = TypeVar("Density")

LOG_LIKELIHOOD = "log_likelihood"
BATCH = 512
# A series is kept if its size is within this factor of the stand-in's. Choosing by the returns alone leaves each
# series' posterior as it is, and so leaves the ranks uniform.
WIDEST_FACTOR = 10.0
# One series in this many must be kept.
MOST_TRIES = 10_000


class PriorSeries(NamedTuple, Generic[Density]):
    """The `posteriors` of some series, and by test quantity the `truths` behind them."""

    posteriors: Sequence[Density]
    truths: Columns


def simulated(
    model: Model | MixtureModel, length: int, count: int, regressors: RegressorTable | None, keys: Keys
) -> PriorSeries:
    """`count` series of `length` days."""
    if isinstance(model, MixtureModel):
        return _mixtures(model, length, count, regressors, keys)
    stand_in = _stand_in(
        model.replace(start="sample") if model.start == "presample" else model, length, regressors, keys
    )
    kept: list[tuple[Columns, Day]] = []
    tries = 0
    while (found := sum(len(days.y) for _, days in kept)) < count:
        if tries > MOST_TRIES * (found + 4):
            raise InputError(
                f"Of {tries:,} series from the priors of {model}, only {found} stayed within a factor of "
                f"{WIDEST_FACTOR:g} of one size. Calibrate under narrower priors, with model.replace(priors=...)."
            )
        truths, days, is_usable, _ = jax.device_get(_from_prior(keys(BATCH), stand_in))
        kept.append(jax.tree.map(lambda rows, flags=is_usable: rows[flags], (truths, days)))
        tries += BATCH
    truths, days = jax.tree.map(lambda *rows: np.concatenate(rows)[:count], *kept)
    block = min(likelihood.safe_block(y[: length - model.lags]) for y in days.y)
    rows = (jax.tree.map(lambda values, row=row: values[row], days) for row in range(count))
    posteriors = [with_days(replace(stand_in, block=block), own) for own in rows]
    _refuse_start_from_days(stand_in, posteriors[0], {name: truths[name][0] for name in model.parameters})
    return PriorSeries(posteriors, truths)


def with_days(posterior: Posterior, days: Day) -> Posterior:
    """The same priors and first variance, with other `days`."""
    return replace(posterior, data=posterior.data._replace(days=days))


def quantities(posteriors: Sequence[object], draws: Columns) -> Columns:
    """(series, draw) `draws`, with each one's log-likelihood, which a mixture's draws hold already."""
    if not isinstance(posteriors[0], Posterior):
        return draws
    jobs = [(each, {name: rows[row] for name, rows in draws.items()}) for row, each in enumerate(posteriors)]
    return {**draws, LOG_LIKELIHOOD: np.stack(parallel_map(lambda job: np.asarray(_log_likelihoods(*job)), jobs))}


def log_likelihood(posterior: Posterior, params: Params) -> Array:
    """That of one draw, or NaN if the posterior rules it out."""
    value = likelihood.plain(posterior.dynamics, params, posterior.data)
    return jnp.where(jnp.isfinite(value + posterior.log_prior(params)), value, jnp.nan)


_log_likelihoods = Program(jax.vmap(log_likelihood, (None, 0)))


def draw_series(key: Array, stand_in: Posterior, params: Params) -> tuple[Day, Array, Array]:
    """Days that follow the likelihood of `stand_in`, whether their size is near enough to its own, and their shocks."""
    data, dynamics = stand_in.data, stand_in.dynamics
    path, measures = draw_days(dynamics, params, likelihood.first_state(dynamics, params, data), data.days, key, False)
    y, measures = jax.tree.map(lambda values: jnp.where(data.is_real, values, 0.0), (path.returns, measures))
    size = jnp.sqrt(jnp.square(y).sum() / data.n) / data.scale.sd
    is_usable = (abs(jnp.log(size)) < np.log(WIDEST_FACTOR)) & jnp.isfinite(jnp.array([y, *measures.values()])).all()
    return Day(y, {**data.days.x, **measures}), is_usable, y - path.mean


@Program
def _from_prior(keys: Array, stand_in: Posterior) -> tuple[Params, Day, Array, Array]:
    def one(key: Array) -> tuple[Params, Day, Array, Array]:
        prior_key, series_key = jax.random.split(key)
        params = draw_from_prior(stand_in, prior_key)
        days, is_usable, shocks = draw_series(series_key, stand_in, params)
        return {**params, LOG_LIKELIHOOD: log_likelihood(with_days(stand_in, days), params)}, days, is_usable, shocks

    return jax.vmap(one)(keys)


def _stand_in(model: Model, length: int, regressors: RegressorTable | None, keys: Keys) -> Posterior:
    """The posterior of noise with a standard deviation of 1, or of the size that the priors give if that is far off."""
    index = regressors.index if isinstance(regressors, pd.DataFrame | pd.Series) else pd.RangeIndex(length)
    if len(index) != length:
        raise InputError(f"The regressors have {len(index)} rows. Give one for each of the {length} days.")
    known = as_regressors(regressors, [name for name in model.regressors if name not in model.measures], index)
    noise, size = standard_returns(length), 1.0
    for _ in range(3):
        columns = known | dict.fromkeys(model.measures, size**2 * np.exp(noise[::-1] / 2))
        posterior = model.posterior(size * noise, columns or None)
        if flat := [
            name for key, prior in posterior.given_priors.items() if is_improper(prior) for name in names_of(key)
        ]:
            raise InputError(
                f"The prior of {', '.join(flat)} is improper, so no series can be drawn from it. Calibrate under a "
                "proper one, with model.replace(priors=...)."
            )
        sizes = np.abs(np.asarray(_from_prior(keys(BATCH), posterior)[-1])[:, : length - model.lags])
        early, late = (np.median(half, axis=1) for half in np.array_split(sizes, 2, axis=1))
        settled = late[(late > 0) & (late / WIDEST_FACTOR < early)]  # The others explode.
        if not settled.size or 1 / 3 < np.median(settled) / size < 3:
            break
        size = 1.5 * float(np.median(settled))
    return posterior


def _refuse_start_from_days(stand_in: Posterior, posterior: Posterior, params: Params) -> None:
    if posterior.dynamics.init_ignores_days:
        return
    states = (jax.tree.leaves(posterior.dynamics.init(params, each.data)) for each in (stand_in, posterior))
    if not all(map(np.allclose, *states)):
        raise InputError(
            "This model's first state is made from the returns themselves, so no series can be drawn from it. Let its "
            "init read data.h1 and data.scale, and not data.days."
        )


def _mixtures(
    model: MixtureModel, length: int, count: int, regressors: RegressorTable | None, keys: Keys
) -> PriorSeries[MixturePosterior]:
    stand_in = model.posterior(standard_returns(length), regressors)
    tables = [model.simulate(None, length, seed=int(key[0])) for key in keys(count)]
    truths = pd.DataFrame(
        {
            "n_clusters": table["cluster"].nunique(),
            LOG_LIKELIHOOD: -(np.log(2 * np.pi * table["variance"]) + table["returns"] ** 2 / table["variance"]).sum()
            / 2,
            "h_last": table["variance"].iloc[-1],
            **{f"average_{name}": table[name].mean() for name in NAMES},
        }
        for table in tables
    )
    posteriors = [replace(stand_in, y=table["returns"].to_numpy()) for table in tables]
    return PriorSeries(posteriors, {str(name): column.to_numpy(float) for name, column in truths.items()})
