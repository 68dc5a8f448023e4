from . import datasets, plots, priors
from .backtesting import backtest
from .comparison import compare
from .cross_checking import cross_check
from .exceptions import InputError
from .fitting import fit, load
from .inference.auto import Auto
from .inference.base import Chains, Sampler
from .inference.block_mh import BlockMH
from .inference.griddy import Griddy
from .inference.importance import Importance
from .inference.independence import AdaptiveIMH
from .inference.laplace import LaplaceIMH
from .inference.metropolis import Metropolis
from .inference.nonparametric import Restaurant, Retrospective, Slice
from .inference.nuts import NUTS
from .inference.optimum import maximum_likelihood
from .inference.takaishi import Takaishi
from .models.errors import GED, Errors, KNormalMixture, Normal, NormalMixture, SkewT, StudentT, UnitScaleT
from .models.means import AR, ARMA, ConstantMean, Mean, ZeroMean
from .models.model import Model
from .models.names import get_model
from .models.nonparametric import DirichletProcess, GeneralisedGamma, MixtureModel, PoissonDirichlet
from .models.parts import Parameter
from .models.variance import APARCH, ARCH, EGARCH, GARCH, GJR, QGARCH, TGARCH, SplitGJR, Variance
from .panel import fit_many
from .reading import read_returns
from .results import Fit

__version__: str
