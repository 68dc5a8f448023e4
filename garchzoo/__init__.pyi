from . import datasets as datasets, plots as plots, priors as priors
from .backtesting import backtest as backtest
from .comparison import compare as compare
from .cross_checking import cross_check as cross_check
from .exceptions import InputError as InputError
from .fitting import fit as fit, load as load
from .inference.auto import Auto as Auto
from .inference.base import Chains as Chains, Sampler as Sampler
from .inference.block_mh import BlockMH as BlockMH
from .inference.griddy import Griddy as Griddy
from .inference.importance import Importance as Importance
from .inference.independence import AdaptiveIMH as AdaptiveIMH
from .inference.laplace import LaplaceIMH as LaplaceIMH
from .inference.metropolis import Metropolis as Metropolis
from .inference.nonparametric import Restaurant as Restaurant, Retrospective as Retrospective, Slice as Slice
from .inference.nuts import NUTS as NUTS
from .inference.optimum import maximum_likelihood as maximum_likelihood
from .inference.takaishi import Takaishi as Takaishi
from .models.errors import (
    GED as GED,
    Errors as Errors,
    KNormalMixture as KNormalMixture,
    Normal as Normal,
    NormalMixture as NormalMixture,
    SkewT as SkewT,
    StudentT as StudentT,
    UnitScaleT as UnitScaleT,
)
from .models.means import AR as AR, ARMA as ARMA, ConstantMean as ConstantMean, Mean as Mean, ZeroMean as ZeroMean
from .models.model import Model as Model
from .models.names import get_model as get_model
from .models.nonparametric import (
    DirichletProcess as DirichletProcess,
    GeneralisedGamma as GeneralisedGamma,
    MixtureModel as MixtureModel,
    PoissonDirichlet as PoissonDirichlet,
)
from .models.parts import Parameter as Parameter
from .models.variance import (
    APARCH as APARCH,
    ARCH as ARCH,
    EGARCH as EGARCH,
    GARCH as GARCH,
    GJR as GJR,
    QGARCH as QGARCH,
    TGARCH as TGARCH,
    SplitGJR as SplitGJR,
    Variance as Variance,
)
from .panel import fit_many as fit_many
from .reading import read_returns as read_returns
from .results import Fit as Fit

__version__: str
