"""BlackJAX-style kernels and their diagnostics. They take a log density and know nothing of GARCH.

Each module is one algorithm, with `init`, `build_kernel` and `as_top_level_api`. A position is any pytree of
arrays, and kernels follow its dtype. Proposals, grids and blocks refer to its coordinates, in the order of
`base.as_vector`.
"""

#: Tells this package from a user's own module of the same name.
PART_OF = "garchzoo"
