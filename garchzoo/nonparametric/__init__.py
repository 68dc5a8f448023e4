"""Nonparametric mixtures of GARCH(1,1), after Lau and Cripps (2012).

General code reaches them through `family.NonparametricFamily`. Begin with `model.py`, then `samplers.py`.
"""
