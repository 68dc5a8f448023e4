"""`laplace-imh`: the independence chain of Bauwens and Lubrano (1998, section 4.2)."""

from dataclasses import dataclass
from typing import ClassVar

from garchzoo.inference import vectors
from garchzoo.inference.base import Chains
from garchzoo.inference.importance_function import FromTheMode
from garchzoo.inference.independence import BURN_IN, Offers, chains_through, chunks
from garchzoo.inference.run import Run
from garchzoo.inference.tails import with_tail_check
from garchzoo.models.posterior import Posterior


@dataclass(frozen=True)
class LaplaceIMH(FromTheMode):
    """Independence Metropolis-Hastings from a Student-t at the mode, with the Hessian's covariance.

    `df`, `inflation` and `first_round` shape the proposal as they do for `Importance`.
    """

    name: ClassVar[str] = "laplace-imh"

    def sample(self, posterior: Posterior, run: Run) -> Chains:
        function, (count, length) = self.calibrated(posterior, run), chunks(run, BURN_IN + run.draws * run.thin)

        def offers() -> Offers:
            batch = function.draw(run.chains, length)
            return Offers(vectors.named(posterior, batch.positions), batch.log_weights, function.info()["pareto_k"])

        chains = chains_through(self.name, (offers() for _ in range(count)), run)
        chains.info |= function.info()
        chains.notes += function.notes
        return with_tail_check(chains, posterior, run)
