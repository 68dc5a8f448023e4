"""What the arguments ask to have fitted: a series, and one model or the members of an average, with their priors."""

from __future__ import annotations

import argparse
import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import garchzoo as gz
from garchzoo.cli import inputs, reading
from garchzoo.exceptions import InputError
from garchzoo.files import is_saved_fit

if TYPE_CHECKING:
    import pandas as pd

    from garchzoo.data.observations import Observations
    from garchzoo.results.average import Average


@dataclass(frozen=True)
class Problem:
    """The returns, and the models by label. For an average, `weights` is a method or numbers; otherwise it is None."""

    y: Observations
    members: dict[str, gz.Model | gz.MixtureModel]
    weights: str | pd.Series | None = None

    @property
    def is_average(self) -> bool:
        """Whether the members' forecasts are to be mixed."""
        return self.weights is not None

    def single(self, user: str) -> gz.Model | gz.MixtureModel:
        """The one model. `user` names the command or flag that cannot take an average."""
        if self.is_average:
            raise InputError(f"{user} is for one model, and not for an average. Name one with --model.")
        return next(iter(self.members.values()))

    def under(self, prior_set: str | None) -> Problem:
        """The same problem under the set that --priors names."""
        members = {label: under(each, prior_set) for label, each in self.members.items()}
        return dataclasses.replace(self, members=members)

    def following(self, implied: pd.Series | None) -> Problem:
        """The same problem with every model following any `implied` volatility."""
        from garchzoo.catalog import with_implied
        from garchzoo.data.observations import as_given

        members = {label: with_implied(each, implied is not None) for label, each in self.members.items()}
        return dataclasses.replace(self, y=as_given(self.y, implied), members=members)

    def as_asked(self, args: argparse.Namespace) -> Problem:
        """The same problem with the mean, regressors, implied volatility, priors and fixed values of the flags."""
        problem = self.following(inputs.implied_from(args)).under(args.prior_set)
        if not (changes := inputs.given(args, "fix", "mean", *inputs.REGRESSORS)):
            return problem
        model = changed_by_flags(problem.single(inputs.flag(next(iter(changes)))), args)
        # The set is checked again, as a fixed parameter of the variance equation rules out learned priors.
        return Problem(problem.y, {str(model): model}).under(args.prior_set)

    def observed(self, args: argparse.Namespace) -> Observations:
        """The returns, with any --regressors and --calendar."""
        from garchzoo.data.observations import observe

        models = list(self.members.values())
        return observe(self.y, inputs.regressors_from(args, *models), models, calendar=args.calendar)

    def fit(self, args: argparse.Namespace) -> gz.Fit | Average:
        """Fit the model or the members, with the sampling options that were given."""
        options = {**inputs.given(args, *inputs.FIT_OPTIONS), "seed": args.seed, "progress": not args.quiet}
        if self.weights is None:
            return gz.fit(self.observed(args), self.single(""), **options)
        return gz.average(self.observed(args), self.members, weights=self.weights, **options)


def changed_by_flags(model: gz.Model | gz.MixtureModel, args: argparse.Namespace) -> gz.Model | gz.MixtureModel:
    """The model with any --mean, --fix, and the flags that name regressors."""
    from garchzoo.catalog import with_fixed, with_mean

    model = model if args.mean is None else with_mean(model, args.mean)
    if columns := inputs.given(args, *inputs.REGRESSORS):
        if not isinstance(model, gz.Model):
            raise InputError(f"{model} takes no regressors. Leave them out, or name another model.")
        named = {place: inputs.names(words) for place, words in columns.items()}
        listing = ", ".join(dict.fromkeys(name for names in named.values() for name in names))
        model = model.replace(**named, name=model.name and f"{model.name} with the regressors {listing}")
    return with_fixed(model, inputs.fixed_values(args.fix or []))


def uses_bars(name: str) -> bool:
    """Whether the model with this name learns from the range, or is the average, which does so if it can."""
    from garchzoo.catalog import names_average
    from garchzoo.data.bars import SQUARED_RANGE

    return names_average(name) or SQUARED_RANGE in gz.get_model(name).measures


def named(name: str, y: pd.Series | pd.DataFrame | Observations) -> Problem:
    """The problem of fitting the model with this name, or the default average."""
    from garchzoo.catalog import names_average
    from garchzoo.data.observations import as_given
    from garchzoo.evaluation.default_average import default_average

    observed = as_given(y)
    if names_average(name):
        return Problem(observed, *default_average(observed))
    return Problem(observed, {name: gz.get_model(name)})


def solved_by(saved: gz.Fit | Average) -> Problem:
    """The problem that a saved fit or average solved, with the priors that it was fitted under."""
    from garchzoo.data.observations import Observations
    from garchzoo.results.weights import GIVEN

    if isinstance(saved, gz.Fit):
        return Problem(saved.observed, {str(saved.model): gz.get_model(saved.model)})
    observed = Observations.shared_by([fit.observed for fit in saved.fits.values()])
    models = {label: gz.get_model(fit.model) for label, fit in saved.fits.items()}
    return Problem(observed, models, saved.weights if saved.method == GIVEN else saved.method)


def from_arguments(args: argparse.Namespace, default: str = inputs.DEFAULT_MODEL) -> Problem:
    """The problem that the input and the flags describe. A file of prices gets the `default` model if none is named."""
    if not is_saved_fit(args.source):
        name = args.model or default
        problem = named(name, inputs.returns_from(args.source, args, or_bars=uses_bars(name)))
    else:
        problem = solved_by(only_saved_series(args.source, args))
        if args.model:
            problem = _with_saved_priors(named(args.model, problem.y), problem)
    return problem.as_asked(args)


def load(path: str) -> gz.Fit | Average | gz.Portfolio:
    """What a file holds. One that needs the user's own code cannot be opened here."""
    try:
        return gz.load(path)
    except InputError as error:
        advice = " With the command, fit the series again from its data file." * (error.option == "model")
        raise InputError(f"{error}{advice}") from None


def saved_series(path: str) -> gz.Fit | Average:
    """The fit or the average in a file."""
    if isinstance(saved := load(path), gz.Portfolio):
        raise InputError(f"{path} holds a portfolio, and this command takes one series. Use `garchzoo portfolio`.")
    return saved


def only_saved_series(path: str, args: argparse.Namespace) -> gz.Fit | Average:
    """The `saved_series`, for a command that has no other file to which the reader's flags could apply."""
    reading.refuse_flags(args, f"{path} is a saved fit")
    return saved_series(path)


def _with_saved_priors(asked: Problem, saved: Problem) -> Problem:
    """Naming a saved fit's own model again does not change its priors."""
    if asked.is_average or saved.is_average:
        return asked
    new, old = asked.single(""), saved.single("")
    if not (isinstance(new, gz.Model) and isinstance(old, gz.Model) and new.name == old.name):
        return asked
    return Problem(asked.y, {str(new): new.replace(prior_set=old.prior_set, learned=old.learned, name=new.name)})


def under(model: gz.Model | gz.MixtureModel, prior_set: str | None) -> gz.Model | gz.MixtureModel:
    """The model under the set that --priors names. It is refused if the model would not use that set."""
    from garchzoo.catalog import ALL_PRESETS
    from garchzoo.models.priors.learned import SET_NAMES

    if prior_set is None:
        return model
    if prior_set not in SET_NAMES and not Path(prior_set).expanduser().is_file():
        raise InputError(f"--priors must be learned, flat or a file of learned priors, and there is no {prior_set!r}.")
    if not isinstance(model, gz.Model) or model.name in ALL_PRESETS:
        if prior_set == "flat":
            return model
        raise InputError(f"{model} has priors of its own, so --priors {prior_set} cannot apply to it. Drop --priors.")
    changed = model.replace(prior_set=prior_set, name=model.name)
    if prior_set != "flat" and changed.prior_set == "flat":
        raise InputError(
            f"--priors {prior_set} cannot apply to {model}. Its variance equation must be one that the set covers, "
            "be held stationary, have nothing fixed, and leave some parameter to the default priors. Drop --priors, or "
            "choose another model."
        )
    return changed


def prior_set_of(models: Iterable[object], args: argparse.Namespace) -> str | None:
    """For the JSON: "learned", "flat" or the file given; "mixed" if the members differ, or None if there is no set."""
    sets = {getattr(model, "prior_set", None) for model in models}
    used = "mixed" if len(sets) > 1 else sets.pop()
    return args.prior_set or used if used == "learned" else used


def _seed_of(saved: gz.Fit | Average) -> int:
    return (saved if isinstance(saved, gz.Fit) else next(iter(saved.fits.values()))).settings.seed


def fit_from(
    args: argparse.Namespace, *, horizon: int = 0, saves: bool = True, default: str = inputs.DEFAULT_MODEL
) -> gz.Fit | Average:
    """A saved fit or average as it is, unless a flag asks for a new fit of its series.

    If the command `saves` its fit, that goes to any --out. A forecast of this `horizon` is checked beforehand.
    """
    inputs.check_outputs(args)
    changes = inputs.given(args, *inputs.MODEL_OPTIONS, *inputs.FIT_OPTIONS, "calendar", "implied")
    saved = only_saved_series(args.source, args) if is_saved_fit(args.source) and not changes else None
    if saved is not None and args.command == "fit" and (args.regressors or args.seed not in (0, _seed_of(saved))):
        saved = None  # only the other commands have a use for these without a new fit
    problem = from_arguments(args, default) if saved is None else solved_by(saved)
    if problem.is_average and (unusable := inputs.given(args, "checkpoint", *([] if horizon else ["plot"]))):
        raise InputError(f"--{next(iter(unusable))} is for one model here, and does not go with an average. Drop it.")
    observed = problem.observed(args) if saved is None else saved.observed
    if horizon and not args.regressors and (unknown := observed.asset.unknown_within(horizon)):
        raise InputError(
            f"A forecast needs the future values of {', '.join(unknown)}. Name a file that has them with --regressors. "
            "Or --model fits the series without them."
        )
    if horizon:
        observed.extended(None, inputs.regressors_from(args, observed.asset), horizon)
    result = problem.fit(args) if saved is None else saved
    if saves and args.out:
        result.save(args.out)
    return result
