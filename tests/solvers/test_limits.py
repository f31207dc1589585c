"""Nothing outlives a solve, and a model that cannot be of use is not built."""

import pickle
import subprocess
import sys
import threading
import time
from dataclasses import replace

import nbformat
import numpy as np
import psutil
import pytest
import scipy.sparse as sp
from nbclient import NotebookClient

from benchmarks.families import instance
from benchmarks.limits import quotas_and_a_knapsack
from benchmarks.truth.adapters import ScipyHost
from qpb_m2 import HostError, Model, solve, verify
from qpb_m2._api.model import problem_of
from qpb_m2._core.deadline import Deadline
from qpb_m2._network.flow.forms import prove
from tests import generate, oracles
from tests.checks import by_flow, interrupted

LARGE = 2_000
LARGE_AND_EASY = Model.from_qubo(sp.block_diag([np.eye(4) - np.triu(np.ones((4, 4)), 1)] * (LARGE // 2)))
"""Ferromagnetic cliques: out of the class, too large for a thread, and solved by the first LP."""
SCRIPT = f"""
import pickle, qpb_m2
print("once", qpb_m2.solve(pickle.loads({pickle.dumps(LARGE_AND_EASY)!r}), presolve=False).value)
"""


def highs_processes(parent=None):
    children = psutil.Process(parent).children(recursive=True)
    return [
        child for child in children if child.status() != "zombie" and "highs_worker" in str(child.cmdline())
    ]


def wait_until(holds):
    for _ in range(1200):
        if found := holds():
            return found
        time.sleep(0.05)
    pytest.fail("it never happened")


@pytest.mark.parametrize("size", [3_000, 50_000])
def test_nothing_runs_after_a_time_limit(rng, size):
    model, threads = quotas_and_a_knapsack(size, rng), threading.enumerate()
    assert solve(model, time_limit=size / 50_000).bound is not None
    assert set(threading.enumerate()) <= set(threads)
    assert not highs_processes()


@pytest.mark.parametrize("size", [70, 200])
def test_nothing_runs_after_ctrl_c(size):
    model, threads = Model.from_qubo(generate.hard_core(size)), threading.enumerate()
    with interrupted(after=1):
        solve(model)
    assert set(threading.enumerate()) <= set(threads)
    assert not highs_processes()


def test_a_script_without_a_main_guard_runs_once(tmp_path):
    (script := tmp_path / "script.py").write_text(SCRIPT)
    run = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert (run.stdout, run.stderr) == (f"once {-LARGE:.1f}\n", "")


def test_a_notebook_can_start_the_process():
    notebook = NotebookClient(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(SCRIPT)])).execute()
    assert "".join(output.text for output in notebook.cells[0].outputs) == f"once {-LARGE:.1f}\n"


def test_the_process_ends_with_its_parent():
    code = "import qpb_m2, tests.generate as g; qpb_m2.solve(qpb_m2.Model.from_qubo(g.hard_core(200)))"
    with subprocess.Popen(
        [sys.executable, "-c", code], cwd=generate.__file__.rsplit("tests", 1)[0]
    ) as parent:
        try:
            (worker,) = wait_until(lambda: highs_processes(parent.pid))
            wait_until(lambda: worker.cpu_times().user > 0.5)
        finally:
            parent.kill()
    wait_until(lambda: not worker.is_running() or worker.status() == "zombie")


def test_a_process_that_dies_is_reported():
    killer = threading.Thread(target=lambda: wait_until(highs_processes)[0].kill())
    killer.start()
    try:
        reason = solve(Model.from_qubo(generate.hard_core(200))).reason
    except HostError as error:  # if it had no point yet
        reason = str(error)
    killer.join()
    assert "HiGHS ended abruptly" in reason


@pytest.mark.parametrize("host", ["highs", ScipyHost()], ids=["highs", "own"])
def test_a_model_beyond_the_memory_budget_is_not_built(monkeypatch, host):
    monkeypatch.setattr("qpb_m2._reformulate.milp.budget.memory_budget", lambda: 2**27)
    model = Model.from_qubo(generate.hard_core(300))
    result = solve(model, host=host)
    assert result.status == "feasible"
    assert result.bound < result.value == model.energy(result.assignment) < 0
    assert "0.3 GiB of memory, and the budget is 0.1 GiB" in result.reason


def test_a_cancelled_deadline_stops_a_kernel(rng):
    program = problem_of(Model.from_qubo(*instance("shifts", 20_000).qubo())).program
    (cancelled := threading.Event()).set()
    with pytest.raises(TimeoutError):
        prove(program, Deadline(None, cancelled))


@pytest.mark.parametrize("is_member", [True, False])
def test_a_few_couplings_among_very_many_variables(rng, is_member):
    size, core = 600_000, generate.member(rng, 9) if is_member else generate.hard_core(9)
    linear, at = rng.integers(-3, 4, size).astype(float), rng.choice(size, 9, replace=False)
    linear[at] = 0
    placed = sp.coo_array((core.ravel(), (at.repeat(9), np.tile(at, 9))), shape=(size, size))
    model = Model.from_qubo(placed + sp.diags_array(linear))
    result = by_flow(model) if is_member else solve(model)
    assert (result.status, result.value) == ("optimal", oracles.qubo_minimum(core) + linear[linear < 0].sum())
    assert type(result.assignment) is dict
    assert pickle.loads(pickle.dumps(solve(model))) == replace(solve(model)) == result
    assert verify(model, result) == is_member
