import shutil
import zlib
from contextlib import ExitStack

import numpy as np
import pytest

from benchmarks.leaving_out import without
from benchmarks.truth.refuted import refutations


def pytest_addoption(parser):
    parser.addoption("--seed", type=int, default=0, help="draws other cases for the property tests")
    parser.addoption("--effort", type=int, default=1, help="multiplies the number of cases")
    parser.addoption(
        "--all-hosts", action="store_true", help="fails where a host that is absent would be skipped"
    )


@pytest.fixture
def rng(request):
    return np.random.default_rng([request.config.getoption("--seed"), zlib.crc32(request.node.name.encode())])


@pytest.fixture
def cases(request):
    return lambda count: range(count * request.config.getoption("--effort"))


@pytest.fixture
def leave_out():
    """Takes stages out of the pipeline for the rest of the test."""
    with ExitStack() as stack:
        yield lambda *names: stack.enter_context(without(*names))


@pytest.fixture
def host_alone(leave_out, no_trees):
    """Without the stages that would finish a small model before it reaches the host."""
    leave_out("elimination", "search", "bounds", "spectral", "cycles")


@pytest.fixture
def no_trees(leave_out):
    """A dense model of some tens of variables is then hard, and goes to the host."""
    leave_out("dive", "semidefinite form")


@pytest.fixture(autouse=True)
def refuted():
    """A bound that a point refutes fails the test, unless that takes it from this list."""
    with refutations() as messages:
        yield messages
    assert messages == []


@pytest.fixture(params=["whole pipeline", "host alone"])
def with_and_without_solvers(request):
    if request.param == "host alone":
        request.getfixturevalue("host_alone")


@pytest.fixture
def installed(request):
    """Gives a host's name back, or skips the test if that is a program which is absent."""

    def checked(name):
        program = {"glpk": "glpsol", "cbc": "cbc"}.get(name)
        if program and not (shutil.which(program) or request.config.getoption("--all-hosts")):
            pytest.skip(f"{name} is not installed")
        return name

    return checked
