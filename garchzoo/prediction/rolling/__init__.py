"""A fresh posterior and forecast for each day of a backtest."""
