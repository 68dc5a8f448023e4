"""The default sampler: independence Metropolis-Hastings from an adapted Student-t mixture.

`program.py` is the algorithm, as one compiled program, and `adaptation.py` says when the proposal is good enough.
`driver.py` calls the program on the cores or devices, with the sizes that `sizing.py` and `padding.py` choose.
"""
