"""The named samplers for parametric models. Their kernels, which know nothing of GARCH, are in `samplers`."""
