"""No false claim from the semidefinite bound: node by node, and through the pipeline with nothing to help."""

from dataclasses import replace
from fractions import Fraction

import dimod
import numpy as np
import pyomo.environ as pyo
import pytest
import scipy.sparse as sp

import qpb_m2.integrations.pyomo  # noqa: F401
from benchmarks import quadratic
from benchmarks.quadratic import Quadratic
from qpb_m2 import Model, solve
from qpb_m2._core import NEVER
from qpb_m2._core.program import Rows
from qpb_m2._solvers.semidefinite.spin_model import SpinModel
from qpb_m2._solvers.tree import Goal
from qpb_m2.integrations.dimod import from_dimod
from tests import oracles
from tests.generate import COSTS

SIZE = 14
POINTS = oracles.points(SIZE)


def least_of(terms, weights):
    """The least of some sums, exactly. Floats only pick the candidates."""
    rough = terms @ weights
    near = terms[rough <= rough.min() + 1e-13 * (np.abs(terms) @ np.abs(weights)).max()]
    exact = [Fraction(weight) for weight in weights.tolist()]
    return min(
        sum(map(Fraction.__mul__, exact, map(Fraction, row))) for row in np.unique(near, axis=0).tolist()
    )


def spin_model(rng, costs, lanes):
    """With up to three rows of any kind, which some point meets."""
    first, second = np.int32(np.triu_indices(SIZE, 1))
    weight = COSTS[costs](rng, len(first))
    count, spins = rng.integers(4), np.r_[1, rng.choice([-1, 1], SIZE - 1)]
    rows = rng.integers(-3, 4, (count, SIZE)) * (rng.random((count, SIZE)) < 0.7) / 2
    rows[:, 0] -= rows @ spins
    price = rng.choice([np.inf, 0.25, 2, 30], count)
    weight = np.ldexp(weight, -np.frexp(np.abs(weight).max())[1])
    prices = price, price, rng.choice([0.0, 1.0], count)
    model = SpinModel(
        SIZE, first, second, weight, Rows.of(sp.csr_array(rows)), rng.random(count) < 0.5, *prices, lanes
    )
    return model, spins * 1.0


def least_at(model, merges):
    spins = 1 - 2 * POINTS[::2]
    for spin, other in merges.reshape(-1, 2):
        spins = spins[spins[:, spin] == spins[:, other // 2] * (-1) ** other]
    levels, is_hard = spins @ model.rows.matrix(SIZE).T, model.price == np.inf
    misses = np.where(model.is_equality, levels, np.minimum(levels, 0))
    terms = np.c_[
        spins[:, model.first] * spins[:, model.second], misses[:, ~is_hard] ** 2, abs(misses[:, ~is_hard])
    ]
    terms = terms[~misses[:, is_hard].any(axis=1)]
    return (
        least_of(terms, np.r_[model.weight, model.price[~is_hard], model.linear[~is_hard]])
        if len(terms)
        else np.inf
    )


def check_a_tree(model, cutoff, spoil=lambda node: node):
    """Each node gets the same cutoff, so that none is spared its proof by a point from another."""
    nodes, pruned, slack = [model.root()], 0, Fraction(1, 2**80)
    for _ in range(25):
        if not nodes:
            break
        visit = model.visit(node := nodes.pop(), Goal(cutoff, 0.0), NEVER)
        least, best = least_at(model, node.data.merges), visit.point.value if visit.point else cutoff
        assert not visit.point or least - slack <= best < cutoff
        assert visit.nodes or least >= best - slack
        assert all(child.bound <= least + slack for child in visit.nodes)
        nodes, pruned = nodes + [spoil(child) for child in visit.nodes], pruned + (not visit.nodes)
    return pruned


@pytest.mark.parametrize("costs", COSTS)
def test_no_node_is_pruned_or_bounded_wrongly(rng, cases, costs):
    pruned = 0
    for case in cases(6):
        model, spins = spin_model(rng, costs, lanes=(4, 8, 16)[case % 3])
        pruned += check_a_tree(model, model.point(spins).value)
    assert pruned >= len(cases(6))


def test_the_check_holds_whatever_the_relaxation_starts_from(rng, cases):
    def spoil(node):
        scale, spins, cuts, rows, *numbers = node.data.start
        junk = [[0, -1, 3, 50], [1, 1e30, -1e30], [1, np.nan, np.inf]][rng.integers(3)]
        with np.errstate(all="ignore"):
            numbers = [
                np.float32((each + 0.01) * rng.choice(junk, len(each))) if rng.random() < 0.7 else each
                for each in numbers
            ]
        return node._replace(data=node.data._replace(start=(scale, spins, cuts, rows, *numbers)))

    for _ in cases(12):
        model, spins = spin_model(rng, "real near ties", 16)
        check_a_tree(model, model.point(spins).value, spoil)


@pytest.mark.parametrize("lanes", [4, 8, 16])
def test_each_instruction_set_prunes_a_root_that_is_tight(lanes):
    """All edges of 25 nodes: the semidefinite bound is -12.5, and the optimum is -12."""
    first, second = np.int32(np.triu_indices(25, 1))
    model = SpinModel(
        25, first, second, np.ones(300), Rows.of(sp.csr_array((0, 25))), np.empty(0, bool), *np.empty((3, 0))
    )
    model = replace(model, lanes=lanes)
    assert model.visit(model.root(), Goal(Fraction(-12), 0.6), NEVER).nodes == []


def some_rows(rng, kind):
    weights, ones, count = rng.integers(1, 30, SIZE), np.ones(SIZE), int(rng.integers(3, 9))
    groups = np.eye(4)[rng.permutation(SIZE) % 4].T
    return {
        "none": [],
        "cardinality": [(ones, count, count)],
        "two levels": [(ones, count, count + 1)],
        "range": [(ones, count - 2, count + 1)],
        "partition": [(row := weights * rng.choice([-1, 1], SIZE), row[:count].sum(), row[:count].sum())],
        "one-hot": [(group, 1, 1) for group in groups],
        "at most one": [(group, -np.inf, 1) for group in groups],
        "knapsack": [(weights, -np.inf, weights.sum() // 3)],
        "cover and count": [(weights, weights.sum() // 3, np.inf), (ones, -np.inf, 8)],
        "real knapsack": [(weights + rng.random(SIZE), -np.inf, weights.sum() / 3)],
    }[kind]


ROWS = "none", "cardinality", "two levels", "range", "partition", "one-hot", "at most one", "knapsack"
ROWS += "cover and count", "real knapsack"


@pytest.fixture
def trees_alone(leave_out):
    """The search would find the optimum of a small model, and so hide a false proof."""
    leave_out(
        "near network", "presolve", "elimination", "search", "dive", "cycles", "host", "parallel search"
    )


def minimum(model, points=POINTS):
    first, second = np.nonzero(model.matrix)
    return least_of(points[:, first] * points[:, second], model.matrix[first, second])


def feasible_points(model):
    levels = POINTS @ model.rows.T
    return POINTS[((model.least <= levels) & (levels <= model.most)).all(axis=1)]


def check_result(result, matrix, least):
    x = np.array([result.assignment[column] for column in range(len(matrix))])
    assert result.bound <= float(least) + 1e-15 * np.abs(matrix).sum()
    assert result.status != "optimal" or oracles.exact_energy(matrix, x) == least
    return result.status == "optimal" and result.stage in ("root", "tree")


@pytest.mark.parametrize("costs", COSTS)
def test_typed_rows_against_enumeration(rng, cases, trees_alone, costs):
    proved = []
    for case in cases(len(ROWS)):
        model = Quadratic.of(
            np.triu(COSTS[costs](rng, (SIZE, SIZE))), *some_rows(rng, ROWS[case % len(ROWS)])
        )
        start = dict(enumerate(rng.choice(points := feasible_points(model))))
        result = solve(from_dimod(model.cqm()), start=start)
        proved.append(check_result(result, model.matrix, minimum(model, points)))
    assert np.mean(proved) >= 0.7


@pytest.mark.parametrize("weight", [1, 6, 40, 10**6])
@pytest.mark.parametrize("kind", ["cardinality", "odd halves", "one-hot", "knapsack"])
def test_penalties_strong_or_weak_against_enumeration(rng, cases, trees_alone, kind, weight):
    proved = []
    for _ in cases(4):
        costs, items = (
            np.triu(rng.integers(-9, 10, (SIZE, SIZE)) * (rng.random((SIZE, SIZE)) < 0.4)),
            np.arange(SIZE) < 10,
        )
        rows, targets = {
            "cardinality": (np.ones((1, SIZE)), [5]),
            "odd halves": (np.full((1, SIZE), 2), [13]),
            "one-hot": (np.eye(4)[rng.permutation(SIZE) % 4].T, [1] * 4),
            "knapsack": (np.r_[rng.integers(1, 9, 10), 1, 2, 4, 8][None], [15]),
        }[kind]
        costs = costs * np.outer(items, items) if kind == "knapsack" else costs
        matrix = costs + weight * (rows.T @ rows - 2 * np.diag(np.dot(targets, rows))) * 1.0
        misses = np.abs(POINTS @ rows.T - targets).sum(axis=1)
        result = solve(
            Model.from_qubo(matrix), start=dict(enumerate(rng.choice(POINTS[misses == misses.min()])))
        )
        proved.append(check_result(result, matrix, minimum(Quadratic.of(matrix))))
    assert np.mean(proved) >= 0.25


def test_huge_conflicts_and_two_scales_of_costs_against_enumeration(rng, cases, trees_alone):
    for _ in cases(6):
        conflicts = np.triu(rng.integers(-9, 10, (SIZE, SIZE))) + 1e12 * quadratic.graph(SIZE, 0.1, rng)
        scales = -quadratic.cut(1e10 * quadratic.graph(SIZE, 0.5, rng) + quadratic.graph(SIZE, 0.5, rng))
        for matrix in (conflicts, scales):
            result = solve(Model.from_qubo(matrix), start=dict.fromkeys(range(SIZE), 0))
            assert check_result(result, matrix, minimum(Quadratic.of(matrix)))


def test_typed_squares_and_fixed_columns_against_enumeration(rng, cases, trees_alone):
    """Least squares with real numbers, which are multiplied out, under a heavy square, which is not."""
    for _ in cases(4):
        rows, targets = rng.normal(size=(20, SIZE)), rng.normal(size=20) * 3
        rows[3, 5] = 1e-6  # as real data has by chance
        model = pyo.ConcreteModel()
        model.x = x = pyo.Var(range(SIZE), domain=pyo.Binary)
        x[0].setlb(1)
        fit = sum(
            (sum(a * x[k] for k, a in enumerate(row)) - b) ** 2 for row, b in zip(rows, targets, strict=True)
        )
        model.cost = pyo.Objective(expr=fit + 300 * (sum(x.values()) - 5) ** 2)
        x.set_values({k: int(k < 5) for k in x})
        (solver := pyo.SolverFactory("qpb_m2")).solve(model, warmstart=True)
        result = solver.last_result
        values = ((POINTS @ rows.T - targets) ** 2).sum(axis=1) + 300 * (POINTS.sum(axis=1) - 5) ** 2
        assert (result.status, result.value) == ("optimal", pytest.approx(values[1::2].min(), rel=1e-12))


@pytest.mark.parametrize("costs", ["ties", "cents", "real"])
def test_components_and_cuts_without_fields(rng, cases, trees_alone, costs):
    for _ in cases(3):
        blocks = [quadratic.cut(np.triu(COSTS[costs](rng, (SIZE, SIZE)), 1)) * scale for scale in (1, 1, 64)]
        order, least = rng.permutation(3 * SIZE), sum(minimum(Quadratic.of(block)) for block in blocks)
        matrix = sp.block_diag(blocks).toarray()[np.ix_(order, order)]
        result = solve(Model.from_qubo(matrix), start=dict.fromkeys(range(3 * SIZE), 0))
        assert (result.status, result.value) == ("optimal", pytest.approx(float(least), rel=1e-13))


@pytest.mark.parametrize("kind", quadratic.KINDS)
def test_a_tree_from_a_poor_start_agrees_with_scip(rng, leave_out, kind):
    model = quadratic.KINDS[kind](27, rng)
    given = from_dimod(model.cqm())
    theirs = solve(given, host="scip", presolve=False)
    start = solve(from_dimod(model._replace(matrix=0 * model.matrix + np.eye(27)).cqm())).assignment
    leave_out("elimination", "search", "host")
    ours = solve(given, start=start)
    assert (ours.status, ours.value, theirs.status) == ("optimal", theirs.value, "optimal")


@pytest.mark.parametrize("kind", quadratic.KINDS)
def test_each_kind_is_proved_typed_and_as_a_penalty_qubo(rng, leave_out, kind):
    leave_out("host")
    cqm = quadratic.KINDS[kind](61, rng).cqm()
    typed = solve(from_dimod(cqm), time_limit=60)
    bqm = dimod.cqm_to_bqm(cqm, lagrange_multiplier=2000)[0]
    penalised = solve(from_dimod(bqm), time_limit=60)
    assert (typed.status, penalised.status, penalised.value) == ("optimal", "optimal", typed.value)


@pytest.mark.parametrize(("size", "seed", "least"), [(120, 120, 165), (110, 3, 179)])
def test_a_deep_bisection_does_not_swing(leave_out, size, seed, least):
    """Below some merges the row's multiplier is large. A tree in which it swings is given up."""
    leave_out("host")
    result = solve(from_dimod(quadratic.bisection(size, np.random.default_rng(seed)).cqm()))
    assert (result.status, result.value) == ("optimal", least)


@pytest.mark.parametrize("stage", ["dive", "semidefinite form"])
def test_an_integer_that_presolve_has_removed_is_not_taken_for_a_bit(rng, leave_out, stage):
    """The heavy square makes the whole model the plainer one, but only what is left of it is binary."""
    leave_out("near network", "elimination", "search", *{"dive", "semidefinite form"} - {stage})
    matrix, bits = np.triu(rng.integers(-9, 10, (SIZE, SIZE))), np.array(list(dimod.Binaries(range(SIZE))))
    cqm = dimod.CQM()
    cqm.set_objective(
        bits @ matrix @ bits + 999 * (bits.sum() - 4) ** 2 - 50 * dimod.Integer("y", upper_bound=9)
    )
    result = solve(from_dimod(cqm), start={k: int(k < 4) for k in range(SIZE)} | {"y": 0})
    least = minimum(Quadratic.of(matrix), POINTS[POINTS.sum(axis=1) == 4]) - 450
    assert (result.status, result.value) == ("optimal", least)
