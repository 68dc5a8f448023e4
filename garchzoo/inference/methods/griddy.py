"""`griddy`: the Griddy-Gibbs sampler of Bauwens and Lubrano (1998) and of Ausin and Galeano (2005)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np

from garchzoo.exceptions import InputError, unknown_name, whole_number
from garchzoo.inference.markov import MarkovChains
from garchzoo.inference.methods.griddy_sweep import KERNEL, GridContext, Totals, Whitening, standardise
from garchzoo.inference.proposals.parameter_space import BATCH
from garchzoo.inference.proposals.starts import pilot, without_outliers
from garchzoo.inference.sampler import Chains, Sampler
from garchzoo.inference.target import by_name
from garchzoo.models.posterior import Posterior
from garchzoo.runtime import Program
from garchzoo.runtime.arrays import Array, Scalar
from garchzoo.runtime.run import Run
from samplers import grid

# A grid that makes up a tenth of a conditional's variance widens the posterior by about 5%.
MAX_GRID_SHARE = 0.1
MAX_END_HEIGHT = 0.01


@dataclass(frozen=True)
class Griddy(Sampler[Posterior]):
    """Griddy-Gibbs, with Rao-Blackwellised marginal densities and moments in `fit.info`.

    By default the grids are placed during warm-up, a Metropolis correction makes the chain exact, and each sweep
    over the parameters is followed by one over whitened directions.

    Under `gz.NormalMixture` errors a sweep begins by drawing each day's component. In the published scheme a grid point
    that the model rules out has no density, and such a draw is rejected. The fit then warns if the spacing makes up
    over 10% of a conditional variance, or if a bound cuts a density off above 1% of its peak.

    `fit.info` has "grid_<name>" and "density_<name>", which `fit.marginal` gives too; "conditioned_mean_<name>" and
    "conditioned_sd_<name>", from averaged conditional moments; "wide_probability"; and "acceptance" and
    "acceptance_whitened", of the two sweeps. `fit.stats` has each kept sweep's "conditional_mean_<name>".

    Args:
        points: The size of each grid.
        published: Run the papers' scheme, with fixed, even grids and no correction. It has the grids' error.
        bounds: For the published scheme, (low, high) by parameter. The default is the support of its prior,
            so a parameter whose prior is unbounded needs them.
        warmup: Sweeps of each chain that are discarded.

    Examples:
        >>> gz.Griddy(published=True, bounds={"nu": (2, 30)})
        Griddy(points=40, published=True, bounds={'nu': (2.0, 30.0)}, warmup=200)
    """

    name: ClassVar[str] = "griddy"
    points: int = 40
    published: bool = False
    bounds: Mapping[str, tuple[float, float]] | None = None
    warmup: int = 200

    def __post_init__(self) -> None:
        whole_number("points", self.points, 3)
        whole_number("warmup", self.warmup, 1)
        if not isinstance(self.published, bool):
            raise InputError(f"published must be True or False, not {self.published!r}.")
        if self.bounds is not None:
            if not self.published:
                raise InputError("Only the published scheme has fixed bounds. Add published=True, or leave them out.")
            object.__setattr__(self, "bounds", _checked(self.bounds))

    def sample(self, posterior: Posterior, run: Run) -> Chains:
        rough = pilot(posterior, run)
        _, low, high = _survey(posterior, rough, run)
        if self.published:
            first, last = self._box(posterior.names, low, high)
            context = GridContext(posterior, grid.evenly(first, last, self.points), None)
        else:
            context = placed(posterior, rough, self.points, run)
        early, _ = MarkovChains(KERNEL, context, rough[run.leaders], run).advance("griddy warm-up", self.warmup)
        if self.published:
            _check_inside(posterior, context.nodes, early[:, -1])
        else:
            context = placed(posterior, np.vstack([rough, *early]), self.points, run)

        markov = MarkovChains(KERNEL, context, early[:, -1], run)
        draws, conditional_means = markov.advance("griddy", run.draws, run.thin)
        totals = markov.states.totals
        means = jax.tree.map(lambda sums: sums.sum(0) / np.sum(totals.sweeps), totals)
        stats = {f"conditional_mean_{name}": row for name, row in by_name(posterior, conditional_means).items()}
        info = _conditioned(context, means)
        chains = Chains(self.name, by_name(posterior, draws), stats, info=info, superchains=run.superchains)
        if self.published:
            chains.warnings += _coarse_grids(context, means) + _cut_tails(context, means, low, high)
            chains.notes.append("The published Griddy-Gibbs scheme has no correction, so it has the grids' error.")
        return chains

    def _box(self, names: tuple[str, ...], low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """The lower and the upper bounds: those given, as far as the priors allow."""
        box = dict(zip(names, zip(low, high, strict=True), strict=True))
        for name, ends in (self.bounds or {}).items():
            if name not in box:
                raise unknown_name("parameter in bounds,", name, names)
            start, end = box[name]
            box[name] = max(start, ends[0]), min(end, ends[1])
            if not box[name][0] < box[name][1]:
                raise InputError(f"The bounds for {name} must overlap the range of its prior, ({start:g}, {end:g}).")
        if unbounded := [name for name, ends in box.items() if not np.isfinite(ends).all()]:
            raise InputError(
                f"The published scheme needs bounds for {', '.join(unbounded)}, whose priors have none. "
                f'Give them as in gz.Griddy(published=True, bounds={{"{unbounded[0]}": (low, high)}}).'
            )
        return np.transpose(list(box.values()))


def _checked(bounds: Mapping[str, tuple[float, float]]) -> dict[str, tuple[float, float]]:
    try:
        pairs = {name: (float(low), float(high)) for name, (low, high) in bounds.items()}
    except (AttributeError, TypeError, ValueError):
        pairs = None
    if pairs is None or not all(-np.inf < low < high < np.inf for low, high in pairs.values()):
        raise InputError(f'bounds must hold finite (low, high) pairs, as in {{"nu": (2, 30)}}, not {bounds!r}.')
    return pairs


@Program
def _standard_and_support(posterior: Posterior, draws: Array) -> tuple[Array, Array]:
    def one(vector: Array) -> tuple[Array, Array]:
        params, ends = by_name(posterior, vector), []
        for parameter in posterior.dynamics.parameters:
            low, high, *_ = posterior.prior_interval(parameter, params).within(*parameter.bounds(params))
            ends.append([-jnp.inf if low is None else low, jnp.inf if high is None else high])
        return standardise(posterior, vector), jnp.array(ends)

    return jax.vmap(one)(draws)


def _survey(posterior: Posterior, draws: np.ndarray, run: Run) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The standardised draws, and the lowest and highest values that the priors allow at any of them."""
    pieces = np.resize(draws, (-(-len(draws) // BATCH), BATCH, draws.shape[1]))
    results = run.map(_standard_and_support, [(posterior, piece) for piece in pieces])
    standard, ends = map(np.concatenate, zip(*results, strict=True))
    return standard[: len(draws)], ends[..., 0].min(0), ends[..., 1].max(0)


def placed(posterior: Posterior, draws: np.ndarray, points: int, run: Run) -> GridContext:
    """Grids and whitened directions that suit some (count, dimension) draws."""
    standard, low, high = _survey(posterior, draws, run)
    body = without_outliers(standard)
    centre, sd = body.mean(0), body.std(0)
    values, axes = np.linalg.eigh(np.atleast_2d(np.corrcoef(body.T)))
    root = sd[:, None] * (axes * np.sqrt(np.maximum(values, 1e-12))) @ axes.T
    inverse = np.linalg.inv(root)
    whitening = Whitening(centre, root, inverse, grid.place((standard - centre) @ inverse.T, points))
    return GridContext(posterior, grid.place(draws, points, low, high), whitening)


def _check_inside(posterior: Posterior, nodes: Array, reached: np.ndarray) -> None:
    outside = ((reached < nodes[:, 0]) | (reached > nodes[:, -1])).any(0)
    if outside.any():
        names = ", ".join(np.array(posterior.names)[outside])
        raise InputError(f"The chains found no value that the model allows inside the bounds for {names}. Widen them.")


def _conditioned(context: GridContext, means: Totals) -> dict[str, Scalar]:
    axes = means.axes
    info: dict[str, Scalar] = {"acceptance": float(axes.is_accepted.mean())}
    for index, name in enumerate(context.posterior.names):
        info[f"grid_{name}"] = context.nodes[index]
        info[f"density_{name}"] = axes.density[index]
        info[f"conditioned_mean_{name}"] = float(axes.mean[index])
        info[f"conditioned_sd_{name}"] = float(np.sqrt(max(axes.square[index] - axes.mean[index] ** 2, 0.0)))
    if means.whitened_accepted is not None:
        info["acceptance_whitened"] = float(means.whitened_accepted.mean())
    if means.wide_probability is not None:
        info["wide_probability"] = means.wide_probability[: int(context.posterior.data.n)]
    return info


def _coarse_grids(context: GridContext, means: Totals) -> list[str]:
    """Warn of grids that widen the posterior.

    The scheme spreads each node's mass evenly over the cells on both sides, which adds a variance of spacing^2 / 3.
    """
    shares = (context.nodes[:, 1] - context.nodes[:, 0]) ** 2 / 3 / means.axes.variance
    coarse = [name for name, share in zip(context.posterior.names, shares, strict=True) if share > MAX_GRID_SHARE]
    if not coarse:
        return []
    return [
        f"The grid is too coarse for {', '.join(coarse)}: its spacing makes up as much as "
        f"{min(shares.max(), 1):.0%} of a conditional's variance, so the posterior is distorted and too wide. "
        "Use more points, narrower bounds, or the default gz.Griddy()."
    ]


def _cut_tails(context: GridContext, means: Totals, low: np.ndarray, high: np.ndarray) -> list[str]:
    warnings = []
    for index, name in enumerate(context.posterior.names):
        nodes, density = context.nodes[index], means.axes.density[index]
        for side, end, limit in (("lower", 0, low[index]), ("upper", -1, high[index])):
            height = density[end] / density.max()
            if height > MAX_END_HEIGHT and abs(nodes[end] - limit) > 1e-9 * np.ptp(nodes):
                warnings.append(
                    f"The grid cuts off the {side} tail of {name}: at {nodes[end]:.4g} the density is still "
                    f"{height:.0%} of its peak. Widen its bounds, or use the default gz.Griddy()."
                )
    return warnings
