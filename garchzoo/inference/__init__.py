"""From a posterior to checked draws.

A `sampler.Sampler` draws from a `target.Target` and returns `Chains`. `methods/` has the named samplers, `proposals/`
has what they propose and start from, and `checks/` has the warnings. `evidence.py` integrates a posterior, and
`optimum.py` maximises it.
"""
