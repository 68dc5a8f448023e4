"""What a cross-check compares: samplers that are yet to run, fits, and plain draws."""

import itertools
from collections.abc import Iterable, Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from garchzoo.catalog import family_of, get_sampler
from garchzoo.data.observations import Observations
from garchzoo.evaluation.sampler_checks.differences import THEORY
from garchzoo.exceptions import InputError
from garchzoo.families.all_fixed import AllFixedFamily
from garchzoo.inference.checks.convergence import convergence_warnings
from garchzoo.inference.checks.support import check_support, checked_draws
from garchzoo.inference.sampler import Chains, Sampler, thinned
from garchzoo.models.model import Model
from garchzoo.models.posterior import Posterior
from garchzoo.nonparametric.model import MixtureModel
from garchzoo.results import Fit
from garchzoo.runtime import Program
from garchzoo.storage.description import describe

Source: TypeAlias = str | Sampler | Fit | Chains | Mapping[str, ArrayLike]
Sources: TypeAlias = Iterable[Source] | Mapping[str, Source]

_log_joint = Program(Posterior.log_joint, scalar=True)


def labelled(
    sources: Sources | None, model: Model | MixtureModel, observed: Observations
) -> dict[str, Sampler | Fit | Chains]:
    """The sources by label, once each is known to suit the model. Those in a list that share a name are numbered."""
    if sources is None:
        sources = family_of(model).reference_samplers
    listed = list(sources) if isinstance(sources, Iterable) and not isinstance(sources, str) else []
    if len(listed) < 2 or (isinstance(sources, Mapping) and set(sources) >= {*model.parameters} > set()):
        raise InputError(
            'samplers must list two or more, as in ["griddy", "nuts"], or label them, as in {"mine": draws, "nuts": '
            f'"nuts"}}, and is {sources if len(listed) < 2 else "one set of draws"!r}.'
        )
    if isinstance(family_of(model), AllFixedFamily):
        raise InputError(f"Every parameter of {model} is fixed, so there is nothing to sample, or to compare.")
    chosen = [
        _checked(each, model, observed) for each in (sources.values() if isinstance(sources, Mapping) else listed)
    ]
    labels = list(map(str, sources)) if isinstance(sources, Mapping) else _numbered_names(chosen)
    if len({*labels, THEORY}) <= len(labels):
        raise InputError(f"The labels {labels} must differ from each other, and from {THEORY!r}. Choose others.")
    found = dict(zip(labels, chosen, strict=True))
    made = {label: each.draws for label, each in found.items() if not isinstance(each, Sampler)}
    for a, b in itertools.combinations(made, 2):
        if all(np.array_equal(made[a][name], made[b][name]) for name in model.parameters):
            raise InputError(f"{a} and {b} are the same draws, which would agree whatever they are. Pass each once.")
    return found


def _numbered_names(sources: list[Sampler | Fit | Chains]) -> list[str]:
    names = [each.name if isinstance(each, Sampler) else each.sampler for each in sources]
    return [name if names.count(name) == 1 else f"{name} #{names[: i + 1].count(name)}" for i, name in enumerate(names)]


def _checked(source: Source, model: Model | MixtureModel, observed: Observations) -> Sampler | Fit | Chains:
    if isinstance(source, str | Sampler):
        return get_sampler(source, model)
    if isinstance(source, Fit):
        _refuse_other_posterior(source, model, observed)
        return source
    if not isinstance(source, Chains | Mapping):
        raise InputError(
            f"A cross-check takes samplers, fits, and dicts of (chain, draw) arrays, and not a {type(source).__name__}."
        )
    if isinstance(source, Mapping) and isinstance(group := source.get("posterior"), Mapping):  # ArviZ's data
        source = group
    given = source if isinstance(source, Chains) else Chains("given", dict(source))  # type: ignore[arg-type]
    draws = checked_draws(given.draws, model.parameters, "Plain draws")
    chains = Chains(given.sampler, draws, warnings=list(given.warnings), superchains=given.superchains)
    check_support(model.posterior(observed), chains)
    chains.warnings += convergence_warnings(chains)
    return chains


def _refuse_other_posterior(fit: Fit, model: Model | MixtureModel, observed: Observations) -> None:
    y, posterior = observed.asset.y.to_numpy(), model.posterior(observed)
    if len(fit.y) != len(y) or not np.allclose(fit.y, y, rtol=1e-9, atol=0):
        raise InputError("A fit is of other returns than y. Pass the series that was fitted, which is fit.y.")
    if type(fit.model) is not type(model) or fit.model.parameters != model.parameters:
        is_same = False
    elif isinstance(posterior, Posterior):
        points = [dict(zip(fit.draws, row, strict=True)) for row in zip(*thinned(fit.draws, 8).values(), strict=True)]
        ours, its = ([_log_joint(each, point) for point in points] for each in (posterior, fit.posterior))
        is_same = np.allclose(ours, its, rtol=1e-9, equal_nan=True)
    else:
        is_same = describe(fit.model.replace()) == describe(model.replace())
    if not is_same:
        raise InputError(
            f"A fit is of {fit.model}, whose equations, priors or regressors differ from those of {model}. Pass the "
            "model that was fitted, which is fit.model."
        )
