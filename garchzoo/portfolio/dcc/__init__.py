"""Constant and dynamic conditional correlation under a normal or a t copula, and their cut posterior."""
