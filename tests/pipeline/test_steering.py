"""`start`, `seed` and `log`."""

import pickle
import re

import numpy as np
import pytest
import scipy.sparse as sp

from benchmarks import outsiders
from qpb_m2 import Model, ModelError, Result, solve
from tests import generate, oracles

HARD = Model.from_qubo(generate.hard_core(60))


def test_the_answer_is_no_worse_than_the_start():
    good = solve(HARD, time_limit=0.3)
    assert solve(HARD, time_limit=0).value > good.value
    for settings in ({"time_limit": 0}, {"host": None}):
        assert solve(HARD, start=good.assignment, **settings).value == good.value


def test_a_start_that_is_best_only_on_the_remainder_is_not_called_optimal(host_alone):
    class Bounder:
        def solve(self, model, *, time_limit):
            return Result("unknown", bound=solve(model).value)

    matrix = sp.block_diag([generate.hard_core(9), [[-7]]]).toarray()
    model = Model.from_qubo(matrix)
    result = solve(model, host=Bounder(), start=solve(model).assignment | {9: 0})
    assert (result.status, result.value) == ("optimal", oracles.qubo_minimum(matrix))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"seed": 0.5}, "seed"),
        ({"seed": -1}, "seed"),
        ({"log": True}, "log"),
        ({"start": {0: 1}}, "variable"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(ModelError, match=message):
        solve(HARD, **settings)


def test_equal_seeds_give_equal_answers_with_or_without_a_log(rng):
    model = Model.from_qubo(outsiders.max_cut(outsiders.torus(14, rng)))
    assert solve(model, seed=7).assignment == solve(model, seed=7, log=len).assignment


@pytest.mark.parametrize("sense", ["min", "max"])
def test_the_log_closes_in_on_the_result(sense):
    lines, sign = [], 1 if sense == "min" else -1
    result = solve(
        Model.from_qubo(sign * generate.hard_core(60), sense=sense), time_limit=1, log=lines.append
    )
    figures = np.array(re.findall(r"value (\S+), bound (\S+),", "\n".join(lines)), float)
    assert lines[0].endswith("stage: flow")
    assert figures[-1].tolist() == [result.value, result.bound]
    assert (np.diff(sign * figures, axis=0) * [-1, 1] >= 0).all()


def test_a_sum_of_squares_has_a_bound_near_zero(rng):
    rows = rng.integers(-9, 10, (60, 40)).astype(float)
    target = rows @ rng.random(40)
    model = Model.from_qubo(rows.T @ rows - 2 * np.diag(target @ rows), target @ target)

    class Silent:
        def solve(self, model, *, time_limit):
            return Result("unknown")

    result = solve(model, host=Silent())
    assert 0 <= result.bound <= result.value


@pytest.mark.parametrize(
    ("size", "settings", "status", "stage"),
    [
        (2, {}, "optimal", "flow"),
        (12, {}, "optimal", "elimination"),
        (12, {"presolve": False}, "optimal", "host"),
        (30, {}, "optimal", "root"),
        (700, {"time_limit": 0.5}, "feasible", "host"),
    ],
)
def test_a_result_names_its_stage_and_its_gap(size, settings, status, stage):
    model = Model.from_qubo(-generate.hard_core(size), sense="max")
    result = pickle.loads(pickle.dumps(solve(model, **settings)))
    assert (result.status, result.stage, result.gap) == (status, stage, result.bound - result.value)
    assert (result.gap > 0) == (status == "feasible")
    assert solve(HARD, host=None).gap is None
