"""Error laws, one to a file."""

from garchzoo.models.errors.base import Errors
from garchzoo.models.errors.normal import Normal
from garchzoo.models.errors.normal_mixture import NormalMixture
from garchzoo.models.errors.student import StudentT, UnitScaleT

__all__ = ["Errors", "Normal", "NormalMixture", "StudentT", "UnitScaleT"]

# The second half of a name such as "gjr-t".
NAMED: dict[str, Errors] = {"normal": Normal(), "t": StudentT(), "mixture": NormalMixture()}
