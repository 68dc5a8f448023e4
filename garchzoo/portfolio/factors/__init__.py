"""`gz.Factors`: common factors and the assets' residuals, each with a GARCH model of its own.

`split` finds the loadings and the series, `model` fits those, `law` is the law of the returns on a day, and `joint`
holds the draws.
"""
