"""Judge a model's one-day risk forecasts out of sample."""

from garchzoo.backtesting.rolling import Backtest, backtest

__all__ = ["Backtest", "backtest"]
