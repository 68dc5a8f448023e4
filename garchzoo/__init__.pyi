from . import datasets as datasets, plots as plots, priors as priors
from .catalog import get_model as get_model
from .evaluation.averaging import average as average
from .evaluation.backtest import backtest as backtest
from .evaluation.comparison import compare as compare
from .evaluation.racing.race import race as race
from .evaluation.sampler_checks.calibration import calibrate as calibrate
from .evaluation.sampler_checks.cross_check import cross_check as cross_check
from .evaluation.side_by_side import side_by_side as side_by_side
from .exceptions import InputError as InputError
from .fitting.many import fit_many as fit_many
from .fitting.single import fit as fit, maximum_likelihood as maximum_likelihood
from .inference.methods.adaptive_imh import AdaptiveIMH as AdaptiveIMH
from .inference.methods.auto import Auto as Auto
from .inference.methods.block_mh import BlockMH as BlockMH
from .inference.methods.griddy import Griddy as Griddy
from .inference.methods.importance import Importance as Importance, LaplaceIMH as LaplaceIMH
from .inference.methods.kernel import Kernel as Kernel
from .inference.methods.metropolis import Metropolis as Metropolis
from .inference.methods.nuts import NUTS as NUTS
from .inference.methods.takaishi import Takaishi as Takaishi
from .inference.methods.tempered_smc import TemperedSMC as TemperedSMC
from .inference.sampler import Chains as Chains, Sampler as Sampler
from .models.conditional import (
    Conditional as Conditional,
    FiniteMixture as FiniteMixture,
    LocationScale as LocationScale,
)
from .models.dynamics import Dynamics as Dynamics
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
from .models.means import (
    AR as AR,
    ARMA as ARMA,
    ConstantMean as ConstantMean,
    InMean as InMean,
    Mean as Mean,
    ZeroMean as ZeroMean,
)
from .models.model import Model as Model
from .models.parts import Parameter as Parameter
from .models.switching.markov import MarkovSwitching as MarkovSwitching
from .models.variance import (
    APARCH as APARCH,
    ARCH as ARCH,
    EGARCH as EGARCH,
    FIGARCH as FIGARCH,
    GARCH as GARCH,
    GJR as GJR,
    IGARCH as IGARCH,
    NAGARCH as NAGARCH,
    QGARCH as QGARCH,
    TGARCH as TGARCH,
    ComponentGARCH as ComponentGARCH,
    RangeDriven as RangeDriven,
    RealizedGARCH as RealizedGARCH,
    ScoreDriven as ScoreDriven,
    SplitGJR as SplitGJR,
    Variance as Variance,
)
from .nonparametric.model import (
    DirichletProcess as DirichletProcess,
    GeneralisedGamma as GeneralisedGamma,
    MixtureModel as MixtureModel,
    PoissonDirichlet as PoissonDirichlet,
)
from .nonparametric.samplers import Restaurant as Restaurant, Retrospective as Retrospective, Slice as Slice
from .reading import read_returns as read_returns
from .results import Fit as Fit

__version__: str
from .files.cache import keep_compiled as keep_compiled
from .fitting.pure import sampling_function as sampling_function
from .loading import load as load
from .portfolio.dcc.models import CCC as CCC, DCC as DCC
from .portfolio.factors.model import Factors as Factors
from .portfolio.fitting import fit_portfolio as fit_portfolio
from .portfolio.result import Portfolio as Portfolio
from .reading import read_bars as read_bars, read_panel as read_panel
