"""Error laws, one to a file."""

from garchzoo.models.errors.base import Errors
from garchzoo.models.errors.ged import GED
from garchzoo.models.errors.k_normal_mixture import KNormalMixture
from garchzoo.models.errors.normal import Normal
from garchzoo.models.errors.normal_mixture import NormalMixture
from garchzoo.models.errors.skew_t import SkewT
from garchzoo.models.errors.student import StudentT, UnitScaleT

__all__ = ["GED", "Errors", "KNormalMixture", "Normal", "NormalMixture", "SkewT", "StudentT", "UnitScaleT"]

# The second half of a name such as "gjr-t".
NAMED: dict[str, Errors] = {
    "normal": Normal(),
    "t": StudentT(),
    "skewt": SkewT(),
    "ged": GED(),
    "mixture": NormalMixture(),
}
