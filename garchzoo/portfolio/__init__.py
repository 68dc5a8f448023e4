"""Many assets at once: GARCH models of single series, joined by a `Dependence`.

`fitting` checks the table and asks the dependence for a `Joint`, which holds the draws of the whole model. `dcc/` joins
the assets' own fits by a copula, and `factors/` fits common factors and what they leave of each asset. From a `Joint`
and a `Book` of weights or positions, `risk`, `stress`, `scoring`, `backtest` and `history` compute what users ask for.
"""
