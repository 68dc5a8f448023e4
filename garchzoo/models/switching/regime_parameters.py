"""The parameters of several copies of one model: their names, their order, and the priors of the copies' levels."""

import dataclasses
import functools
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import jax.numpy as jnp
import numpyro.distributions as dist

from garchzoo.exceptions import InputError, unknown_name
from garchzoo.models.composed import Composed
from garchzoo.models.offers import PriorPart
from garchzoo.models.parts import Bound, Parameter, Scale, reading, with_role
from garchzoo.models.switching.regime_chain import transition_parameters
from garchzoo.runtime.arrays import Params, Scalar


@dataclass(frozen=True)
class RegimeParameters:
    """The parameters of so many `regimes`, each a copy of the model `single`. The mean's and those `shared` are one."""

    single: Composed
    regimes: int
    shared: tuple[str, ...]

    def __post_init__(self) -> None:
        if unknown := [name for name in self.shared if name not in self.single.names]:
            raise unknown_name("parameter to share,", unknown[0], self.single.names)
        if all(parameter.name in self.shared for parameter in self.single.variance.parameters_with_roles()):
            raise InputError("The regimes would all have one variance. Leave some parameter of the equation unshared.")

    @functools.cached_property
    def _switching(self) -> list[Parameter]:
        """Those of the single model that differ between the regimes."""
        of_mean = len(self.single.mean.parameters_with_roles()) + len(self.single.in_mean.columns)
        return [parameter for parameter in self.single.parameters[of_mean:] if parameter.name not in self.shared]

    @functools.cached_property
    def _intercept(self) -> Parameter | None:
        return next(iter(with_role(self._switching, "intercept")), None)

    def name(self, name: str, regime: int) -> str:
        """What the single model's parameter is called in a regime, counted from 0: omega2, or alpha1_2."""
        if all(parameter.name != name for parameter in self._switching):
            return name
        return f"{name}{'_' * name[-1].isdigit()}{regime + 1}"

    def view(self, params: Params, regime: int) -> dict[str, Scalar]:
        """One regime's parameters, under the single model's names."""
        return {name: params[self.name(name, regime)] for name in self.single.names}

    def listed(self) -> tuple[Parameter, ...]:
        """The mean's parameters, each regime's own, the shared ones, and the transitions."""
        common = [parameter for parameter in self.single.parameters if parameter not in self._switching]
        return (
            *(self._common(parameter) for parameter in common if parameter.name not in self.shared),
            *(self._own(parameter, regime) for regime in range(self.regimes) for parameter in self._switching),
            *(self._common(parameter) for parameter in common if parameter.name in self.shared),
            *transition_parameters(self.regimes),
        )

    def names_in_turn(self) -> list[str]:
        """The single model's order, with each parameter placed in every regime before the next is."""
        names = [self.name(each.name, regime) for each in self.single.in_turn for regime in range(self.regimes)]
        return [*dict.fromkeys(names), *(parameter.name for parameter in transition_parameters(self.regimes))]

    def _common(self, parameter: Parameter) -> Parameter:
        """A parameter of all the regimes, which must lie in each one's range."""
        copies = [reading(parameter, functools.partial(self.view, regime=regime)) for regime in range(self.regimes)]

        def tightest(side: int, bound: Bound) -> Bound:
            pick = (jnp.max, jnp.min)[side]
            return (
                (lambda params: pick(jnp.array([c.bounds(params)[side] for c in copies]))) if callable(bound) else bound
            )

        role = parameter.role if parameter.role == "location" else None
        return dataclasses.replace(
            copies[0], low=tightest(0, parameter.low), high=tightest(1, parameter.high), role=role
        )

    def _own(self, parameter: Parameter, regime: int) -> Parameter:
        own = reading(parameter, functools.partial(self.view, regime=regime))
        own = dataclasses.replace(own, name=self.name(parameter.name, regime))
        if parameter is not self._intercept:
            return own

        def units(params: Params, scale: Scale) -> tuple[Scalar, Scalar]:
            shift, factor = self._level_units(self.view(params, regime), scale)
            return self.floor(params, regime) if regime else shift, factor

        # The first prior is that of the calmest level over the sample's, and the others are of the rise to the next.
        if regime:
            return dataclasses.replace(own, prior=dist.LogNormal(0.0, 1.0), guess=1.0, units=units, role=None)
        prior, guess = (dist.Normal(-0.5, 0.75), -0.5) if parameter.low is None else (dist.LogNormal(-0.7, 0.75), 0.5)
        return dataclasses.replace(own, prior=prior, guess=guess, units=units, role=None)

    def _level_units(self, params: Params, scale: Scale) -> tuple[Scalar, Scalar]:
        assert self._intercept is not None
        return self.single.level_units(params, *self._intercept.shift_and_factor(params, scale))

    def long_run_variance(self, params: Params, regime: int) -> Scalar:
        """The variance at which a regime would rest if it never ended, with any variance regressors at zero."""
        own, errors = self.view(params, regime), self.single.errors
        return self.single.variance.resting_variance(own, errors) * errors.variance(own)

    def floor(self, params: Params, regime: int) -> Scalar:
        """The intercept that would make a regime exactly as calm as the one before it."""
        own, zeros = self.view(params, regime), defaultdict[str, Scalar](float)
        h = self.long_run_variance(params, regime - 1) / self.single.errors.variance(own)
        shift, factor = self._level_units(own, Scale(0.0, jnp.sqrt(h), zeros, zeros, zeros))
        return shift if self.single.variance.logarithmic else shift + factor

    @property
    def intercepts(self) -> list[str]:
        """The regimes' intercepts, from the calmest. There are none if they share one."""
        return [self.name(self._intercept.name, regime) for regime in range(self.regimes)] if self._intercept else []

    def ceiling(self, params: Params, weight: str, free: Collection[str]) -> Scalar:
        """The most that a weight may be, for every regime that it is in to be stationary."""
        ceilings = []
        for regime in range(self.regimes):
            plain_names = {self.name(name, regime): name for name in self.single.names}
            if weight in plain_names:
                own_free = [plain_names[name] for name in free if name in plain_names]
                ceilings.append(self.single.weight_ceiling(self.view(params, regime), plain_names[weight], own_free))
        return functools.reduce(jnp.minimum, ceilings)

    def prior_parts(self, parameters: tuple[Parameter, ...]) -> Iterator[PriorPart]:
        """Each regime's equation and law, which a single model's priors can stand in for, and then the switching."""
        left = {parameter.name: parameter for parameter in parameters if parameter.name not in self.intercepts}
        for part in self.single.prior_parts():
            if part.key == repr(self.single.mean):
                yield part
                continue
            for regime in range(self.regimes):
                plain = [each.name for each in part.parameters if self.name(each.name, regime) in left]
                there = {self.name(name, regime): part.names_there.get(name, name) for name in plain}
                if own := tuple(left.pop(name) for name in there):
                    key = f"{part.key} in regime {regime + 1} of {self.regimes}"
                    yield PriorPart(key, own, part.is_equation, part.key, there)
        names = [*self.intercepts, *(parameter.name for parameter in transition_parameters(self.regimes))]
        by_name = {parameter.name: parameter for parameter in parameters}
        yield PriorPart(f"{self.regimes} regimes", tuple(by_name[name] for name in names))
