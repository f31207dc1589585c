"""Every host through every adapter; and each gets our settings, can be ended, and says why it cannot."""

import json
import re
import time
from functools import cache

import dimod
import numpy as np
import psutil
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.solvers.highs import Highs

from benchmarks import programs
from benchmarks.truth.adapters import by_solve
from benchmarks.truth.exact import fault_in
from benchmarks.truth.kinds import KINDS
from qpb_m2 import HostError, Model, prepare, ranked, solve, solve_many
from qpb_m2._solvers.hosts import named_host
from qpb_m2._solvers.workers import pool
from qpb_m2.integrations.cli._main import main
from qpb_m2.integrations.dimod import M2HybridSampler, M2Sampler, from_dimod
from tests import generate, oracles
from tests.checks import busy_workers, interrupted, wait_until
from tests.integrations.files import samples
from tests.integrations.pyomo.models import hard, legacy, modern

pytestmark = pytest.mark.usefixtures("host_alone")

MATRIX = generate.hard_core(10)
SMALL, BQM = Model.from_qubo(MATRIX), dimod.BQM(MATRIX, "BINARY")
REPORTING = ["highs", "scip", "cpsat", "gurobi"]
"""They send their points as they find them."""


@pytest.fixture(params=["auto", *REPORTING, "cbc", "glpk", "gurobi_persistent"])
def host(request, installed):
    return installed(request.param)


@cache
def hard_for(host):
    """Gurobi's free licence is for small models."""
    return Model.from_qubo(generate.hard_core(90 if "gurobi" in host else 45))


def test_every_adapter(host, tmp_path, capsys):
    def claim(result):
        return result.status, result.method, result.value

    def of_samples(sampleset):
        return sampleset.info["qpb_m2"]["status"], sampleset.info["qpb_m2"]["method"], sampleset.first.energy

    def of_pyomo(solver, **keywords):
        solver.solve(hard(), **keywords)
        return claim(solver.last_result)

    (path := tmp_path / "m.csv").write_text(samples.csv(MATRIX))
    assert main(["solve", str(path), "--host", host, "--json"]) == 0
    saved = json.loads(capsys.readouterr().out)
    claims = {
        "command": (saved["status"], saved["method"], saved["value"]),
        "solve": claim(solve(SMALL, host=host)),
        "many": claim(solve_many([SMALL], host=host)[0]),
        "prepared": claim(prepare(SMALL).solve(host=host)),
        "ranked": claim(next(ranked(SMALL, host=host))),
        "sampler": of_samples(M2Sampler(host).sample(BQM)),
        "sampler's method": of_samples(M2Sampler(None).sample(BQM, host=host)),
        "hybrid": of_samples(M2HybridSampler(host).sample(BQM, time_limit=60)),
        "legacy": of_pyomo(legacy(host=host)),
        "new": of_pyomo(modern(), host=host),
    }
    assert claims == dict.fromkeys(claims, ("optimal", "host", oracles.qubo_minimum(MATRIX)))


def test_a_time_limit_proves_nothing(host):
    """SCIP once reported its incumbent as a bound, while it freed its tree."""
    solve(SMALL, host=host)
    result = solve(hard_for(host), host=host, time_limit=0.4)
    assert (result.status, result.gap > 0) == ("feasible", True)
    assert result.reason.startswith("No optimum was proved: the time limit")


@pytest.mark.parametrize("host", ["scip", "cpsat", "gurobi", "cbc"])
def test_ctrl_c_ends_it_and_what_it_has_started(host, installed):
    def running():
        """An orphan is no longer our child, so all processes are read. Each may end meanwhile."""
        processes = psutil.process_iter(["name", "status"])
        return {each.info["name"] for each in processes if each.info["status"] == "running"}

    pool.end_idle()  # an earlier test may have left a worker that is still starting
    solve(SMALL, host=installed(host))
    with interrupted(after=0.8):
        solve(hard_for(host), host=host)
    assert not busy_workers()
    wait_until(lambda: "cbc" not in running())


@pytest.mark.parametrize("host", REPORTING)
def test_points_and_bounds_come_as_they_are_found(rng, host):
    seen = []

    def note(result):
        seen.append(result)
        return len({each.value for each in seen}) > 2 and len({each.bound for each in seen}) > 1

    model = from_dimod(programs.as_cqm(programs.wide_knapsack(150, rng, 30)))
    result = solve(model, host=host, callback=note, time_limit=60)
    assert "the callback ended it" in result.reason


@pytest.mark.parametrize(
    ("host", "started", "threads"),
    [
        ("highs", r"feasibility of MIP solution.*: feasible", r"1 threads"),
        ("scip", r"solution candidate storage", ""),
        ("cpsat", r"solution hint", r"num_workers: 1"),
        ("gurobi", r"user MIP start", r"up to 1 threads"),
        ("cbc", r"MIPStart", r"threads was changed from 0 to 1"),
    ],
)
def test_the_start_and_the_threads_reach_it(host, started, threads, installed):
    log, model = [], from_dimod(programs.as_cqm(programs.wide_knapsack(30, np.random.default_rng(0), 2)))
    best = solve(model).assignment
    solve(model, host=named_host(installed(host), log=log.append), start=best, threads=1)
    assert re.search(started, "".join(log), re.IGNORECASE)
    assert re.search(threads, "".join(log))


@pytest.mark.parametrize("host", ["scip", "gurobi"])
@pytest.mark.parametrize("seed", [1, 402, 450, 1150])
def test_costs_that_are_nearly_multiples_of_a_penalty(host, seed):
    """These solvers round them to multiples, and once called points optimal that were far from it."""
    model = KINDS["near networks"](np.random.default_rng([seed, list(KINDS).index("near networks")]))
    assert fault_in(model, by_solve(model, False, host)) is None


@pytest.mark.parametrize("host", ["scip", "cpsat", "gurobi"])
def test_a_misspelt_option_is_named(host):
    with pytest.raises(HostError, match="does not accept the option nodse=1"):
        legacy(host=host).solve(hard(), options={"nodse": 1})


def test_a_solver_that_the_user_has_registered_runs_in_this_process():
    calls = []

    class Counting(Highs):
        def solve(self, model, **keywords):
            calls.append(model)
            return super().solve(model, **keywords)

    SolverFactory.register("counting_highs")(Counting)
    try:
        assert solve(SMALL, host="counting_highs").status == "optimal"
    finally:
        SolverFactory.unregister("counting_highs")
        pyo.SolverFactory.unregister("counting_highs")
    assert calls


def test_infeasible_is_not_believed_after_the_time_limit():
    class Late(Highs):
        def solve(self, model, **keywords):
            results = super().solve(model, **keywords)
            time.sleep(keywords["time_limit"])
            return results

    m = hard()
    m.c = pyo.Constraint(expr=sum((7 + 3 * k) * m.x[k] for k in range(6)) == 28)
    results = legacy(host=Late()).solve(m, timelimit=0.5, load_solutions=False, presolve=False)
    assert results.solver.termination_condition == "maxTimeLimit"


def test_an_option_that_is_a_value_of_the_objective_keeps_its_meaning():
    m = hard()
    m.obj.expr, m.obj.sense = 1000 - m.obj.expr / 8, pyo.maximize
    best = 1000 - oracles.qubo_minimum(MATRIX) / 8
    assert legacy(host="gurobi").solve(m, options={"Cutoff": best - 1}).problem.lower_bound == best


def test_a_missing_cpsat_names_its_extra(monkeypatch, tmp_path):
    (tmp_path / "ortools").mkdir()
    (tmp_path / "ortools" / "__init__.py").write_text("")
    monkeypatch.syspath_prepend(tmp_path)
    pool.end_idle()
    try:
        with pytest.raises(HostError, match=r"pip install 'qpb-m2\[cpsat\]'"):
            solve(SMALL, host="cpsat")
    finally:
        pool.end_idle()


def test_cpsat_names_what_is_not_whole():
    def refusal(objective, *constraints):
        cqm = dimod.CQM.from_quadratic_model(objective + 3 * x * y)
        for constraint in (7 * x + 11 * y >= 40, *constraints):
            cqm.add_constraint(constraint, label="odd" if cqm.constraints else "plain")
        with pytest.raises(HostError, match="scale to integers") as raised:
            solve(from_dimod(cqm), host="cpsat")
        return str(raised.value).partition(", and ")[2]

    x, y = (dimod.Integer(name, upper_bound=9) for name in "xy")
    assert refusal(0.25 * x + np.pi * y) == "the objective has the term 3.141592653589793 * 'y'"
    assert refusal(x + dimod.Real("r")) == "the variable 'r' is continuous"
    assert refusal(x, x + np.e * x * x <= 50) == "constraint 'odd' has the term 2.718281828459045 * 'x' * 'x'"


def test_cpsat_proves_without_bounds_only_where_the_objective_gives_them(rng):
    shop = from_dimod(programs.job_shop(4, rng))
    result = solve(shop, host="cpsat")
    assert (result.status, result.value) == ("optimal", solve(shop, host="highs").value)
    cqm, (x, y) = dimod.CQM(), dimod.Integers("xy")
    cqm.set_objective(-x)
    cqm.add_constraint(2 * x - 3 * y <= 0)
    result = solve(from_dimod(cqm), host="cpsat")
    assert (result.status, result.bound) == ("feasible", None)
    assert "CP-SAT needs bounds on 'x'" in result.reason


def test_cpsat_takes_cents_and_the_half_steps_of_a_wide_square(rng, cases):
    for _ in cases(3):
        cqm = programs.convex_costs(3, rng)
        cqm.set_objective(0.01 * (dimod.QM() + cqm.objective))
        ours, theirs = (solve(from_dimod(cqm), host=host) for host in ("cpsat", "highs"))
        assert (ours.status, ours.value) == ("optimal", pytest.approx(theirs.value))
