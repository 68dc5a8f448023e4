"""A zoo of Bayesian GARCH models on JAX.

The public names are listed in `__init__.pyi`. Each is imported on first use, so this import loads no JAX.
"""

import lazy_loader

import samplers

if getattr(samplers, "PART_OF", None) != "garchzoo":
    raise ImportError(
        f"Your {getattr(samplers, '__file__', None) or 'module'} hides the package `samplers` that garchzoo "
        "installs, so rename it or work from another folder."
    )

__version__ = "0.2.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
