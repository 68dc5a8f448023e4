"""A nonparametric mixture's posterior for each day: its draws are particles, moved on by each return and weighted."""

import numpy as np

from garchzoo.backtesting.windows import DayForecast, Windows
from garchzoo.inference.checks import convergence_warnings
from garchzoo.inference.names import get_sampler
from garchzoo.prediction import next_day
from garchzoo.prediction.nonparametric import MixturePredictor
from garchzoo.prediction.predictor import Predictor
from samplers.diagnostics import efficiency

LEAST_EFFICIENCY = 0.1


class ParticleFilter:
    """Gives the forecasts of days in turn. A particle cannot forget a day, so a rolling window is refitted daily."""

    def __init__(self, windows: Windows) -> None:
        self._windows = windows
        self._predictor: Predictor | None = None
        self._log_weights = np.zeros(1)
        self._doubt = ""

    def __call__(self, day: int) -> DayForecast:
        windows, predictor, self._predictor = self._windows, self._predictor, None
        run = windows.run(day, -(-windows.draws // 4))
        if predictor is not None and windows.first(day) == 0:
            predictor, log_densities = predictor.observe(windows.y.to_numpy()[day - 1 : day], {}, run.keys())
            self._log_weights = self._log_weights + log_densities[:, 0]
        refit = predictor is None or windows.first(day) > 0 or efficiency(self._log_weights) < LEAST_EFFICIENCY
        if predictor is None or refit:
            posterior = windows.posterior(day)
            chains = get_sampler("auto", windows.model).sample(posterior, run)
            predictor = MixturePredictor(posterior, chains)
            self._log_weights = np.zeros(predictor.count)
            self._doubt = " ".join(chains.warnings + convergence_warnings(chains))
        self._predictor = predictor
        law = next_day.predictive(predictor.next_day({}), np.exp(self._log_weights - self._log_weights.max()))
        return DayForecast(law, efficiency(self._log_weights) * predictor.count, refit, self._doubt)
