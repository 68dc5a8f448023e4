"""From a posterior to checked draws.

A `sampler.Sampler` draws from a `target.Target` and returns `Chains`. `methods/` has the named samplers,
`independence/` the default one's program, `proposals/` the ways to find a proposal or a start, and `checks/` the
warnings. `evidence.py` integrates a posterior by `importance_sampling.py`, and `optimum.py` maximises it.
"""
