"""Made-up prior sets, so that tests do not depend on the figures that are shipped."""

import contextlib
from unittest import mock

import numpy as np

import garchzoo as gz
from garchzoo import catalog
from garchzoo.models.priors import learned


def made_up(centre):
    """A set for GJR alone, whose main component has this mean in every coordinate."""
    names = [parameter.name for parameter in gz.GJR().parameters()]
    covariances = [(scale * np.eye(len(names))).tolist() for scale in (4.0, 16.0)]
    means = [[centre] * len(names), [0.0] * len(names)]
    components = {"weights": [0.9, 0.1], "is_wide": [False, True], "means": means, "covariances": covariances}
    return {repr(gz.GJR()): {"names": names, **components}}


@contextlib.contextmanager
def shipping(figures):
    """Inside the block the package ships these figures."""
    catalog._named.cache_clear()
    try:
        with mock.patch.object(learned, "shipped_figures", return_value=figures):
            yield
    finally:
        catalog._named.cache_clear()
