"""`laplace-imh`: the independence chain of Bauwens and Lubrano (1998, section 4.2)."""

from dataclasses import dataclass
from typing import ClassVar

from garchzoo.inference import vectors
from garchzoo.inference.base import Chains
from garchzoo.inference.importance_function import FromTheMode
from garchzoo.inference.independence import chain_length, chains_through
from garchzoo.inference.run import Run
from garchzoo.models.posterior import Posterior


@dataclass(frozen=True)
class LaplaceIMH(FromTheMode):
    """Independence Metropolis-Hastings from a Student-t at the mode, with the Hessian's covariance.

    `df`, `inflation` and `first_round` shape the proposal as they do for `Importance`.
    """

    name: ClassVar[str] = "laplace-imh"

    def sample(self, posterior: Posterior, run: Run) -> Chains:
        batch, info, notes = self.draw(posterior, chain_length(run), run)
        params = vectors.named(posterior, batch.positions)
        chains = chains_through(self.name, params, batch.log_weights, info["pareto_k"], run)
        chains.info |= info
        chains.notes += notes
        return chains
