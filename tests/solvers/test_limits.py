"""Nothing outlives a solve, and a model that cannot be of use is not built."""

import pickle
import threading
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

from benchmarks.families import instance
from benchmarks.limits import quotas_and_a_knapsack
from benchmarks.truth.adapters import ScipyHost
from qpb_m2 import Model, solve, verify
from qpb_m2._api.model import problem_of
from qpb_m2._core.deadline import Deadline
from qpb_m2._network.flow.forms import prove
from tests import generate, oracles
from tests.checks import assert_at_rest, by_flow, interrupted


@pytest.mark.parametrize("size", [3_000, 50_000])
def test_nothing_runs_after_a_time_limit(rng, size):
    model, threads = quotas_and_a_knapsack(size, rng), threading.enumerate()
    assert solve(model, time_limit=size / 50_000).bound is not None
    assert_at_rest(threads)


@pytest.mark.parametrize("size", [70, 200])
def test_nothing_runs_after_ctrl_c(no_trees, size):
    model, threads = Model.from_qubo(generate.hard_core(size)), threading.enumerate()
    with interrupted(after=1):
        solve(model)
    assert_at_rest(threads)


@pytest.mark.parametrize("host", ["highs", ScipyHost()], ids=["highs", "own"])
def test_a_model_beyond_the_memory_budget_is_not_built(monkeypatch, no_trees, host):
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
        prove(program, Deadline().until(cancelled))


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
