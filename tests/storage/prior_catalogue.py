"""An example of every NumPyro distribution that can serve as a prior."""

import inspect

import numpy as np
import numpyro.distributions as dist
from numpyro.distributions import constraints, transforms

TRIL = np.array([[1.0, 0.0], [0.3, 0.7]])
PAIR = np.array([0.1, 0.4])
# A value for each argument, by its name. It serves any distribution that has no example of its own below.
ARGUMENTS = {
    **dict.fromkeys(["loc", "mean", "quantile", "gate", "logits", "gate_logits"], 0.3),
    **dict.fromkeys(["scale", "rate", "asymmetry", "sharpness", "temperature", "alpha"], 0.7),
    **dict.fromkeys(["concentration", "concentration1", "df"], 8.3),
    **{"concentration0": 2.1, "low": 0.1, "high": 0.9},
}


def halves():
    return dist.Categorical(np.array([0.4, 0.6]))


def moved(base, *steps):
    return dist.TransformedDistribution(base, list(steps))


def flat(support, *shapes):
    return dist.ImproperUniform(support, *(shapes or ((), ())))


EXAMPLES = {
    "CAR": lambda: dist.CAR(PAIR, 0.5, 2.0, np.array([[0.0, 1.0], [1.0, 0.0]])),
    "CirculantNormal": lambda: dist.CirculantNormal(PAIR, np.array([1.0, 0.3])),
    "ExpandedDistribution": lambda: dist.ExpandedDistribution(dist.Beta(8, 2), ()),
    "FoldedDistribution": lambda: dist.FoldedDistribution(dist.StudentT(3.0, 0.2, 0.5)),
    "GaussianCopula": lambda: dist.GaussianCopula(
        dist.Normal(PAIR, 1.0), TRIL @ TRIL.T / 0.58 ** np.array([[0, 0.5], [0.5, 1]])
    ),
    "GaussianRandomWalk": lambda: dist.GaussianRandomWalk(0.7, 2),
    "HurdleLogits": lambda: dist.HurdleLogits(dist.Gamma(2.0, 3.0), 0.3),
    "HurdleProbs": lambda: dist.HurdleProbs(dist.Gamma(2.0, 3.0), 0.3),
    "ImproperUniform": lambda: flat(constraints.greater_than(0.2)),
    "ImproperUniform below": lambda: flat(constraints.less_than(0.7)),
    "ImproperUniform between": lambda: flat(constraints.open_interval(0.2, 0.7)),
    "ImproperUniform joint": lambda: flat(constraints.real_vector, (), (2,)),
    "Independent": lambda: dist.Normal(0.1, 0.7).expand((2,)).to_event(1),
    "IntervalCensoredDistribution": None,  # its value is a pair of ends, not a parameter
    "LeftCensoredDistribution": lambda: dist.LeftCensoredDistribution(dist.Normal(0.1, 0.7), False),
    "LeftTruncatedDistribution": lambda: dist.TruncatedNormal(0.1, 0.7, low=0.2),
    "LeftTruncatedGamma": lambda: dist.TruncatedGamma(2.0, 3.0, low=0.2),
    "LowRankMultivariateNormal": lambda: dist.LowRankMultivariateNormal(PAIR, TRIL[:, :1], PAIR),
    "LowerTruncatedPowerLaw": lambda: dist.LowerTruncatedPowerLaw(-2.5, 0.2),
    "MaskedDistribution": lambda: dist.Beta(8, 2).mask(False),
    "MaskedDistribution kept": lambda: dist.MaskedDistribution(dist.Beta(8, 2), True),
    "MaskedDistribution by array": lambda: dist.Normal(PAIR, 0.7).mask(np.array([True, False])).to_event(1),
    "MixtureGeneral": lambda: dist.MixtureGeneral(halves(), [dist.Uniform(0.1, 0.35), dist.Uniform(0.5, 0.9)]),
    "MixtureGeneral with a support": lambda: dist.MixtureGeneral(
        halves(), [dist.Beta(8, 2), dist.Normal(0.1, 0.7)], support=constraints.interval(0.2, 0.7)
    ),
    "MixtureSameFamily": lambda: dist.MixtureSameFamily(
        dist.Categorical(logits=PAIR), dist.Beta(np.array([8.0, 2.0]), 3.0)
    ),
    "MultivariateNormal": lambda: dist.MultivariateNormal(PAIR, precision_matrix=TRIL @ TRIL.T),
    "MultivariateStudentT": lambda: dist.MultivariateStudentT(4.0, PAIR, TRIL),
    "Pareto": lambda: dist.Pareto(0.2, 1.3),
    "RightCensoredDistribution": lambda: dist.RightCensoredDistribution(dist.Normal(0.1, 0.7), False),
    "RightTruncatedDistribution": lambda: dist.TruncatedCauchy(0.1, 0.7, high=0.7),
    "RightTruncatedGamma": lambda: dist.TruncatedGamma(2.0, 3.0, high=0.7),
    "TransformedDistribution": lambda: moved(dist.Beta(8, 2), transforms.AffineTransform(0.9, -0.7)),
    "TransformedDistribution with a domain": lambda: moved(
        dist.Gamma(2.0, 3.0), transforms.AffineTransform(0.2, 0.7, constraints.positive)
    ),
    "TransformedDistribution composed": lambda: moved(
        dist.Normal(0.1, 0.7),
        transforms.ComposeTransform([transforms.SoftplusTransform(), transforms.PowerTransform(-0.5)]),
        transforms.ExpTransform().inv,
        transforms.IdentityTransform(),
    ),
    "TransformedDistribution joint": lambda: moved(
        dist.StudentT(4.0).expand((2,)).to_event(1), transforms.LowerCholeskyAffine(PAIR, TRIL)
    ),
    "TwoSidedTruncatedDistribution": lambda: dist.TruncatedDistribution(dist.StudentT(3.0), low=0.2, high=0.7),
    "TwoSidedTruncatedGamma": lambda: dist.TruncatedGamma(2.0, 3.0, low=0.2, high=0.7),
    "ZeroInflatedLogits": None,  # these two take discrete laws only
    "ZeroInflatedProbs": None,
    **dict.fromkeys(["Delta", "Distribution", "Unit"]),  # no density
    "EulerMaruyama": None,  # it holds a function of the user's
    "ZeroSumNormal": None,  # its values lie on a plane
}


def names():
    """The examples whose class this NumPyro has, and each other class unless its support rules it out."""
    classes = {name: kind for name, kind in vars(dist).items() if inspect.isclass(kind)}
    others = [name for name, kind in classes.items() if issubclass(kind, dist.Distribution) and _may_serve(kind)]
    chosen = [name for name in {*others, *EXAMPLES} if EXAMPLES.get(name, True) and name.split()[0] in classes]
    return sorted(chosen)


def _may_serve(kind):
    support = kind.support
    if not isinstance(support, constraints.Constraint):
        return True
    try:
        return not support.is_discrete and (support.event_dim == 0 or support is constraints.real_vector)
    except NotImplementedError:
        return True


def example(name):
    if name in EXAMPLES:
        return EXAMPLES[name]()
    kind = getattr(dist, name)
    return kind(**{key: ARGUMENTS[key] for key in inspect.signature(kind).parameters if key in ARGUMENTS})
