"""Models of a return series, with their priors.

`dynamics.py` and `conditional.py` are the seam: a model gives the law of today's return, given the past.
`offers.py` has what a model may add to that, and `wrappers.py` fixes some of its parameters.
`composed.py` builds such a model from one each of `means/`, `variance/` and `errors/`.
`likelihood.py` and `simulation.py` run any model over the days.
`model.py` adds the `priors/`, and `posterior.py` adds a series.
"""
