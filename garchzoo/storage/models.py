"""The model of a saved fit: built from its description, or passed again by the user and recognised."""

import dataclasses
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import jax
import numpy as np

from garchzoo.exceptions import InputError
from garchzoo.inference.sample import Sample
from garchzoo.inference.sampler import flattened, thinned
from garchzoo.models.model import Model
from garchzoo.models.posterior import Posterior
from garchzoo.nonparametric.model import MixtureModel
from garchzoo.runtime import Program
from garchzoo.runtime.arrays import Columns
from garchzoo.storage import early_priors
from garchzoo.storage.description import ModelDescription, OwnObjectError, build_as, describe

CHECKED_DRAWS = 64  # part of the format
NOT_STATIONARY = (
    "This fit was sampled without the bound on persistence, which garchzoo 0.2.0 did not enforce for this variance "
    "equation, so its model is not held to stationarity. Fit again for the bound to hold."
)

_log_joints = Program(jax.vmap(Posterior.log_joint, (None, 0)))


class Opened(NamedTuple):
    """A fit's model, and what the user should be told about it."""

    model: Model | MixtureModel
    notes: list[str]


def log_joints(fit: Sample) -> list[float]:
    """The log density at some draws, by which a model that is passed again is recognised. A mixture has none."""
    if not isinstance(fit.posterior, Posterior):
        return []
    return np.asarray(_log_joints(fit.posterior, thinned(fit.draws, CHECKED_DRAWS))).tolist()


@dataclass
class SavedModel:
    """What a file says about its model.

    Attributes:
        description: The model as `describe` gave it.
        check: Its `log_joints`, if the description alone could not rebuild it.
        is_early: Whether release 0.2.0 wrote the file.
        draws: The fit's draws.
        fit_of: Joins a model to the file's returns and draws.
    """

    description: ModelDescription
    check: list[float] | None
    is_early: bool
    draws: Columns
    fit_of: Callable[[Model | MixtureModel], Sample]

    def __post_init__(self) -> None:
        if self.is_early and self.description.get("garchzoo") == "Model":
            self.description["state"] = {"prior_set": "flat", "learned": None, **self.description["state"]}

    def rebuilt(self) -> Opened:
        """Build the model from the file alone, or raise an OwnObjectError."""
        if "garchzoo" not in self.description:  # a user's subclass of a model
            raise OwnObjectError(*self.description.values())
        if not self.is_early:
            kind: type[Model | MixtureModel] = Model if self.description["garchzoo"] == "Model" else MixtureModel
            return Opened(build_as(kind, self.description), [])
        model = early_priors.rebuilt(self.description, self._unexplained, thinned(self.draws, CHECKED_DRAWS))
        return Opened(model, [prior.message for prior in early_priors.lost_priors(model)])

    def _unexplained(self, model: Model) -> np.ndarray:
        return np.subtract(self.check or [], log_joints(self.fit_of(model)))

    def recognised(self, given: Model | MixtureModel) -> Opened:
        """Take the user's model with the priors of the file, or raise an InputError if it is another model."""
        agreeing = (each for each in self._readings(given) if _agree(self.description, describe(each), self.is_early))
        if (model := next(agreeing, None)) is None:
            raise InputError("The model passed is not the one that was fitted. Pass the same model, unchanged.")
        if isinstance(model, Model) and self.is_early and _was_not_held_stationary(model, self.draws):
            model = dataclasses.replace(model, stationary=False)
        if self.check and not np.allclose(log_joints(self.fit_of(model)), self.check, rtol=1e-6):
            raise InputError(
                "The model passed gives another density than the one fitted. Pass the same model, unchanged."
            )
        is_lifted = isinstance(given, Model) and isinstance(model, Model) and given.stationary != model.stationary
        return Opened(model, [NOT_STATIONARY] if is_lifted else [])

    def _readings(self, given: Model | MixtureModel) -> Iterator[Model | MixtureModel]:
        """What the user's model may have meant when it was fitted.

        A fit from 0.2.0 that was saved again is in the present format, but keeps that release's reading of its model.
        """
        if not isinstance(given, Model):
            yield given
            return
        state = self.description.get("state", {"prior_set": "flat" if self.is_early else given.prior_set})
        learned = build_as(dict, state["learned"]) if state.get("learned") else None
        model = dataclasses.replace(given, prior_set=str(state.get("prior_set", "flat")), learned=learned)
        if not self.is_early:
            yield model
        if model.prior_set == "flat":
            yield early_priors.as_fitted(model)
        if not self.is_early and _has_bound_that_was_ignored(model):
            yield dataclasses.replace(early_priors.as_fitted(model), stationary=False)


def _has_bound_that_was_ignored(model: Model) -> bool:
    """Whether the model asks for a stationarity that 0.2.0 could not enforce.

    An unconditional start enforced it anyway, as there is no such start at a persistence of 1 or more.
    """
    return model.stationary and model.start != "unconditional" and not model.dynamics.has_linear_weights()


def _was_not_held_stationary(model: Model, draws: Columns) -> bool:
    """With no weights 0.2.0 set no bound at all. With a nonlinear persistence it set one that draws could break."""
    if not _has_bound_that_was_ignored(model):
        return False
    if not any(parameter.weight for parameter in model.dynamics.parameters):
        return True
    return bool(np.any(np.asarray(jax.vmap(model.dynamics.persistence)(flattened(draws))) >= 1))


def _agree(saved: object, given: object, is_early: bool) -> bool:
    """Whether two descriptions agree but for names, which may change while the model stays the same."""
    if is_early and early_priors.is_bare_name(saved):
        return True
    if isinstance(saved, dict) and isinstance(given, dict):
        if is_early and saved.get("numpyro") == given.get("numpyro") == "ImproperUniform":
            return True
        keys = saved.keys() - {"own", "name"}
        spare = {"domain"} if is_early else set()
        return saved.keys() == given.keys() - spare and all(_agree(saved[key], given[key], is_early) for key in keys)
    if isinstance(saved, list) and isinstance(given, list):
        return len(saved) == len(given) and all(_agree(*pair, is_early) for pair in zip(saved, given, strict=True))
    return saved == given
