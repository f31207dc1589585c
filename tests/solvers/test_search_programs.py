"""The search on its own, on products in rows, soft rows, continuous variables and big-M rows."""

from itertools import combinations, pairwise

import dimod
import numpy as np
import pytest

from benchmarks import constrained, programs
from benchmarks.leaving_out import without
from qpb_m2 import solve
from qpb_m2._api.model import problem_of
from qpb_m2._core import NEVER
from qpb_m2._reformulate.penalties import Penalties
from qpb_m2._solvers.search import Searching
from qpb_m2.integrations.dimod import M2Sampler, from_dimod
from tests.solvers.test_search import searched


def search_on(cqm, start=None):
    problem = problem_of(from_dimod(cqm))
    return problem, Searching(problem.program, Penalties(problem.program), problem.extension, start, 0)


def by_the_host_alone(cqm):
    with without(*constrained.OUR_SEARCH):
        result = solve(from_dimod(cqm))
    assert result.status == "optimal"
    return result.value


def with_products_in_rows(rng, penalty):
    """dimod squares a miss only on binary variables."""
    x = [dimod.Binary(k) for k in range(5)]
    x += [
        dimod.Binary(k) if penalty == "quadratic" else dimod.Integer(k, lower_bound=-2, upper_bound=3)
        for k in (5, 6)
    ]
    cqm, scale = dimod.CQM(), rng.choice([1, 0.1, np.pi])

    def form(count):
        sizes = (rng.integers(-5, 6, 7) * scale ** rng.integers(2, size=7)).tolist()
        products = [int(rng.integers(-3, 4)) * x[i] * x[j] for i, j in rng.integers(7, size=(count, 2))]
        return dimod.quicksum([*(a * v for a, v in zip(sizes, x, strict=True)), *products])

    cqm.set_objective(form(4))
    cqm.add_constraint(form(3) <= int(rng.integers(-4, 4)))
    for sense in ("<=", ">=", "==") if penalty else ():
        cqm.add_constraint(
            form(2), sense, float(rng.integers(-6, 6) / 2), weight=rng.uniform(0.2, 3), penalty=penalty
        )
    return cqm


@pytest.mark.parametrize("penalty", [None, "linear", "quadratic"])
def test_products_in_hard_and_soft_rows(rng, cases, penalty):
    for _ in cases(12):
        cqm = with_products_in_rows(rng, penalty)
        feasible = dimod.ExactCQMSolver().sample_cqm(cqm).filter(lambda row: row.is_feasible)
        assert searched(from_dimod(cqm)) == (pytest.approx(feasible.first.energy) if len(feasible) else None)


def test_start_times_follow_the_order_of_a_job_shop(rng):
    cqm = programs.job_shop(5, rng)
    assert searched(from_dimod(cqm), 5e7) == by_the_host_alone(cqm)


def test_disjunctions_that_are_products(rng):
    """One machine with release times, whose best order is by release."""
    lengths, release = rng.integers(1, 9, 9).tolist(), np.sort(rng.integers(0, 30, 9)).tolist()
    start = [dimod.Integer(k, lower_bound=release[k], upper_bound=200) for k in range(9)]
    cqm, end, best = dimod.CQM(), dimod.Integer("end"), 0
    cqm.set_objective(end)
    for k in range(9):
        cqm.add_constraint(end - start[k] >= lengths[k])
        best = max(best, release[k]) + lengths[k]
    for a, b in combinations(rng.permutation(9).tolist(), 2):
        first, apart = dimod.Binary((a, b)), start[b] - start[a]
        cqm.add_constraint(first * (apart - lengths[a]) + (1 - first) * (-apart - lengths[b]) >= 0)
    assert searched(from_dimod(cqm), 3e7) == best


@pytest.mark.parametrize("vartype", ["INTEGER", "REAL"])
def test_the_pieces_of_a_square_fit_again(rng, vartype):
    rows = [np.diff([0, *sorted(rng.choice([2, 4, 6, 8, 10], 2, replace=False)), 12]) for _ in range(3)]
    sides = np.array([rng.permutation([width, 4]) for row in rows for width in row])
    assert searched(from_dimod(constrained.packing_of(sides, (12, 40), vartype)), 5e7) == pytest.approx(12)


def test_thirty_boxes_are_packed_tightly(rng):
    """Chains alone find no feasible point here."""
    sides = rng.integers(3, 16, (30, 3))
    least = sides.prod(axis=1).sum() / 900
    assert searched(from_dimod(constrained.packing_of(sides, (30, 30, int(2 * least)))), 3e8) < 1.6 * least


def test_a_second_bin_is_opened_if_one_is_too_small(rng):
    """Twenty squares of side 3, of which sixteen fill a bin. The second bin lies beside the first."""
    cqm = constrained.packing_of(np.full((20, 2), 3), (24, 12))
    cqm.add_variable("BINARY", "is used")
    cqm.objective.add_linear("is used", 100)
    for box in range(20):
        cqm.add_discrete([("first", box), second := ("second", box)])
        cqm.add_constraint([((box, 0), 1), (second, -12)], ">=", 0)
        cqm.add_constraint([((box, 0), 1), (second, -12)], "<=", 9)
        cqm.add_constraint([(second, 1), ("is used", -1)], "<=", 0)
    assert searched(from_dimod(cqm), 1e8) in (109, 112)


def test_a_large_job_shop_has_a_schedule_at_once(rng):
    """A job takes 120 on average, and the best schedule about 200."""
    problem, search = search_on(programs.job_shop(12, rng))
    search.run(5e6, NEVER, most=5e6)
    assert problem.program.energy(next(search.news())) < 300


def test_a_chain_empties_a_colour(rng):
    assert searched(from_dimod(constrained.colouring(60, rng)), 1e8) <= 7


def test_a_separator_is_found_although_one_row_holds_every_edge(rng):
    """While that row was broken, every chain looked promising, and a sweep took a hundred times as long."""
    cqm, size = dimod.CQM(), 400
    left, right = ([dimod.Binary((side, node)) for node in range(size)] for side in ("left", "right"))
    for node in range(size):
        cqm.add_discrete([(side, node) for side in ("left", "right", "between")])
    cqm.set_objective([(("between", node), 1) for node in range(size)])
    edges = [(a, b) for a, b in rng.integers(size, size=(2 * size, 2)).tolist() if a != b]
    cqm.add_constraint(dimod.quicksum(left[a] * right[b] + left[b] * right[a] for a, b in edges) == 0)
    cqm.add_constraint(dimod.quicksum(left) - dimod.quicksum(right) == 0)
    problem, search = search_on(cqm)
    search.run(2e8, NEVER, most=2e8)
    assert problem.program.energy(next(search.news())) < size / 3


def test_a_feasible_point_is_kept_before_a_gain_breaks_a_row():
    """The row's first price is below what one more item gains, so the first move leaves the start."""
    cqm = dimod.CQM()
    cqm.add_variables("BINARY", range(300))
    cqm.set_objective([(k, -100 if k < 150 else -1) for k in range(300)])
    cqm.add_constraint([(k, 1 + k % 2) for k in range(300)], "<=", 0)
    problem, search = search_on(cqm, start=np.zeros(300))
    search.run(3e4, NEVER, most=3e4)
    assert problem.program.energy(next(search.news())) == 0


def test_hubs_against_every_choice_of_three(rng):
    cqm = constrained.hubs(6, rng)
    choices = [hub for hub in np.ndindex((6,) * 6) if len(set(hub)) == 3 and all(hub[h] == h for h in hub)]
    labels = [("uses", city, hub) for city in range(6) for hub in range(6)]
    least = cqm.objective.energies((np.eye(6)[choices].reshape(-1, 36), labels)).min()
    assert searched(from_dimod(cqm), 3e7) == least


def test_continuous_shares_that_no_row_defines(rng):
    cqm = programs.facilities(4, rng)
    assert 1 - 1e-6 < searched(from_dimod(cqm), 5e7) / by_the_host_alone(cqm) < 1.15


def test_which_columns_follow():
    a, b, top, floor, left, right, bent = (dimod.Integer(name, upper_bound=50) for name in "abtflrq")
    cqm = dimod.CQM()
    cqm.set_objective(top - floor + left + right + (bent - 9) ** 2 + a + b)
    for earlier, later in pairwise([a, b, top]):
        cqm.add_constraint(later - earlier + 50 * dimod.Binary("y") >= 3)
    cqm.add_constraint(floor - 9 * dimod.Binary("y") <= 2)
    cqm.add_constraint(left + 2 * right >= 7)
    problem, search = search_on(cqm)
    pushed = dict(zip(problem.labels, search.landscape.pushed, strict=True))
    assert pushed == {"a": 1, "b": 1, "t": 1, "f": -1, "l": 0, "r": 0, "q": 0, "y": 0}


def test_it_holds_the_least_violating_point(rng, cases):
    for _ in cases(8):
        cqm, x = dimod.CQM(), list(dimod.Binaries(range(8)))
        for scale in (0.1, 1, 7):
            terms = (a * v for a, v in zip((scale * rng.integers(1, 9, 8)).tolist(), x, strict=True))
            cqm.add_constraint(
                dimod.quicksum(terms) + scale * x[0] * x[1] == scale * (rng.integers(5, 30) + 0.0)
            )
        problem, search = search_on(cqm)
        search.run(1e7, NEVER)
        found = next(search.news(), search.least_violating())
        misses = [sum(cqm.violations(dict(enumerate(x))).values()) for x in np.ndindex((2,) * 8)]
        assert sum(cqm.violations(problem.decode(found)).values()) <= np.quantile(misses, 0.03) + 1e-9


def test_continuous_terms_that_cancel_do_not_drift_up(rng):
    """At 1e9 the rule for "optimal" would let a thousand stay open."""
    bought, sold = (dimod.Real(name, lower_bound=-1e9, upper_bound=1e9) for name in ("bought", "sold"))
    cqm, x = dimod.CQM(), list(dimod.Binaries(range(30)))
    gains, weights = rng.integers(1, 30, (2, 30)).tolist()
    cqm.set_objective(bought - sold)
    cqm.add_constraint(sold - bought - dimod.quicksum(a * v for a, v in zip(gains, x, strict=True)) <= 0)
    cqm.add_constraint(zip(range(30), weights, strict=True), "<=", 150)
    problem, search = search_on(cqm)
    search.run(3e7, NEVER)
    assert np.abs(next(search.news())[problem.program.continuous]).max() < 1e6


@pytest.mark.parametrize("lower", [0, -1e9, -1e30])
def test_columns_that_cost_nothing_stay_near_zero(rng, lower):
    """Ties keep the search's point, and at 1e12 a row's tolerance would be plain to see."""
    early, late = (dimod.Real(name, lower_bound=lower) for name in ("early", "late"))
    cqm, x = dimod.CQM(), list(dimod.Binaries(range(30)))
    gains, weights = rng.integers(1, 30, (2, 30)).tolist()
    cqm.set_objective(-dimod.quicksum(a * v for a, v in zip(gains, x, strict=True)))
    cqm.add_constraint(late - early - 0.3 * dimod.quicksum(x) >= 0.1)
    cqm.add_constraint(zip(range(30), weights, strict=True), "<=", 150)
    _, search = search_on(cqm)
    search.run(1e7, NEVER)
    assert np.abs(next(search.news())).max() < 1e4


def test_extreme_numbers_neither_hang_nor_give_a_wrong_point(rng, cases):
    sizes = [1, -1, 3, 0.1, 1e-9, -1e12, 2.0**52]
    for _ in cases(40):
        x = [dimod.Binary(k) for k in range(4)] + [dimod.Integer(4), dimod.Integer(5, lower_bound=1 - 2**53)]
        x += [
            dimod.Real(6),
            dimod.Real(7, lower_bound=-1e30, upper_bound=float(rng.choice([0, 1e-12, 1e30]))),
        ]

        def form(x=x):
            linear = [float(rng.choice(sizes)) * x[k] for k in rng.choice(8, 3, replace=False)]
            return dimod.quicksum(linear) + int(rng.random() < 0.4) * x[rng.integers(6)] * x[rng.integers(6)]

        cqm = dimod.CQM.from_quadratic_model(form())
        cqm.add_constraint(x[0] + x[1] == 1)
        for sense in rng.choice(["<=", ">=", "=="], 3):
            cqm.add_constraint(form(), sense, float(rng.choice(sizes)))
        problem, search = search_on(cqm)
        assert search.run(1e6, NEVER, most=1e6) < 2e6
        for point in (*search.news(), search.least_violating()):
            assert point is None or (problem.program.rounded(point) == point).all()


def test_a_binary_model_with_real_soft_rows_gets_a_sample_and_is_not_called_continuous(rng):
    cqm, (cpu, memory) = dimod.CQM(), rng.uniform(1, 50, (2, 100))
    for job in range(100):
        cqm.add_discrete([(job, host) for host in range(8)])
    for jobs in ([(job, host) for job in range(100)] for host in range(8)):
        cqm.add_constraint(zip(jobs, cpu, strict=True), "<=", 1.1 * cpu.sum() / 8)
        cqm.add_constraint(
            zip(jobs, memory, strict=True), "<=", memory.sum() / 8, weight=1, penalty="quadratic"
        )
    assert searched(from_dimod(cqm), 5e7) < 20
    assert "soft constraint" in M2Sampler(host=None).sample_cqm(cqm).info["qpb_m2"]["reason"]
