"""Check the returns, dates and regressors that a user passes. Nothing here imports JAX."""
