"""The fit."""

from typing import Any

import pandas as pd

from garchzoo.inference.base import Chains


class Fit:
    def __init__(self, y: pd.Series, model: Any, chains: Chains) -> None:
        self.y, self.model, self.sampler = y, model, chains.sampler
        self.draws, self.stats, self.latent, self.info = chains.draws, chains.stats, chains.latent, chains.info
        self.warnings, self.notes = chains.warnings, chains.notes
