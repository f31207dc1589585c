import zlib

import numpy as np
import pytest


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
def host_alone(monkeypatch):
    """Takes out the stages that would finish a small model before it reaches the host."""
    for stage in ("by_elimination", "by_search", "by_formulas", "by_cycles"):
        monkeypatch.setattr(f"qpb_m2._pipeline.scheduler.{stage}", lambda state, plan: None)


@pytest.fixture(params=["whole pipeline", "host alone"])
def with_and_without_solvers(request):
    if request.param == "host alone":
        request.getfixturevalue("host_alone")
