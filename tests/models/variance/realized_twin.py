"""Realized GARCH's measurement equation in plain arithmetic, for the tests to check the model against."""


def expected_log_measure(p, log_h, z):
    return p["xi"] + p["phi"] * log_h + p["tau1"] * z + p["tau2"] * (z**2 - 1)
