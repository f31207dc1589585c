"""Large neighbourhoods: the parts, what is left of a program, and whose turn it is."""

from collections import Counter

import numpy as np
import pytest

from benchmarks import programs, sources
from benchmarks.constrained import OUR_SEARCH, load_balance
from benchmarks.leaving_out import without
from qpb_m2 import Model, solve
from qpb_m2._api.model import problem_of
from qpb_m2._api.settings import plan_of
from qpb_m2._pipeline import new_state, run_pipeline
from qpb_m2._pipeline.stages.neighbourhoods import KINDS, Neighbourhoods
from qpb_m2._reformulate.penalties import Penalties
from qpb_m2._solvers.neighbourhoods import Parts, Turns, fixed_outside
from qpb_m2._solvers.search.landscape import landscape_of
from qpb_m2.integrations.dimod import from_dimod
from tests.solvers.test_search_programs import with_products_in_rows


def test_what_is_left_agrees_with_the_whole_at_every_point(rng, cases):
    verdicts = Counter()
    for _ in cases(25):
        program = problem_of(from_dimod(with_products_in_rows(rng, None))).program
        points = rng.integers(program.lower, program.upper + 1, (30, program.size)) + 0.0
        if (x := next(filter(program.is_feasible, points), None)) is None:
            continue
        part = fixed_outside(program, rng.random(program.size) < 0.6, x)
        for left in points.take(part.kept, axis=1):
            whole = part.postsolve(left)
            assert part.program.energy(left) + part.constant == pytest.approx(program.energy(whole))
            assert part.program.is_feasible(left) == program.is_feasible(whole)
            verdicts[program.is_feasible(whole)] += 1
    assert min(verdicts[True], verdicts[False]) > 20


@pytest.mark.parametrize("kind", KINDS.values())
def test_a_part_has_whole_one_hots_and_every_follower(rng, kind):
    model = from_dimod(load_balance(48, rng))
    problem = problem_of(model)
    recovery = Penalties(problem.program).recovery
    x = problem.encode({"load": 0} | {("on", job, k): k == job % 4 for job in range(48) for k in range(4)})
    is_free = kind(Parts(landscape_of(recovery, None), recovery, rng), x, 5)
    free = [label for label, is_in in zip(problem.labels, is_free, strict=True) if is_in]
    assert "load" in free
    assert list(Counter(label[1] for label in free if label != "load").values()) == [4] * 5


MODELS = {
    "continuous": lambda rng: from_dimod(programs.facilities(5, rng)),
    "penalties": lambda rng: Model.from_qubo(*sources.knapsack(60, rng).penalised().disguised(rng).qubo()),
    "soft rows": lambda rng: from_dimod(programs.soft_tour(12, rng)),
}


@pytest.mark.parametrize("name", MODELS)
def test_neighbourhoods_alone_lead_from_a_poor_point_to_near_the_optimum(rng, name):
    model = MODELS[name](rng)
    problem, plan = problem_of(model), plan_of("auto", 60)
    with without(*OUR_SEARCH):
        best = solve(model, rel_gap=1e-6).value
    state = new_state(problem, plan)
    state.work.penalties = Penalties(problem.program)
    rows = problem.hard_part()
    poor = run_pipeline(problem.part(rows.with_linear(rng.random(rows.size)), np.arange(rows.size)), plan)
    state.add_solution(problem.completed(poor.progress.incumbent))
    around = Neighbourhoods(state, plan, landscape_of(state.work.penalties.recovery, problem.extension))
    assert state.progress.energy > best + 0.02 * abs(best)
    for turn in range(60):
        around.improve(list(KINDS)[turn % len(KINDS)], state.progress.incumbent)
        if state.progress.energy <= best + 0.02 * abs(best):
            return
    pytest.fail(f"{state.progress.energy} is far from {best}")


def test_time_goes_to_the_way_that_pays_and_comes_back_when_it_stops():
    turns = Turns({"moves": 1.0, "parts": 0.03})

    def shares(pays):
        taken = []
        for _ in range(400):
            taken.append(way := turns.next())
            turns.record(way, 0.01, way == pays)
        return taken[200:].count("parts") / 200

    assert shares("parts") > 0.7
    assert 0 < shares(None) < 0.15
