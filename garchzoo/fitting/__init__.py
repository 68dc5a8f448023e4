"""The functions that a user calls to get a fit: of one series, of many, or inside JAX."""
