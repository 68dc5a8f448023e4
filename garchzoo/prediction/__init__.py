"""What follows from the draws: volatility, forecasts, risk and option prices.

Everything here is written against `predictor.Predictor`, and so serves every kind of model.
"""
