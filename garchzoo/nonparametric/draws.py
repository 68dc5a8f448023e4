"""Turn the records of a run into `Chains`, with their notes and warnings."""

import numpy as np

from garchzoo.inference.sampler import Chains
from garchzoo.nonparametric.atoms import NAMES
from garchzoo.nonparametric.chains import PartitionChains, SegmentDraws
from garchzoo.nonparametric.model import IMPROPER_ZEROS, MixturePosterior
from garchzoo.nonparametric.urn import Particles, count_labels
from garchzoo.runtime.arrays import Array
from samplers.mixture import Partition


def partition_chains(
    name: str, posterior: MixturePosterior, position: Partition, log_likelihood: Array, h_last: Array, chains: int
) -> Chains:
    """Build `Chains` from rows of draws, chain after chain. Clusters are numbered by size, and unused atoms are 0."""
    counts = count_labels(position.labels, position.atoms.shape[1])
    atoms = np.where(counts[..., None] > 0, posterior.base.floored(position.atoms), 0.0)
    shares = counts / len(posterior.y)
    figures = {
        "n_clusters": np.count_nonzero(counts, axis=1).astype(float),
        "log_likelihood": log_likelihood,
        "h_last": h_last,
        **{f"average_{part}": (shares * atoms[..., column]).sum(1) for column, part in enumerate(NAMES)},
    }
    draws, stats, latent = (
        {key: np.asarray(values).reshape(chains, -1, *values.shape[1:]) for key, values in table.items()}
        for table in (figures, {"largest_share": shares[:, 0]}, {"labels": position.labels, "atoms": atoms})
    )
    at_floor = float((shares * (atoms[..., 0] <= posterior.base.floor)).sum(1).mean())
    return Chains(
        name, draws, stats, latent, {"omega_floor": float(posterior.base.floor)}, _warnings(posterior, at_floor)
    )


def flat_draws(chains: Chains) -> tuple[np.ndarray, np.ndarray]:
    """(draw, day) labels and (draw, cluster, 3) atoms, chain after chain."""
    labels, atoms = chains.latent["labels"], chains.latent["atoms"]
    return labels.reshape(-1, labels.shape[-1]), atoms.reshape(-1, *atoms.shape[-2:])


def as_chains(name: str, record: SegmentDraws, markov: PartitionChains) -> Chains:
    """Build `Chains` from a sampler's records, with the statistics and notes of its run."""
    info = record.info
    chains = partition_chains(
        name, markov.posterior, record.position, record.log_likelihood, record.h_last, markov.run.chains
    )
    chains.stats["moved"] = np.asarray(info.moved).reshape(chains.shape)
    chains.info |= {
        "slots": markov.slots,
        "repeated_segments": markov.repeats,
        "held": float(info.held.mean()),
        "atom_acceptance": float(info.atom_acceptance.mean()),
        "split_merge_acceptance": float(info.split_merge_acceptance.mean()),
    }
    chains.notes += _notes(chains.info, int(chains.draws["n_clusters"].max()))
    return chains


def _warnings(posterior: MixturePosterior, at_floor: float) -> list[str]:
    zeros, floor = np.count_nonzero(posterior.y == 0), float(posterior.base.floor)
    if zeros < IMPROPER_ZEROS and not at_floor:
        return []
    return [
        f"The series has {zeros} returns of exactly zero, on which a cluster's variance can collapse and leave the "
        f"posterior improper. So omega is kept at {floor:.3g} or above, and on average {at_floor:.1%} of the days "
        "were at that floor. Drop the days without trading, or give omega a law that stays away from 0."
    ]


def _notes(facts: dict[str, float], clusters: int) -> list[str]:
    notes = [f"Nothing was truncated: the draws have up to {clusters} clusters, in {facts['slots']} slots."]
    if facts["repeated_segments"]:
        notes.append(
            f"The slots ran out in {facts['repeated_segments']} of the segments, each of which was discarded and "
            "run again with twice as many."
        )
    if facts["held"] >= 0.0005:
        notes.append(
            f"A sweep moves days among the first {facts['slots'] // 2} sticks. On average {facts['held']:.1%} of the "
            "days lay beyond and waited for a later sweep, which leaves the posterior exact."
        )
    if facts["omega_floor"]:
        notes.append(f"As some returns are exactly zero, an omega below {facts['omega_floor']:.3g} counts as that.")
    return notes


def last_particles(posterior: MixturePosterior, chains: Chains) -> Particles:
    """Each draw's clusters and variance on the last day of the sample."""
    labels, atoms = flat_draws(chains)
    counts, square = count_labels(labels, atoms.shape[1]), np.full(len(labels), posterior.y[-1] ** 2)
    return Particles(counts, np.where(counts[..., None] > 0, atoms, 1.0), chains.draws["h_last"].ravel(), square)
