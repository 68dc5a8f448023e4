"""General samplers at their best: a dense mass matrix, a short warm-up, one compilation and a chain on every core.

Each takes a model's name, the returns and the draws for each chain, compiles, and gives a function from a seed to
(chain, draw, parameter) draws.
"""

import importlib.util
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from jax.flatten_util import ravel_pytree
from numpyro.infer import init_to_value
from numpyro.infer.hmc import hmc
from numpyro.infer.util import initialize_model

from benchmarks.peer_models import MODELS
from garchzoo.runtime import CORES, parallel_map

WARMUP = 500
Peer = Callable[[int], np.ndarray]


def _target(model: str, y: np.ndarray) -> tuple[Any, Any]:
    """The negative log density of a flat position, and a start near the posterior."""
    numpyro.enable_validation(False)
    weights = jnp.array([0.02, 0.08, 0.85, 0.05] if model == "gjr-t" else [0.1, 0.8, 0.1])
    start = {
        "mu": 0.05,
        "omega": 0.05,
        "alpha": 0.1,
        "beta": 0.8,
        "nu": 5.0,
        "rho": 0.9,
        "lam": 0.2,
        "weights": weights,
        "levels": jnp.array([0.5, 1.2]),
        "shares": jnp.array([[0.1, 0.5, 0.4], [0.1, 0.85, 0.05]]),
        "tails": jnp.array([4.0, 15.0]),
        "stays": jnp.array([5.0, 5.0]),
    }
    found = initialize_model(
        jax.random.key(0), MODELS[model], model_args=(y,), init_strategy=init_to_value(values=start)
    )
    position, unravel = ravel_pytree(found.param_info.z)
    return lambda flat: found.potential_fn(unravel(flat)), position


def _on_every_core(chain: Callable[[Any], Any]) -> Peer:
    compiled = jax.jit(chain).lower(jax.random.key(0)).compile()
    return lambda seed: np.stack(
        parallel_map(lambda key: np.asarray(compiled(key)), jax.random.split(jax.random.key(seed), CORES))
    )


def numpyro_nuts(model: str, y: np.ndarray, draws: int) -> Peer:
    potential, position = _target(model, y)

    def chain(key: Any) -> Any:
        init, step = hmc(potential, algo="NUTS")
        state = init(
            position,
            WARMUP,
            step_size=0.1,
            dense_mass=True,
            regularize_mass_matrix=False,
            trajectory_length=None,
            rng_key=key,
        )
        return jax.lax.scan(lambda state, _: ((moved := step(state)), moved.z), state, length=WARMUP + draws)[1][
            WARMUP:
        ]

    return _on_every_core(chain)


def blackjax_nuts(model: str, y: np.ndarray, draws: int) -> Peer:
    import blackjax

    potential, position = _target(model, y)

    def chain(key: Any) -> Any:
        keys = jax.random.split(key, draws + 1)
        adaptation = blackjax.window_adaptation(blackjax.nuts, lambda x: -potential(x), is_mass_matrix_diagonal=False)
        (state, tuned), _ = adaptation.run(keys[0], position, WARMUP)
        step = blackjax.nuts(lambda x: -potential(x), **tuned).step
        return jax.lax.scan(lambda state, key: ((moved := step(key, state)[0]), moved.position), state, keys[1:])[1]

    return _on_every_core(chain)


PEERS = {"NumPyro NUTS": numpyro_nuts, "BlackJAX NUTS": blackjax_nuts}
if importlib.util.find_spec("nutpie") and importlib.util.find_spec("pymc"):
    from benchmarks.pymc_peer import nutpie_nuts

    PEERS["PyMC with nutpie"] = nutpie_nuts
