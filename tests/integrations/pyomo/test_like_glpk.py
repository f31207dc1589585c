"""A script that was written for `SolverFactory("glpk")` runs with ours, and gets the same."""

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.util import NoFeasibleSolutionError

from tests.integrations.pyomo.models import legacy, two_binaries


@pytest.fixture(params=["qpb_m2", "glpk"])
def solver(request):
    made = pyo.SolverFactory(request.param)
    if not (made.available(exception_flag=False) or request.config.getoption("--all-hosts")):
        pytest.skip("GLPK is not installed")
    return made


def one_of_two():
    m = two_binaries()
    m.c = pyo.Constraint(expr=m.x + m.y == 1)
    return m


def test_loading_later_without_an_objective(solver):
    m = one_of_two()
    results = solver.solve(m, load_solutions=False)
    assert m.x.value is None
    m.solutions.load_from(results)
    assert {m.x.value, m.y.value} == {0, 1}


@pytest.mark.parametrize("later", [False, True])
@pytest.mark.parametrize("domain", [pyo.Binary, pyo.UnitInterval])
def test_an_integer_model_leaves_its_suffixes_empty(solver, later, domain):
    m = one_of_two()
    m.y.domain, m.obj = domain, pyo.Objective(expr=m.x + 2 * m.y)
    m.dual, m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    results = solver.solve(m, load_solutions=not later)
    if later:
        m.solutions.load_from(results)
    assert (m.x.value, m.y.value, len(m.dual), len(m.rc)) == (1, 0, 0, 0)


def test_suffixes_that_the_call_asks_for(solver):
    m = pyo.ConcreteModel()
    m.x = pyo.Var()
    m.obj, m.c = pyo.Objective(expr=3 * m.x), pyo.Constraint(expr=m.x >= 2)
    results = solver.solve(m, suffixes=["dual"], load_solutions=False)
    assert [entry["Dual"] for entry in results.solution(0).constraint.values()] == [3]


@pytest.mark.parametrize(
    "keywords",
    [
        {"solver_io": "lp"},
        {"suffixes": ["dual"]},
        {"symbolic_solver_labels": True, "skip_trivial_constraints": True},
        {"timelimit": 9, "tee": False, "keepfiles": False},
    ],
)
def test_keywords(solver, keywords, tmp_path):
    m = one_of_two()
    m.obj = pyo.Objective(expr=m.x - m.y)
    if solver.name == "glpk":
        keywords = {name: value for name, value in keywords.items() if name != "solver_io"}  # its factory's
    results = solver.solve(m, logfile=str(tmp_path / "log"), **keywords)
    assert (pyo.value(m.obj), results.solver.termination_condition) == (-1, "optimal")
    assert "optimal" in (tmp_path / "log").read_text().lower()
    assert results.solver.time >= 0


def test_the_log_is_written_although_there_is_nothing_to_load(tmp_path):
    m = one_of_two()
    m.d = pyo.Constraint(expr=m.x + m.y == 2)
    with pytest.raises(NoFeasibleSolutionError):
        legacy().solve(m, logfile=tmp_path / "log")
    assert "Infeasible" in (tmp_path / "log").read_text()
