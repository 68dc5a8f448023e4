"""Maximum likelihood by `arch`, in a module that its worker processes can import without JAX."""

import numpy as np
from arch import arch_model


def fit_each(panel: np.ndarray) -> None:
    for y in panel:
        arch_model(y, dist="t", rescale=False).fit(disp="off", show_warning=False)


def refit_daily(y: np.ndarray, days: np.ndarray) -> None:
    """GJR-t on the returns before each day, started from the day before's estimate, and its forecast."""
    estimate = None
    for day in days:
        model = arch_model(y[:day], o=1, dist="t", rescale=False)
        result = model.fit(disp="off", show_warning=False, starting_values=estimate)
        result.forecast(horizon=1)
        estimate = result.params.to_numpy()
