"""`auto`: the independence sampler where it passes its checks, and NUTS or tempered SMC where it does not."""

import math
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from garchzoo.inference.checks.convergence import MAX_R_HAT, MIN_ESS
from garchzoo.inference.importance_sampling import MAX_PARETO_K
from garchzoo.inference.independence.driver import TargetProposer
from garchzoo.inference.methods.adaptive_imh import MIN_ACCEPTANCE, AdaptiveIMH, run_chains
from garchzoo.inference.methods.nuts import NUTS, LeapfrogBudget, OverBudgetError
from garchzoo.inference.methods.tempered_smc import TemperedSMC
from garchzoo.inference.proposals.survey import QUICK_MOVES, Survey
from garchzoo.inference.sampler import Chains, Sampler
from garchzoo.inference.target import Target, has_several_modes
from garchzoo.runtime.run import Run
from samplers.diagnostics import ess, mcse
from samplers.student_mixture import StudentMixture

EFFORTS = (1, 4, 4, 16)
# A run of this many steps sees rarer corners of the posterior, and can afford a longer adaptation.
LONG_RUN = 50_000
MIN_ESS_SHARE = 0.1
LONG_ENOUGH = 500
# A short run can fail the checks of ESS and R-hat by chance, whatever the proposal. So a second attempt is thinned
# until it has about this many steps.
RETRY_STEPS = 8000
# With so many parameters even a well-fitted proposal is often refused, and more steps gain more than more adaptation.
# These are then the effort and the least thinning of each attempt.
MANY_PARAMETERS = 10
ATTEMPTS_FOR_MANY = ((1, 1), (1, 4), (4, 6), (16, 12))

# Signs that the proposal is thin somewhere. They are worth another attempt, but not a change to NUTS.
SUSPECT_PARETO_K = 0.5
SUSPECT_STAY = 60
COMPARABLE_ESS = 50

# With several modes: each attempt's moves in the survey that checks it, its pilot runs and its thinning, and the share
# of the posterior that the chains may miss. A quick survey finds the modes, but can give a minor one too much weight.
ATTEMPTS_ACROSS_MODES = ((QUICK_MOVES, 3, 12), (15, 1, 24), (15, 1, 64))
MOST_MISSED = 0.01
# SMC's default number of moves can leave a mean nearly a tenth of a standard deviation from that of a longer run.
THOROUGH_MOVES = 48

# The budget of each NUTS chain, in leapfrog steps. The reserve pays for the long trajectories of early warm-up.
NUTS_RESERVE = 200_000
NUTS_PER_TRANSITION = 128


@dataclass(frozen=True)
class Auto(Sampler[Target]):
    """The default sampler.

    It runs `adaptive-imh`. If that fails a check, it adapts further and runs it again. If it still fails, it runs NUTS
    with a limit on the work. In a model with regimes, tempered SMC first looks for all the modes, and the chains must
    cover those. There SMC is the last resort, as NUTS would stay in one.

    The checks are of the importance weights, the acceptance, R-hat and the ESS. A short run can fail them by chance, so
    a retry takes at least 8,000 steps and is thinned. With ten parameters or more, retries take 4, 6 and 12 steps for
    each draw, as even a good proposal is then often refused. Each chain of NUTS may take 200,000 leapfrog steps, and
    128 more for each transition. If those run out, the fit holds the rejected draws, with a warning.

    Examples:
        >>> gz.fit(y, "gjr-t", gz.Auto(), progress=False).sampler
        'adaptive-imh'
    """

    name: ClassVar[str] = "auto"

    def fills_gpu(self, chains: int, steps: int) -> bool:
        return AdaptiveIMH().fills_gpu(chains, steps)

    def sample(self, posterior: Target, run: Run) -> Chains:
        return self.sample_from(posterior, None, run)

    def sample_from(self, posterior: Target, proposal: StudentMixture | None, run: Run) -> Chains:
        """Draw from `posterior` as `run` asks, starting the adaptation from `proposal` unless that is None."""
        if has_several_modes(posterior):
            return _across_modes(posterior, run)
        steps = run.chains * run.draws * run.thin
        attempts, notes = _attempts(len(posterior.names), steps), []
        for attempt, (effort, spacing) in enumerate(attempts, start=1):
            spacing *= 1 if attempt == 1 else math.ceil(RETRY_STEPS / steps)
            chains, proposal = run_chains(posterior, run, proposal, effort, spacing)
            is_last = attempt == len(attempts)
            failure = _failure(chains) or (None if is_last else _sign_of_thin_tails(chains))
            if failure is None:
                break
            remedy = "fell back to NUTS" if is_last else "adapted further"
            notes.append(f"adaptive-imh failed a check ({failure}), so auto {remedy}.")
        else:
            chains = _fall_back(chains, posterior, run)
        chains.notes[:0] = notes
        return chains


def efforts_for(steps: int) -> tuple[int, ...]:
    """The effort of the adaptation in each attempt at a run of so many `steps`."""
    return EFFORTS[1:] if steps >= LONG_RUN else EFFORTS


def _attempts(parameters: int, steps: int) -> Sequence[tuple[int, int]]:
    """The effort and the thinning of each attempt."""
    if parameters >= MANY_PARAMETERS and steps < LONG_RUN:
        return ATTEMPTS_FOR_MANY
    return [(effort, 1) for effort in efforts_for(steps)]


def _across_modes(target: Target, run: Run) -> Chains:
    """Independence chains that reach all that a survey by SMC finds, or else a full run of SMC."""
    notes, survey = [], Survey.of(target, run)
    proposal = survey.proposal()
    for attempt, (moves, pilots, spacing) in enumerate(ATTEMPTS_ACROSS_MODES, start=1):
        proposal = proposal or TargetProposer(target, run).adapt()
        proposal = survey.refined(target, proposal, run, [spacing >> n for n in reversed(range(pilots))])
        spacing *= math.ceil(RETRY_STEPS / (run.chains * run.draws * run.thin)) if attempt > 1 else 1
        chains, _ = run_chains(target, run, proposal, 0, spacing)
        survey = Survey.of(target, run, moves)  # The proposal has not been fitted to this one.
        chains.info["share_missed"] = missed = survey.share_missed(target, proposal, run)
        failure = f"it misses {missed:.0%} of what SMC finds" if missed > MOST_MISSED else _failure(chains)
        if failure is None:
            break
        remedy = "fell back to tempered SMC" if attempt == len(ATTEMPTS_ACROSS_MODES) else "adapted further"
        notes.append(f"adaptive-imh failed a check ({failure}), so auto {remedy}.")
    else:
        with run.on_host():
            chains = _smc_instead(chains, target, run)
    chains.notes[:0] = notes
    return chains


def _smc_instead(rejected: Chains, target: Target, run: Run) -> Chains:
    """SMC's chains, from a longer run if its first means differ from those of the rejected ones."""
    chains = TemperedSMC().sample(target, run)
    if _disagreement(rejected, chains, "SMC"):
        chains = TemperedSMC(moves=THOROUGH_MOVES).sample(target, run)
        chains.notes.append(f"The two samplers' means differed, so auto ran SMC again with {THOROUGH_MOVES} moves.")
        chains.warnings += _disagreement(rejected, chains, "SMC")
    return chains


def _fall_back(rejected: Chains, target: Target, run: Run) -> Chains:
    """NUTS's chains or, if it runs out of its budget, the rejected ones with a warning."""
    nuts, budget = NUTS(target_acceptance=0.95), LeapfrogBudget(NUTS_RESERVE, NUTS_PER_TRANSITION)
    try:
        with nullcontext() if nuts.fills_gpu(run.chains, run.chains * run.draws) else run.on_host():
            chains = nuts.sample(target, run, budget)
    except OverBudgetError:
        rejected.warnings.insert(
            0,
            f"Do not rely on these draws. They are adaptive-imh's, which failed its checks, because the fallback to "
            f"NUTS ran out of its budget after {budget.spent:,} leapfrog steps. Check the series for ties and "
            'outliers, or try a simpler model or tighter priors. sampler="nuts" (--sampler nuts) has no budget, and '
            "may take very long.",
        )
        return rejected
    chains.warnings += _disagreement(rejected, chains, "NUTS")
    return chains


def _failure(chains: Chains) -> str | None:
    """Describe the first check that the chains fail, apart from those that only more draws could mend."""
    if chains.info["pareto_k"] > MAX_PARETO_K:
        return f"Pareto k {chains.info['pareto_k']:.2f}"
    if chains.warnings or chains.info["acceptance"] < MIN_ACCEPTANCE:
        return f"acceptance {chains.info['acceptance']:.0%}"
    if chains.shape[1] < LONG_ENOUGH:
        return None
    total = math.prod(chains.shape)
    for name, row in chains.convergence.items():
        least = min(row.ess_bulk, row.ess_tail)
        if not least >= max(MIN_ESS_SHARE * total, min(MIN_ESS, total / 4)):
            return f"ESS {least:.0f} for {name}"
        if not row.r_hat < MAX_R_HAT:
            return f"R-hat {row.r_hat:.3f} for {name}"
    return None


def _sign_of_thin_tails(chains: Chains) -> str | None:
    """Describe a milder sign that the proposal is too thin somewhere, if there is one."""
    if chains.info["pareto_k"] > SUSPECT_PARETO_K:
        return f"Pareto k {chains.info['pareto_k']:.2f}"
    draws = next(iter(chains.draws.values())).ravel()
    stay = np.diff(np.flatnonzero(np.diff(draws, prepend=np.nan, append=np.nan))).max()
    return f"a chain stayed put for {stay} draws" if stay > max(SUSPECT_STAY, draws.size / 500) else None


def _disagreement(independent: Chains, last_resort: Chains, sampler: str = "NUTS") -> list[str]:
    """Warn if the two samplers' means differ.

    NUTS seldom leaves a mode, and its own checks cannot show that. Even a poor independence chain can find another.
    """
    apart = []
    for name, ours in last_resort.draws.items():
        theirs = independent.draws[name]
        if ess(theirs) > COMPARABLE_ESS and np.ptp(theirs) > 0:
            gap, error = abs(ours.mean() - theirs.mean()), np.hypot(mcse(ours), mcse(theirs))
            apart += [name] * bool(gap > max(4 * error, 0.1 * ours.std()))
    if not apart:
        return []
    return [
        f"{sampler} and the independence sampler disagree on {', '.join(apart)}, so the posterior may have a mode that "
        f"{sampler} misses. Compare with sampler=gz.AdaptiveIMH(effort=16), and check the series for outliers."
    ]
