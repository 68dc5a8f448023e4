"""Judge models and samplers: rank models, backtest their risk forecasts, and check samplers against each other."""
