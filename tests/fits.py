"""Fits that several test files share."""

import functools
import os
import subprocess
import sys
from pathlib import Path

import jax
import numpy as np
import pandas as pd

import garchzoo as gz
from garchzoo.inference.sample import Settings

ROOT = Path(__file__).parents[1]


@functools.cache
def sp500_fit(model="gjr-t"):
    """Tests must leave it as it is."""
    return gz.fit(gz.datasets.load("sp500"), model, progress=False)


def fit_with_draws(y, model, regressors=None, count=8, **params):
    """A fit whose draws are given: numbers, or arrays of `count` values."""
    model = gz.get_model(model)
    draws = {name: np.broadcast_to(np.asarray(params[name], float), (1, count)).copy() for name in model.parameters}
    return gz.Fit(
        pd.Series(y, dtype=float), regressors, model, Settings(gz.Auto(), 1, count, 0), gz.Chains("given", draws)
    )


def python(code, *arguments, environment=None, wait=True, **options):
    """Run code in a new process that shares the tests' compilation cache."""
    cache = {
        "JAX_COMPILATION_CACHE_DIR": jax.config.jax_compilation_cache_dir,
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
    }
    command = [sys.executable, "-c", code, *map(str, arguments)]
    options = {"env": {**os.environ, **cache, **(environment or {})}, "text": True, **options}
    if not wait:
        return subprocess.Popen(command, **options)
    return subprocess.run(command, capture_output=True, check=False, timeout=900, **options)


class Compilations:
    """Counts the programs that JAX lowers inside a `with` block."""

    def __enter__(self):
        self.count = 0
        jax.monitoring.register_event_duration_secs_listener(self._hear)
        return self

    def _hear(self, event, seconds, **_):
        self.count += event.endswith("jaxpr_to_mlir_module_duration")

    def __exit__(self, *_):
        jax.monitoring.unregister_event_duration_listener(self._hear)
