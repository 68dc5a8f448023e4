"""BlackJAX-style kernels and their diagnostics. They take a log density and know nothing of GARCH.

Each module is one algorithm, with `init`, `build_kernel` and `as_top_level_api`. A position is a flat
vector, and kernels follow its dtype.
"""

#: Tells this package from a user's own module of the same name.
PART_OF = "garchzoo"
