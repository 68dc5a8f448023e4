"""Sample in single precision where that is accurate, and check afterwards that it was."""

import jax
import numpy as np

from garchzoo.exceptions import InputError, Option
from garchzoo.inference.sampler import Chains, Sampler, thinned
from garchzoo.models.parts import Scale
from garchzoo.models.posterior import Posterior
from garchzoo.runtime import Program
from garchzoo.runtime.run import Run

SINGLE_SAMPLERS = ("auto", "adaptive-imh", "nuts", "griddy", "kernel")
CHECKED_DRAWS = 256
LARGEST_NOISE = 0.05

_log_joints = Program(jax.vmap(Posterior.fast_log_joint, (None, 0)))


def sample_in(precision: str, sampler: Sampler, posterior: Posterior, run: Run) -> Chains:
    """Run the sampler in this `precision`, and warn if single precision was too coarse. The draws are float64."""
    if precision == "float64":
        return sampler.sample(posterior, run)
    refuse_single_precision(sampler, posterior.data.scale)
    with jax.enable_x64(False):
        chains = sampler.sample(posterior, run)
        some = thinned(chains.draws, CHECKED_DRAWS)
        single = np.asarray(_log_joints(posterior, some))
    chains.draws.update({name: values.astype(np.float64) for name, values in chains.draws.items()})
    errors = single - np.asarray(_log_joints(posterior, {name: row.astype(np.float64) for name, row in some.items()}))
    # An error that is the same at every draw leaves the posterior alone, so only its spread counts.
    finite = np.isfinite(errors)
    noise = chains.info["float32_noise"] = float(errors[finite].std()) if finite.mean() > 0.99 else np.inf
    if noise > LARGEST_NOISE:
        chains.warnings.append(
            f"Single precision moves the log density by about {noise:.2g}, above {LARGEST_NOISE}, which can distort "
            'the posterior. Use precision="float64" (--precision float64).'
        )
    return chains


def refuse_single_precision(sampler: Sampler, scale: Scale | None = None) -> None:
    """Raise an InputError unless this sampler is accurate in single precision, on returns of this `scale`."""
    if sampler.name not in SINGLE_SAMPLERS:
        cause = f"only {', '.join(SINGLE_SAMPLERS)} are accurate in it, and not {sampler.name}"
    elif scale is None:
        cause = "this model is sampled in double precision only"
    elif not 1e-8 < float(scale.sd) < 1e8:
        cause = f"the square of a standard deviation of {scale.sd:.2g} is near the edge of its range"
    elif abs(float(scale.mean)) > 100 * float(scale.sd):
        cause = "the returns' mean is over 100 standard deviations from zero, so their variation would be rounded away"
    else:
        return
    raise InputError(f"Single precision cannot serve here: {cause}. Use ", Option("precision", "float64"), ".")
