"""Save a fit, an average or a portfolio as one netCDF file, and read it back without running anything from the file.

docs/saving.md gives the layout of one fit. The manifest's optional entries are "provenance", with the series' unit,
title and source; "calendar"; "superchains", the number of groups in which the chains started, which is otherwise 8 for
many short chains of our samplers but SMC; "came_in", the unit of an asset before it was converted; the "last_close" of
bars; and "later_columns", whose values and dates are the arrays later_0, later_index_0 and so on.

A portfolio's top-level group "posterior" holds the draws of the second stage, and "observed_data" the table of returns.
In its group "garchzoo", "rows" says which draw of each asset's fit a joint draw uses, "block_weights" holds the
Bayesian bootstrap behind each joint draw's target, and "waiting" any returns after the book's last day. The manifest
lists further "estimates" among those arrays, such as the loadings and each asset's shrinkage. Under `gz.Factors` the
assets' fits are those of their residuals, and the factors' fits follow under the next numbers.
"""
