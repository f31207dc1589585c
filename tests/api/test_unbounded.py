"""An unbounded model says so, and no other does."""

import json

import dimod
import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

from qpb_m2 import Result, ranked, solve
from qpb_m2._core.program import falls_for_ever
from qpb_m2._internal import problem_of
from qpb_m2.integrations.cli._main import main
from qpb_m2.integrations.dimod import M2Sampler, from_dimod
from tests.integrations.pyomo.models import legacy


def ray(is_feasible=True):
    """No integers make 4a - 6b odd, which the relaxation does not see."""
    cqm, (x, a, b), y = dimod.CQM(), dimod.Integers("xab"), dimod.Binary("y")
    cqm.set_objective(y - 3 * x)
    cqm.add_constraint(x - 2 * y >= 0)
    cqm.add_constraint(4 * a - 6 * b + 12 * y == (2 if is_feasible else 3))
    return cqm


@pytest.mark.parametrize("host", ["auto", "highs", "scip", "gurobi", "cbc"])
@pytest.mark.usefixtures("with_and_without_solvers")
def test_each_host_tells_unbounded_from_infeasible(host, installed):
    result = solve(model := from_dimod(ray()), host=installed(host))
    assert (result.status, result.bound, result.value) == ("unbounded", None, model.energy(result.assignment))
    assert result.reason.startswith("The model is unbounded")
    assert solve(from_dimod(ray(is_feasible=False)), host=host).status == "infeasible"


def test_every_adapter_says_so(tmp_path, capsys):
    sampleset = M2Sampler().sample_cqm(ray())
    assert (sampleset.info["qpb_m2"]["status"], sampleset.first.is_feasible) == ("unbounded", True)
    assert [result.status for result in ranked(from_dimod(ray()))] == ["unbounded"]
    (path := tmp_path / "ray.lp").write_text(
        "Minimize\n-3 x + y\nSubject To\nx - 2 y >= 0\nGeneral\nx y\nEnd"
    )
    assert main(["solve", str(path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["status"] == "unbounded"


@pytest.mark.parametrize("host", ["auto", "scip", "gurobi"])
@pytest.mark.parametrize("domain", [pyo.NonNegativeIntegers, pyo.NonNegativeReals])
def test_pyomo_says_so(domain, host, installed):
    m, solver = pyo.ConcreteModel(), legacy(host=installed(host))
    m.x, m.y = pyo.Var(domain=domain), pyo.Var(domain=domain, bounds=(0, 1))
    m.row, m.gain = pyo.Constraint(expr=m.x >= 2 * m.y), pyo.Objective(expr=3 * m.x - m.y, sense=pyo.maximize)
    assert solver.solve(m, load_solutions=False).solver.termination_condition == "unbounded"
    assert solver.last_result.status == "unbounded"


@pytest.mark.usefixtures("with_and_without_solvers")
def test_an_objective_that_bends_down():
    cqm, (x, y) = dimod.CQM(), dimod.Integers("xy")
    for objective, far in ((5 * x + y * y - x * x, 0), (x * x + y * y - 3 * x * y, 2**21)):
        cqm.set_objective(objective)
        result = solve(from_dimod(cqm), start={"x": 2**21, "y": far}, time_limit=20)
        assert result.status == "unbounded"


def test_a_ray_must_keep_every_row():
    def falls(*constraints):
        cqm = dimod.CQM.from_quadratic_model(y * y - x * x)
        for constraint in constraints:
            cqm.add_constraint(constraint)
        return falls_for_ever(problem_of(from_dimod(cqm)).program, np.array([2.0**21, 2.0**22]))

    x, y = dimod.Integers("xy")
    assert falls()
    assert falls(x - 2 * y <= 5)
    assert not falls(x - y <= 2**40)
    assert not falls(x * y <= 2**50)


def test_a_host_is_not_believed_against_a_bound():
    class Wrong:
        def solve(self, model, *, time_limit):
            return Result("unbounded")

    cqm, (x, y) = dimod.CQM(), dimod.Integers("xy")
    cqm.set_objective(3 * x + 4 * y)
    cqm.add_constraint(7 * x + 11 * y >= 1000)
    assert solve(from_dimod(cqm), host=Wrong(), presolve=False).status == "feasible"


def test_cones_agree_with_their_relaxation(rng, cases):
    """0 is feasible, so the integer model is unbounded just if its relaxation is."""
    statuses = set()
    for _ in cases(20):
        rows, cost = rng.integers(-5, 8, (3, 4)), rng.integers(-9, 9, 4)
        cqm, x = dimod.CQM(), list(dimod.Integers(range(4)))
        cqm.set_objective(dimod.quicksum(c * v for c, v in zip(cost.tolist(), x, strict=True)))
        for row in rows.tolist():
            cqm.add_constraint(dimod.quicksum(a * v for a, v in zip(row, x, strict=True)) <= 20)
        statuses.add(status := solve(from_dimod(cqm), host=str(rng.choice(["highs", "scip"]))).status)
        assert status == ("optimal" if linprog(cost, rows, np.full(3, 20)).success else "unbounded")
    assert len(statuses) == 2
