"""The shared state, and what the scheduler does with any table of stages."""

import threading

import numpy as np
import pytest

from qpb_m2 import Model
from qpb_m2._api.model import problem_of
from qpb_m2._core import Deadline
from qpb_m2._pipeline import Plan, State, run_pipeline
from qpb_m2._pipeline.plan import Role, Stage

SIZE = 12
PROBLEM = problem_of(Model.from_qubo(-np.diag(2.0 ** np.arange(SIZE))))
LEAST = 1.0 - 2**SIZE


def point(energy):
    return (-int(energy) >> np.arange(SIZE) & 1).astype(float)


def finding(energy):
    return lambda state, plan: state.add_solution(point(energy))


def claiming(bound):
    """Once a stage beside it has found a point."""

    def run(state, plan):
        while state.provisional.progress.incumbent is None:
            plan.deadline.sleep(0.001)
        state.add_solution(point(bound), gap=0.0)

    return run


def test_threads_may_improve_the_state_at_once():
    state = State(PROBLEM)

    def improve(first):
        for k in range(first, 1000, 4):
            state.add_solution(point(-k))
            state.raise_bound(-10_000.0 + k)

    threads = [threading.Thread(target=improve, args=(first,)) for first in range(4)]
    for step in (threading.Thread.start, threading.Thread.join):
        list(map(step, threads))
    assert (state.progress.energy, state.progress.dual_bound) == (-999, -9001)
    assert (state.progress.incumbent == point(-999)).all()


@pytest.mark.parametrize("way", [1, -1], ids=["bound first", "point first"])
def test_a_refuted_bound_is_dropped_and_its_stage_is_named(refuted, way):
    stages = [Stage("mistaken", lambda state, plan: state.raise_bound(-5.0)), Stage("lucky", finding(-7))]
    progress = run_pipeline(PROBLEM, Plan(stages[::way])).progress
    assert (progress.status, progress.energy, progress.bound) == ("feasible", -7, -np.inf)
    assert "'mistaken'" in refuted.pop()


def test_only_the_stages_that_apply_run_and_none_after_a_proof():
    stages = [
        Stage("unneeded", finding(-9), [lambda state, plan: True, lambda state, plan: plan.host]),
        Stage("out of time", lambda state, plan: Deadline(0).check()),
        Stage("proof", lambda state, plan: state.add_solution(point(LEAST), gap=0.0)),
        Stage("too late", finding(-1)),
    ]
    seen = []
    state = run_pipeline(PROBLEM, Plan(stages, callback=lambda state: seen.append(state.stage)))
    assert (list(dict.fromkeys(seen)), state.ended_by) == (["out of time", "proof"], "proof")


def test_stages_side_by_side_share_the_threads_and_end_together():
    given, callers = {}, set()

    def stage(name, role):
        def run(state, plan):
            given[name] = plan.threads
            if len(given) == 3:
                state.add_solution(point(LEAST), gap=0.0)
            while not state.checkpoint():
                plan.deadline.sleep(0.001)

        return Stage(name, run, role=role)

    stages = [stage("lead", Role.LEADING), stage("one", Role.BESIDE), stage("two", Role.BESIDE)]
    plan = Plan(
        stages, deadline=Deadline(60), threads=6, callback=lambda _: callers.add(threading.get_ident())
    )
    assert run_pipeline(PROBLEM, plan).progress.status == "optimal"
    assert (given, callers) == ({"lead": 1, "one": 2, "two": 3}, {threading.get_ident()})


def test_an_error_beside_the_leading_stage_reaches_the_caller():
    stages = [Stage("lead", finding(-1), role=Role.LEADING), Stage("bad", lambda *_: 1 / 0, role=Role.BESIDE)]
    with pytest.raises(ZeroDivisionError):
        run_pipeline(PROBLEM, Plan(stages, deadline=Deadline(60), threads=2))


@pytest.mark.parametrize(("limit", "energy"), [(60, -7), (None, -3)])
def test_what_depends_on_timing_counts_only_under_a_time_limit(limit, energy):
    stages = [Stage("lead", finding(-3), role=Role.LEADING), Stage("search", finding(-7), role=Role.BESIDE)]
    state = run_pipeline(PROBLEM, Plan(stages, deadline=Deadline(limit), threads=2, is_watched=True))
    assert (state.progress.energy, state.provisional.progress.energy) == (energy, -7)


@pytest.mark.parametrize("limit", [60, None])
def test_a_proof_that_a_search_beside_it_refutes_is_dropped(refuted, limit):
    stages = [Stage("lead", claiming(-3), role=Role.LEADING), Stage("search", finding(-7), role=Role.BESIDE)]
    state = run_pipeline(PROBLEM, Plan(stages, deadline=Deadline(limit), threads=2, is_watched=True))
    assert (state.progress.status, state.progress.energy) == ("feasible", -7)
    assert refuted
    refuted.clear()
