"""Check what a user passes, and hold it as `observations.Observations`. Nothing here imports JAX."""
