"""A fingerprint of a run, by which a checkpoint knows the call that it belongs to."""

import hashlib
import json
import re
from typing import Any

import jax
import numpy as np

from garchzoo.inference.sample import Settings
from garchzoo.models.posterior import Posterior
from garchzoo.runtime import CORES
from garchzoo.storage.description import describe, describe_fields
from garchzoo.storage.netcdf import describe_sampler


def fingerprint(model: Any, posterior: Any, settings: Settings) -> str:
    """The cores and devices count too, as they decide how the work is split into calls."""
    described = [describe(model), describe_fields(settings), describe_sampler(settings.sampler)]
    digest = hashlib.sha256(json.dumps([*described, CORES, jax.device_count()]).encode())
    arrays = jax.tree.leaves(posterior) if isinstance(posterior, Posterior) else [posterior.y]
    if isinstance(posterior, Posterior):  # a user's constraint or part is known by what it computes
        traced = jax.make_jaxpr(Posterior.log_density)(posterior, np.zeros(len(posterior.names)))
        digest.update(re.sub(r"0x[0-9a-f]+", "", str(traced)).encode())
        arrays += traced.consts
    for values in arrays:
        digest.update(np.asarray(values).tobytes())
    return digest.hexdigest()
