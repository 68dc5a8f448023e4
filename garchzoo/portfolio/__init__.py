"""Many assets at once: a GARCH model for each, its margin, joined by a `Dependence`.

`fitting` fits the margins and calls `joint`, which samples the second stage and holds the draws of the whole model.
`risk`, `scoring` and `history` compute from those what a `Portfolio` gives. `dcc/` is one dependence.
"""
