"""The solver's manners: results, options, hosts and the command line."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import NoFeasibleSolutionError, NoOptimalSolutionError
from pyomo.contrib.solver.solvers.highs import Highs
from pyomo.contrib.solver.solvers.scip.scip_direct import ScipDirect

from qpb_m2 import HostError
from tests import generate, oracles
from tests.checks import interrupted
from tests.integrations.pyomo.models import from_matrix, hard, legacy, modern, snapshot, two_binaries

pytestmark = pytest.mark.usefixtures("host_alone")
LEAST = oracles.qubo_minimum(generate.hard_core(10))
HOSTS = {
    "highs": lambda: "highs",
    "appsi": lambda: "appsi_highs",
    "scip": lambda: "scip_direct",
    "new object": lambda: SolverFactory("highs"),
    "legacy object": lambda: pyo.SolverFactory("scip_direct"),
}
every_host = pytest.mark.parametrize("host", HOSTS.values(), ids=HOSTS)


@pytest.mark.parametrize("presolve", [True, False])
def test_max_cut_on_a_5_ring(presolve):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(5), domain=pyo.Binary)
    m.obj = pyo.Objective(
        expr=sum(m.x[u] + m.x[v] - 2 * m.x[u] * m.x[v] for u, v in nx.cycle_graph(5).edges),
        sense=pyo.maximize,
    )
    results = legacy().solve(m, presolve=presolve)
    assert (results.solver.status, results.solver.termination_condition) == ("ok", "optimal")
    assert pyo.value(m.obj) == results.problem.lower_bound == results.problem.upper_bound == 4
    assert pickle.loads(pickle.dumps(results)).solver.name == "qpb_m2"


@every_host
def test_each_host_solves_and_leaves_the_model_as_it_was(host):
    m, solver = hard(), modern(host=host())
    before = snapshot(m)
    results = solver.solve(m, load_solutions=False)
    assert snapshot(m) == before
    assert (results.incumbent_objective, results.objective_bound, results.solution_status) == (
        LEAST,
        LEAST,
        SolutionStatus.optimal,
    )
    assert (solver.last_result.method, pickle.loads(pickle.dumps(solver.last_result)).value) == (
        "host",
        LEAST,
    )
    results.solution_loader.load_vars()
    assert pyo.value(m.obj) == LEAST


def test_a_quadratic_host_gets_the_model_and_a_linear_one_a_copy():
    seen = []

    def watching(kind):
        class Watching(kind):
            def solve(self, model, **keywords):
                seen.append(model)
                return super().solve(model, **keywords)

        return Watching()

    m = hard()
    for kind in (ScipDirect, Highs):
        modern(host=watching(kind)).solve(m)
    assert seen[0] is m
    assert seen[1].objective.expr.polynomial_degree() == 1


@pytest.mark.parametrize("host", ["highs", "appsi_highs", "scip_direct"])
@pytest.mark.parametrize(("scale", "offset"), [(1e-12, 0), (1, 1e9)])
def test_a_tiny_scale_or_a_large_constant_does_not_fool_the_host(host, scale, offset):
    m = from_matrix(generate.hard_core(10) * scale)
    m.obj.expr += offset
    modern(host=host).solve(m)
    assert (pyo.value(m.obj) - offset) / scale == pytest.approx(LEAST)


def test_infeasible():
    m = two_binaries()
    m.obj, m.c = pyo.Objective(expr=m.x), pyo.Constraint(expr=m.x + m.y >= 3)
    m.x.value = 1
    results = legacy().solve(m, load_solutions=False)
    assert (results.solver.status, results.solver.termination_condition, len(results.solution)) == (
        "error",
        "infeasible",
        0,
    )
    results = modern().solve(m, load_solutions=False, raise_exception_on_nonoptimal_result=False)
    assert (results.termination_condition, results.solution_status) == (
        TerminationCondition.provenInfeasible,
        SolutionStatus.noSolution,
    )
    for solver, error in ((legacy(), NoFeasibleSolutionError), (modern(), NoOptimalSolutionError)):
        with pytest.raises(error, match=r"infeasible.*'c'"):
            solver.solve(m)
    assert (m.x.value, m.y.value) == (1, None)


@every_host
def test_a_time_limit_holds_for_one_solve(host):
    solver, m = legacy(host=host()), from_matrix(-generate.hard_core(60), pyo.maximize)
    results = solver.solve(m, timelimit=0.4)
    assert (results.solver.status, results.solver.termination_condition) == ("aborted", "maxTimeLimit")
    assert pyo.value(m.obj) == results.problem.lower_bound < results.problem.upper_bound
    easy = hard()
    assert (
        solver.solve(easy, timelimit=0, load_solutions=False).solver.termination_condition == "maxTimeLimit"
    )
    assert pyo.check_optimal_termination(solver.solve(easy))


def test_out_of_time_is_not_called_infeasible():
    m = hard()
    m.c = pyo.Constraint(expr=sum((k + 2) * m.x[k] for k in m.x) == 31)
    for call, error in (
        (lambda: legacy().solve(m, timelimit=0), NoFeasibleSolutionError),
        (lambda: modern().solve(m, time_limit=0), NoOptimalSolutionError),
    ):
        with pytest.raises(error, match="ran out of time") as raised:
            call()
        assert "infeasible" not in str(raised.value)


@pytest.mark.parametrize(("host", "option"), [("highs", "mip_max_nodes"), ("scip_direct", "limits/nodes")])
def test_options_reach_the_host_and_hold_for_one_solve(host, option):
    solver, m = legacy(host=host), hard(14)
    for given in (
        {"options": {option: 0}},
        {"solver_options": {option: 0}},
        {"options_string": f"{option}=0"},
    ):
        assert solver.solve(m, **given).solver.termination_condition == "maxIterations"
    assert pyo.check_optimal_termination(solver.solve(m))
    solver.options[option] = 0
    assert [solver.solve(m).solver.termination_condition for _ in range(2)] == ["maxIterations"] * 2


def test_a_misspelt_option_is_named():
    with pytest.raises(HostError, match="mip_max_nods"):
        legacy().solve(hard(), options={"mip_max_nods": 1})


def test_a_gap_that_the_user_asked_for_is_no_error_and_no_optimum():
    solver = modern()
    results = solver.solve(hard(40), rel_gap=50)
    assert (results.termination_condition, results.solution_status) == (
        TerminationCondition.convergenceCriteriaSatisfied,
        SolutionStatus.feasible,
    )
    assert solver.last_result.status == "feasible"


@every_host
def test_a_warm_start_is_never_lost(host):
    m, solver = hard(), legacy(host=host())
    solver.solve(m)
    assert solver.warm_start_capable()
    for limit in (0, None):
        assert solver.solve(m, warmstart=True, timelimit=limit).problem.upper_bound == LEAST


@pytest.mark.parametrize(("host", "banner"), [("highs", "HiGHS"), ("scip_direct", "SCIP")])
def test_tee_and_the_log(capsys, tmp_path, host, banner):
    results = modern(host=host).solve(hard())
    assert capsys.readouterr().out == ""
    assert banner in results.solver_log
    legacy(host=host).solve(hard(), tee=True, report_timing=True, logfile=tmp_path / "log")
    shown = capsys.readouterr().out
    assert all(part in shown for part in ("qpb_m2: Optimal by host", banner, "read model"))
    assert banner in (tmp_path / "log").read_text()


def test_a_missing_host_is_reported_only_when_needed():
    m = two_binaries()
    m.obj = pyo.Objective(expr=m.x * m.y)
    for name, remedy in (("no_such_solver", "install it"), ("no_such_gurobi", "pip install gurobipy")):
        solver = legacy(host=name)
        assert solver.available()
        assert pyo.check_optimal_termination(solver.solve(m))
        with pytest.raises(HostError, match=f"{name}.*{remedy}"):
            solver.solve(hard())
    with pytest.raises(NoOptimalSolutionError, match="laminar"):
        modern(host=None).solve(hard())


def test_a_continuous_model_keeps_its_duals():
    for host in ("highs", "appsi_highs"):
        m = pyo.ConcreteModel()
        m.x, m.dual = pyo.Var(), pyo.Suffix(direction=pyo.Suffix.IMPORT)
        m.obj, m.c = pyo.Objective(expr=3 * m.x), pyo.Constraint(expr=m.x >= 2)
        legacy(host=host).solve(m)
        assert (m.x.value, m.dual[m.c]) == (2, 3)


@pytest.mark.parametrize("host", [HOSTS[name] for name in ("highs", "scip", "new object")])
def test_ctrl_c_leaves_the_model_and_the_solver_as_they_were(host):
    m, solver = hard(40), legacy(host=host())
    before = snapshot(m)
    with interrupted(after=1.5):
        solver.solve(m, timelimit=60)
    assert snapshot(m) == before
    assert solver.config.time_limit is None


@pytest.mark.parametrize(
    "arguments",
    [["--solver=qpb_m2", "--solver-options=mip_rel_gap=0 timelimit=60"], ["--solver=qpb_m2:scip_direct"]],
)
def test_the_pyomo_command(tmp_path, arguments):
    (tmp_path / "ring.py").write_text(
        "import pyomo.environ as pyo\n"
        "model = m = pyo.ConcreteModel()\n"
        "m.x = pyo.Var(range(5), domain=pyo.Binary)\n"
        "m.obj = pyo.Objective(expr=sum(m.x[k] * m.x[(k + 1) % 5] - 3 * m.x[k] for k in m.x))\n"
        "m.c = pyo.Constraint(expr=sum(k * m.x[k] for k in m.x) <= 4)\n"
    )
    command = [
        Path(sys.executable).with_name("pyomo"),
        "solve",
        *arguments,
        "--results-format=json",
        "ring.py",
    ]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    assert (
        json.loads((tmp_path / "results.json").read_text())["Solution"][1]["Objective"]["obj"]["Value"] == -8
    )
