"""Independence Metropolis-Hastings from an adapted Student-t mixture, which `methods/auto.py` tries first.

`program.py` is the algorithm, as one compiled program, and `adaptation.py` says when the proposal is good enough.
`driver.py` calls the program on the cores or devices, with the sizes that `sizing.py` chooses.
"""
