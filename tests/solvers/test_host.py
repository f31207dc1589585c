import subprocess
import sys
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from benchmarks import outsiders
from benchmarks.families import instance
from qpb_m2 import HostError, Model, Result, solve
from tests import generate, oracles
from tests.checks import interrupted, point

pytestmark = pytest.mark.usefixtures("host_alone")


class ScipyHost:
    def __init__(self, **options):
        self.options = options

    def solve(self, model, *, time_limit):
        self.problem = problem = model.to_milp()
        rows = LinearConstraint(problem.matrix, problem.row_lower, problem.row_upper)
        bounds = Bounds(problem.lower, problem.upper)
        found = milp(
            problem.cost, constraints=rows, bounds=bounds, integrality=problem.integer, options=self.options
        )
        return Result("optimal", problem.assignment(found.x), bound=problem.bound(found.mip_dual_bound))


class Claims:
    """Answers without looking."""

    def __init__(self, answer):
        self.answer = answer

    def solve(self, model, *, time_limit):
        return self.answer


def test_max_cut_on_a_5_ring():
    cut = dict.fromkeys(nx.cycle_graph(5).edges, -2) | {(v, v): 2 for v in range(5)}
    for presolve, method in ((True, "presolve"), (False, "host")):
        result = solve(Model.from_qubo(cut, sense="max"), presolve=presolve)
        assert (result.status, result.method, result.value, result.bound) == ("optimal", method, 4, 4)


@pytest.mark.parametrize("scale", [1, 1e-12, 0.37, 1e15 / 7])
def test_the_host_agrees_with_enumeration_at_any_scale(rng, cases, scale):
    for _ in cases(12):
        matrix = generate.random_qubo(rng, 9, 0.9) * (
            rng.uniform(0.5, 1.5, (9, 9)) if rng.random() < 0.5 else 1
        )
        result = solve(Model.from_qubo(matrix * scale), presolve=False)
        assert result.status == "optimal"
        assert point(result) @ matrix @ point(result) == pytest.approx(oracles.qubo_minimum(matrix))


@pytest.mark.parametrize("penalty", [1e3, 1e6, 1e9, 1e10, 1e12, 1e15])
@pytest.mark.parametrize("real", [False, True])
def test_a_large_penalty_never_passes_a_worse_answer(rng, cases, penalty, real):
    statuses = []
    for _ in cases(8):
        rows = rng.random((5, 10)) < 0.4
        costs = generate.random_qubo(rng, 10, 0.3) * (rng.uniform(0.5, 1.5, (10, 10)) if real else 1)
        matrix = generate.from_cuts(rows * 1.0, np.full(5, 2 * penalty), -penalty * rows.sum(axis=0)) + costs
        result, least = solve(Model.from_qubo(matrix), presolve=False), oracles.exact_minimum(matrix)
        statuses.append(result.status)
        rounding = Fraction(2**-50 * penalty * 10 * (real or penalty > 1e14))
        assert result.bound <= least + rounding
        if result.status == "optimal":
            assert oracles.exact_energy(matrix, point(result)) <= least + rounding
    assert penalty > (1e6 if real else 1e9) or set(statuses) == {"optimal"}


@pytest.mark.parametrize(
    "family", [outsiders.axial_assignment, outsiders.latin_square, outsiders.assignment_with_strays]
)
def test_recovered_squares_give_a_small_milp(rng, family):
    planted = family(7 if family is outsiders.assignment_with_strays else 5, rng)
    model, host = Model.from_qubo(*planted.disguised(rng).qubo()), ScipyHost(mip_rel_gap=0)
    result = solve(model, host=host)
    assert result.status == "optimal"
    assert result.value == solve(model).value == hidden_optimum(planted)
    assert len(host.problem.row_lower) <= planted.rows.shape[0] + 0.1 * planted.qubo()[0].nnz


def hidden_optimum(planted):
    """The penalties as constraints, and the squares of two variables by their truth tables."""
    is_penalty = planted.weight == 1000
    pairs, weight = planted.rows[~is_penalty].toarray(), planted.weight[~is_penalty]
    product = pairs.sum(axis=1) - 1
    size, extra = len(planted.cost), len(weight)
    rows = [
        LinearConstraint(np.c_[planted.rows[is_penalty].toarray(), np.zeros((is_penalty.sum(), extra))], 1, 1)
    ]
    rows.append(LinearConstraint(np.c_[abs(pairs), -2 * np.eye(extra)], 0, 1))
    cost = np.r_[planted.cost + weight @ abs(pairs), 2 * weight * product]
    return round(
        milp(
            cost,
            constraints=rows,
            bounds=Bounds(0, 1),
            integrality=np.ones(size + extra),
            options={"mip_rel_gap": 0},
        ).fun
    )


def test_a_loose_host_is_not_believed():
    matrix = generate.hard_core()
    model, least = Model.from_qubo(matrix), oracles.qubo_minimum(matrix)
    zeros = dict.fromkeys(model.variables, 0)
    result = solve(model, host=Claims(Result("optimal", zeros, value=least, bound=least - 10)))
    assert result.status == "feasible"
    assert result.bound <= least <= result.value == model.energy(result.assignment)
    assert "left a gap" in result.reason


@pytest.mark.parametrize(
    "answer",
    [None, Result("infeasible"), Result("optimal", {0: 1}), Result("optimal", dict.fromkeys(range(12), 0.5))],
)
def test_a_broken_host_is_an_error(answer):
    with pytest.raises(HostError):
        solve(Model.from_qubo(generate.hard_core()), host=Claims(answer))


@pytest.mark.parametrize("time_limit", [0, 0.3])
def test_a_time_limit_gives_an_assignment_and_a_valid_bound(time_limit):
    model = Model.from_qubo(generate.hard_core(70))
    result = solve(model, time_limit=time_limit)
    assert result.status == "feasible"
    assert result.bound < result.value == model.energy(result.assignment) < 0
    assert "time limit" in result.reason


def test_a_time_limit_stops_the_flow():
    planted = instance("shifts", 20_000)
    result = solve(Model.from_qubo(*planted.qubo()), time_limit=0)
    assert result.status == "feasible"
    assert result.bound <= solve(Model.from_qubo(*planted.qubo())).value <= result.value


def test_ctrl_c_stops_the_host():
    with interrupted(after=0.5):
        solve(Model.from_qubo(generate.hard_core(70)), time_limit=60)
    assert solve(Model.from_qubo(generate.hard_core())).status == "optimal"


def test_the_core_loads_no_adapter_and_no_host():
    code = "import sys, qpb_m2 as q; q.solve(q.Model.from_qubo([[1, 2], [0, -1]])); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {"dimod", "pyomo", "networkx", "highspy", "matplotlib", "qpb_m2.integrations"} & set(loaded)
