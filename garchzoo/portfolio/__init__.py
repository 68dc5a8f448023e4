"""Many assets at once: a GARCH model for each, joined by a copula whose correlation may move from day to day.

The first stage is in `table` and `margins`. The model of the second is in `copula`, `correlation`, `recursion` and
`likelihood`, and `cut` samples it. `joint`, `simulation`, `risk` and `scoring` forecast, for the `Portfolio` that
`fitting` makes. The code for single series knows nothing of this folder.
"""
