"""Nonparametric mixtures of GARCH(1,1), after Lau and Cripps (2012). Equation numbers are that paper's.

`model.py` is what a user writes down, with the base measure in `atoms.py` and prior simulation in `simulation.py`.
`samplers.py` fits it: `chains.py` runs a kernel on the likelihood in `allocation.py`, and `draws.py` makes the draws.
`prediction.py`, `long_run.py` and `sequential.py` forecast and update, by the urn scheme in `urn.py`.
`clusters.py` and `evidence.py` summarise a fit. General code reaches all this through `families/`.
"""
