"""Inference: the samplers as `gz.fit` runs them, which hand a model's posterior to the kernels."""
