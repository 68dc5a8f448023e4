"""What follows from the draws: volatility, forecasts, risk and option prices."""
