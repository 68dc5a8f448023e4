"""A fingerprint of a run, by which a checkpoint knows the call that it belongs to."""

import hashlib
import json
import re

import jax
import numpy as np

from garchzoo.inference.methods.kernel import Kernel
from garchzoo.inference.sample import Settings
from garchzoo.models.model import Model
from garchzoo.models.posterior import Posterior
from garchzoo.nonparametric.model import MixtureModel, MixturePosterior
from garchzoo.runtime import CORES
from garchzoo.storage.description import describe
from garchzoo.storage.settings import describe_settings


def fingerprint(model: Model | MixtureModel, posterior: Posterior | MixturePosterior, settings: Settings) -> str:
    """Hash the model, the data and the settings. The cores and devices count too, as they decide how work is split."""
    described = [describe(model), describe_settings(settings), CORES, jax.device_count()]
    digest = hashlib.sha256(json.dumps(described).encode())
    if isinstance(posterior, Posterior):  # a user's constraint, part or kernel is known by what it computes
        traces = [jax.make_jaxpr(Posterior.log_density)(posterior, np.zeros(len(posterior.names)))]
        traces += [settings.sampler.traced(posterior)] if isinstance(settings.sampler, Kernel) else []
        digest.update(re.sub(r"0x[0-9a-f]+", "", "".join(map(str, traces))).encode())
        arrays = [*jax.tree.leaves(posterior), *(values for traced in traces for values in traced.consts)]
    else:
        arrays = [posterior.y]
    for values in arrays:
        digest.update(np.asarray(values).tobytes())
    return digest.hexdigest()
