"""The result of `gz.average`."""

import json
import os
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from garchzoo.data.implied import Implied
from garchzoo.data.observations import Observations, observe
from garchzoo.data.regressors import RegressorTable
from garchzoo.data.returns import NewReturns
from garchzoo.exceptions import InputError
from garchzoo.prediction.members import Member
from garchzoo.results import display, updating
from garchzoo.results.fit import Fit
from garchzoo.results.forecaster import Forecaster
from garchzoo.results.prior_sets import unequal_priors
from garchzoo.results.weights import GIVEN, weigh
from garchzoo.runtime import entry_point
from garchzoo.storage.description import Json, build
from garchzoo.storage.labels import build_index, describe_index, describe_label
from garchzoo.storage.netcdf import Contents
from garchzoo.storage.saving import PassedAgain, read_fits, save_fits


class Average(Forecaster):
    """A mixture of several fits' predictive laws. `gz.average` and `gz.load` make one.

    It has a fit's methods for volatility, forecasts, risk, scores, checks, updating, saving and the report.

    Attributes:
        fits: The members, by label.
        weights: Their weights, as a Series that sums to 1.
        method: Where the weights came from: "evidence", "stacking", "equal" or "given".
        y: The returns that every member was fitted to.
    """

    def __init__(self, fits: dict[str, Fit], weights: pd.Series, method: str) -> None:
        self.fits, self.weights, self.method = fits, weights, method
        self.observed = Observations.shared_by([fit.observed for label, fit in fits.items() if weights[label] > 0])
        self.y = next(iter(fits.values())).y

    @property
    def _members(self) -> list[Member]:
        weights = self.weights / self.weights.sum()
        return [Member(weights[label], fit._predictor) for label, fit in self.fits.items() if weights[label] > 0]

    @property
    def warnings(self) -> list[str]:
        """The members' warnings. One that does not hold for all of them begins with the labels of those it does.

        Weights by the evidence bring one more, if the members have different kinds of priors.
        """
        unequal = unequal_priors(fit.model for fit in self.fits.values()) if self.method == "evidence" else []
        return _merged({label: fit.warnings for label, fit in self.fits.items()}) + unequal

    @property
    def notes(self) -> list[str]:
        """The members' notes, labelled as the warnings are."""
        return _merged({label: fit.notes for label, fit in self.fits.items()})

    @entry_point
    def update(
        self,
        new_returns: NewReturns,
        *,
        regressors: RegressorTable | None = None,
        implied: Implied | None = None,
        progress: bool = True,
    ) -> "Average":
        """Update each member with later returns, and then the weights. Weights that were given as numbers stay.

        Args:
            new_returns: The later returns or bars, or one number.
            regressors: A row for each new return, or a longer dated table, with the columns that the members name.
            implied: If the members follow implied volatility, that series. It may be longer.
            progress: Whether long work shows a bar on standard error.

        Returns:
            The average of the sample and the new returns together. This one is left as it is.
        """
        shared = Observations.shared_by([fit.observed for fit in self.fits.values()])
        later = shared.extended(new_returns, regressors, implied=implied)  # every member takes the same dates and unit
        fits = {
            label: updating.update(fit, replace(later, whole=observe(later.whole, None, [fit.model])), progress)
            for label, fit in self.fits.items()
        }
        seed = next(iter(fits.values())).settings.seed
        weights = self.weights.copy() if self.method == GIVEN else weigh(fits, self.method, seed, progress)
        return Average(fits, weights, self.method)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the members and the weights to one netCDF file, which `gz.load` opens.

        Args:
            path: The file. It appears whole or not at all.
        """
        (index, labels), name = describe_index(self.weights.index), describe_label(self.weights.name)
        manifest: Json = {
            "members": list(self.fits),
            "method": self.method,
            "weights_index": index,
            "weights_name": name,
        }
        save_fits(
            "member", self.fits.values(), manifest, {"weights": self.weights.to_numpy(float), "index": labels}, path
        )

    def heading(self) -> str:
        """Return one line that says what was averaged, and how."""
        models = f"{len(self.fits)} model{'s' * (len(self.fits) > 1)}"
        return f"Average of {models} on {display.series_text(self.y)}, with {self.method} weights"

    def text(self) -> str:
        """Return the heading and a row for each member, without the notes and warnings."""
        priors = [display.priors_text(fit.model) for fit in self.fits.values()]
        table = pd.DataFrame({"weight": self.weights.map("{:.3f}".format), "under": priors}).rename_axis(None)
        return f"{self.heading()}\n\n{table.to_string()}"

    def __repr__(self) -> str:
        remarks = [*display.remarks("Note", self.notes), *display.remarks("Warning", self.warnings)]
        return "\n\n".join([self.text(), *remarks])


def read_average(contents: Contents, models: PassedAgain) -> Average:
    """The average that `Average.save` wrote."""
    manifest, arrays = json.loads(contents.manifest), contents.groups["garchzoo"]
    labels = manifest["members"]
    if not isinstance(models, Mapping | None):
        raise InputError(f"This file holds an average of {labels}. Pass its members' models as a dict by label.")
    fits = dict(zip(labels, read_fits(Fit, contents, "member", labels, models or {}), strict=True))
    index = build_index(manifest["weights_index"], arrays.get("index"))
    return Average(fits, pd.Series(arrays["weights"], index, name=build(manifest["weights_name"])), manifest["method"])


def _merged(by_member: Mapping[str, list[str]]) -> list[str]:
    owners = defaultdict(list)
    for label, sentences in by_member.items():
        for sentence in dict.fromkeys(sentences):
            owners[sentence].append(label)
    return [text if len(who) == len(by_member) else f"{', '.join(who)}: {text}" for text, who in owners.items()]
