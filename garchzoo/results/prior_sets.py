"""Which priors some models have, and a warning where a difference between those could decide a ranking."""

from collections.abc import Iterable

from garchzoo.catalog import ALL_PRESETS
from garchzoo.models.model import AnyModel, Model
from garchzoo.models.priors.supports import names_of

NO_PRIORS = "none"


def prior_label(model: AnyModel[object]) -> str:
    """A few words for a model's priors, which are the same for models whose evidence can fairly be compared."""
    if isinstance(model, Model) and not model.parameters:
        return NO_PRIORS
    if str(model) in ALL_PRESETS and getattr(model, "prior_set", "flat") == "flat":
        return f"{model}'s"
    given = {name for key in model.priors for name in names_of(key)} if isinstance(model, Model) else set()
    if not isinstance(model, Model) or given >= set(model.parameters):
        return "own"
    is_shipped = model.prior_set == "flat" or model.learned == model.replace(prior_set="learned", learned=None).learned
    return f"{model.prior_set}{' elsewhere' * (not is_shipped)}{' and own' * bool(given)}"


def unequal_priors(models: Iterable[AnyModel[object]]) -> list[str]:
    """A warning, if the models' priors are of different kinds."""
    labels = [label for label in dict.fromkeys(map(prior_label, models)) if label != NO_PRIORS]
    if len(labels) < 2:
        return []
    return [
        f"The models have different priors ({'; '.join(labels)}), and the evidence judges a prior along with its "
        "model. Learned priors start about 9 log points ahead of flat ones, which can reverse a ranking. Give all the "
        'models priors of one kind, as with prior_set="flat" (--priors flat), or judge them by their forecasts of '
        "later days."
    ]
