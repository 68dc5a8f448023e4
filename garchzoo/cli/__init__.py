"""The `garchzoo` command. Its modules import JAX and pandas only inside the functions that need them."""
