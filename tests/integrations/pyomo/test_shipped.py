"""Pyomo's own solver tests, run on this solver wherever they run on its host."""

import inspect
import unittest
from functools import partial

import pytest
from pyomo.contrib.solver.tests.solvers import test_solvers as shipped
from pyomo.opt.base.solvers import LegacySolverFactory

from tests.integrations.pyomo.models import legacy, modern


def shipped_tests(suite, host):
    for name, generated in vars(suite).items():
        if inspect.isfunction(generated) and name.endswith(f"_{host}"):
            original = inspect.getclosurevars(generated).nonlocals["func"]
            yield pytest.param(suite, original, host, id=f"{original.__name__}-{host}")


SUITES = shipped.TestSolvers, shipped.TestDualSignConvention, shipped.TestLegacySolverInterface
CASES = [case for suite in SUITES for host in ("highs", "scip_direct") for case in shipped_tests(suite, host)]


def test_the_shipped_tests_were_found():
    assert len(CASES) > 70


@pytest.mark.parametrize(("suite", "original", "host"), CASES)
def test_shipped(suite, original, host):
    class Solver(type(modern())):
        def __init__(self):
            super().__init__(host=host)

    LegacySolverFactory.register("qpb_m2_v2")(partial(type(legacy()), host=host))
    try:
        original(suite(), *["qpb_m2", Solver, None][: len(inspect.signature(original).parameters) - 1])
    except unittest.SkipTest as skipped:
        pytest.fail(f"the test skipped itself: {skipped}")
    finally:
        LegacySolverFactory.unregister("qpb_m2_v2")
