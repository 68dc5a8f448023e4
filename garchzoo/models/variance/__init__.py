"""Variance equations, one family to a file."""

from garchzoo.models.variance.aparch import APARCH
from garchzoo.models.variance.base import Variance
from garchzoo.models.variance.component import ComponentGARCH
from garchzoo.models.variance.egarch import EGARCH
from garchzoo.models.variance.figarch import FIGARCH
from garchzoo.models.variance.garch import ARCH, GARCH, GJR, SplitGJR
from garchzoo.models.variance.igarch import IGARCH
from garchzoo.models.variance.nagarch import NAGARCH
from garchzoo.models.variance.qgarch import QGARCH
from garchzoo.models.variance.range_driven import RangeDriven
from garchzoo.models.variance.realized import RealizedGARCH
from garchzoo.models.variance.score_driven import ScoreDriven
from garchzoo.models.variance.tgarch import TGARCH

__all__ = [
    "APARCH",
    "ARCH",
    "EGARCH",
    "FIGARCH",
    "GARCH",
    "GJR",
    "IGARCH",
    "NAGARCH",
    "QGARCH",
    "TGARCH",
    "ComponentGARCH",
    "RangeDriven",
    "RealizedGARCH",
    "ScoreDriven",
    "SplitGJR",
    "Variance",
]

# The first half of a name such as "gjr-t".
NAMED: dict[str, Variance] = {
    "arch": ARCH(),
    "garch": GARCH(),
    "gjr": GJR(),
    "egarch": EGARCH(),
    "aparch": APARCH(),
    "tgarch": TGARCH(),
    "qgarch": QGARCH(),
    "gas": ScoreDriven(),
    "gas2": ScoreDriven(components=2),
    "nagarch": NAGARCH(),
    "igarch": IGARCH(),
    "cgarch": ComponentGARCH(),
    "figarch": FIGARCH(),
    "range": RangeDriven(),
}
