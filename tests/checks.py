"""Assertions that several test files share."""

import numpy as np

from qpb_m2 import solve, verify


def point(result):
    return np.array(list(result.assignment.values()), float)


def by_flow(model):
    result = solve(model, host=None)
    assert (result.status, result.method, result.reason) == ("optimal", "flow", None)
    assert verify(model, result) is True
    assert result.value == model.energy(result.assignment)
    return result
