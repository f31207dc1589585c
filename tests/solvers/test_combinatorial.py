"""No false claim from the bounds that move costs, through the pipeline with nothing to help them."""

import itertools
import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import networkx as nx
import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.linalg import block_diag

import qpb_m2.integrations.pyomo  # noqa: F401
from benchmarks import choices, quadratic, tables
from benchmarks.quadratic import Quadratic
from qpb_m2 import Model, solve
from qpb_m2._solvers.combinatorial import Kind, parts
from qpb_m2.integrations.dimod import from_dimod
from tests import oracles
from tests.checks import point
from tests.generate import COSTS

SIZE = 16
POINTS = oracles.points(SIZE)
ONES, QUARTERS, GRID = np.ones((1, SIZE)), np.eye(4).repeat(4, axis=1), choices.lines(4, 4)

ROWS = {
    "assignment": (Kind.ASSIGNMENT, GRID, 1, 1),
    "more resources": (Kind.ASSIGNMENT, choices.lines(3, 5), [1] * 3 + [0] * 5, 1),
    "matching": (Kind.ASSIGNMENT, GRID, 0, 1),
    "one-hots": (Kind.TABLES, QUARTERS, 1, 1),
    "at most one, and loose columns": (Kind.TABLES, QUARTERS[:3], 0, 1),
    "forbidden pairs": (
        Kind.TABLES,
        np.r_[QUARTERS, np.eye(SIZE)[:5] + np.eye(SIZE)[6:11]],
        [1] * 4 + [0] * 5,
        1,
    ),
    "cardinality": (Kind.SELECTION, ONES, 5, 5),
    "two cardinalities": (Kind.SELECTION, np.eye(2).repeat(8, axis=1), [2, 3], [2, 3]),
    "a range, and loose columns": (Kind.SELECTION, ONES * (np.arange(SIZE) < 13), 2, 4),
}
PENALTIES = "assignment", "more resources", "one-hots", "at most one, and loose columns", "two cardinalities"


@pytest.fixture
def kinds(leave_out, monkeypatch):
    """Those of the trees that have been planted. The search would find the optimum, and hide a fault."""
    leave_out("flow", "joint winner", "near network", "presolve", "elimination", "search", "bounds", "tour")
    leave_out("semidefinite form", "spectral", "cycles", "host", "parallel search")
    planted = []
    for kind, bound in parts.BOUNDS.items():
        monkeypatch.setitem(
            parts.BOUNDS, kind, lambda *given, k=kind, b=bound: planted.append(k) or b(*given)
        )
    return planted


def model_of(rows, costs):
    _, matrix, *sides = ROWS[rows]
    size, sides = matrix.shape[1], [np.broadcast_to(side, len(matrix)) * 1.0 for side in sides]
    return Quadratic(np.triu(costs[:size, :size]), matrix, *sides)


def feasible_points(model):
    points = POINTS[: 2 ** len(model.matrix), : len(model.matrix)]
    levels = points @ model.rows.T
    return points[((model.least <= levels) & (levels <= model.most)).all(axis=1)]


def complemented(model, rng):
    """And what that makes of a point."""
    is_flipped = rng.integers(0, 2, len(model.matrix))
    signs, own = 1 - 2 * is_flipped, np.diag(model.matrix)
    pairs, moved = model.matrix - np.diag(own), model.rows @ is_flipped
    own = signs * (own + (pairs + pairs.T) @ is_flipped)
    matrix = pairs * np.outer(signs, signs) + np.diag(own)
    return Quadratic(matrix, model.rows * signs, model.least - moved, model.most - moved), is_flipped


def is_proved(given, matrix, points, starts, rng):
    """Half of the starts are the second best, which leaves a wrong bound no room to hide."""
    values, bounds = ((starts @ matrix) * starts).sum(axis=1), []
    start = starts[np.argsort(values)[1]] if rng.random() < 0.5 else rng.choice(starts)
    result = solve(given, start=dict(enumerate(start)), callback=lambda news: bounds.append(news.bound))
    rough = ((points @ matrix) * points).sum(axis=1)
    near = points[rough <= rough.min() + 1e-13 * np.abs(matrix).sum()]
    least, rounding = min(oracles.exact_energy(matrix, x) for x in near[:3000]), 1e-15 * np.abs(matrix).sum()
    is_exact = (matrix == np.rint(matrix)).all() and np.abs(matrix).sum() < 2**53
    assert max(filter(None, [*bounds, result.bound]), default=least) <= least + rounding * (not is_exact)
    if result.status == "optimal":
        assert oracles.exact_energy(matrix, point(result)) - least <= 2 * rounding * (not is_exact)
    return result.status == "optimal"


@pytest.mark.parametrize("costs", COSTS)
def test_typed_rows_against_enumeration(rng, cases, kinds, costs):
    proved = []
    for rows, _ in itertools.product(ROWS, cases(2)):
        model, _ = complemented(model_of(rows, COSTS[costs](rng, (SIZE, SIZE))), rng)
        points = feasible_points(model)
        proved.append(is_proved(from_dimod(model.cqm()), model.matrix, points, points, rng))
    assert set(kinds) == {Kind.ASSIGNMENT, Kind.TABLES, Kind.SELECTION}
    assert np.mean(proved) >= 0.9


@pytest.mark.parametrize("rewards", [0, 3], ids=["costs", "rewards too"])
@pytest.mark.parametrize("rows", PENALTIES)
def test_penalties_from_weak_to_heavy_against_enumeration(rng, cases, kinds, rows, rewards):
    """Weights are equal or not, and the costs whole or real. A row this short is not always recovered."""
    heavy = []
    for weight, case in itertools.product((3, 8, 15, 30, 80, 1000), cases(4)):
        costs = rng.integers(-rewards, 10, (SIZE, SIZE)) * (rng.random((SIZE, SIZE)) < 0.7)
        model = model_of(rows, costs - 20 * np.eye(SIZE) * (rows.startswith("at most") or case % 3 == 2))
        in_a_row = np.triu(model.rows.T @ model.rows, 1) > 0
        weights = weight * (rng.integers(2, 5, len(model.rows)) if case % 2 else 2)
        matrix = choices.penalised(model._replace(matrix=model.matrix * ~in_a_row), weights)
        qubo, is_flipped = complemented(Quadratic.of(matrix * (np.pi if case % 4 > 1 else 1)), rng)
        starts, before = np.abs(feasible_points(model) - is_flipped), len(kinds)
        proved = is_proved(Model.from_qubo(qubo.matrix), qubo.matrix, feasible_points(qubo), starts, rng)
        heavy += [proved and len(kinds) > before] * (weight == 1000)
    assert np.mean(heavy) >= 0.5
    assert ROWS[rows][0] in kinds


@pytest.mark.parametrize("costs", ["whole", "real", "wide"])
def test_a_larger_assignment_against_all_permutations(rng, cases, kinds, costs):
    orders = np.array(list(itertools.permutations(range(7))))
    points = np.eye(7)[orders].reshape(len(orders), -1)
    for _ in cases(4):
        model = Quadratic.of(
            np.triu(COSTS[costs](rng, (49, 49))), *((row, 1, 1) for row in choices.lines(7, 7))
        )
        assert is_proved(from_dimod(model.cqm()), model.matrix, points, points, rng)
    assert set(kinds) == {Kind.ASSIGNMENT}


@pytest.mark.parametrize("costs", ["whole", "real", "wide"])
def test_larger_tables_against_enumeration(rng, cases, kinds, costs):
    """With groups of any width, absent tables, forbidden pairs, and two components."""
    for _ in cases(5):
        widths = rng.integers(2, 7, 8)
        unary = {u: COSTS[costs](rng, width) for u, width in enumerate(widths)}
        pairs = [pair for pair in itertools.combinations(range(6), 2) if rng.random() < 0.8] + [(6, 7)]
        binary = {(u, v): COSTS[costs](rng, (widths[u], widths[v])) for u, v in pairs}
        total = sum(np.expand_dims(each, [k for k in unary if k != u]) for u, each in unary.items())
        for pair, table in binary.items():
            table[1:][rng.random(table[1:].shape) < 0.1] = np.inf
            total = total + np.expand_dims(table, [k for k in unary if k not in pair])
        result = solve(Model.from_tables(unary, binary), start=dict.fromkeys(unary, 0))
        assert (result.status, result.value) == ("optimal", pytest.approx(total.min(), rel=1e-14))
    assert set(kinds) == {Kind.TABLES}


@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_a_larger_selection_against_enumeration(rng, cases, kinds, count):
    points = np.eye(22)[list(map(list, itertools.combinations(range(22), count)))].sum(axis=1)
    for _ in cases(3):
        model = choices.dispersion(22, count, rng)
        model = model._replace(matrix=model.matrix + np.diag(rng.integers(0, 500, 22)))
        assert is_proved(from_dimod(model.cqm()), model.matrix, points, points, rng)


@pytest.mark.parametrize("heaviest", [1, 30])
@pytest.mark.parametrize("density", [0.25, 0.5, 0.9])
def test_independent_sets_against_networkx(rng, cases, kinds, density, heaviest):
    for case in cases(3):
        matrix = choices.independent_set(size := int(rng.integers(40, 70)), density, rng, heaviest)
        graph = nx.complement(nx.from_numpy_array(np.triu(matrix, 1)))
        nx.set_node_attributes(graph, dict(enumerate((-np.diag(matrix)).astype(int).tolist())), "weight")
        if case % 3 == 2:
            rows = np.eye(size)[np.argwhere(np.triu(matrix, 1))].sum(axis=1)
            given = from_dimod(
                Quadratic.of(np.diag(np.diag(matrix)), *((row, -np.inf, 1) for row in rows)).cqm()
            )
        else:
            given = Model.from_qubo(matrix * (1, 0.37)[case % 3])
        result = solve(given, start=dict.fromkeys(range(size), 0))
        value = result.value / (1, 0.37, 1)[case % 3]
        assert (result.status, value) == ("optimal", pytest.approx(-nx.max_weight_clique(graph)[1], 1e-13))
    assert set(kinds) == {Kind.CONFLICTS}


@pytest.mark.parametrize("penalty", [0.9, 1, 1.5])
def test_a_conflict_must_cost_what_its_lighter_end_gains(rng, cases, kinds, penalty):
    for _ in cases(6):
        gains = rng.integers(1, 9, SIZE) * 10.0
        matrix = penalty * quadratic.graph(SIZE, 0.8, rng) * np.minimum.outer(gains, gains) - np.diag(gains)
        is_proved(Model.from_qubo(matrix), matrix, POINTS, np.eye(SIZE), rng)
    assert (Kind.CONFLICTS in kinds) == (penalty >= 1)


def test_typed_squares_beside_typed_rows_and_a_fixed_cell(rng, cases, kinds):
    for case in cases(4):
        costs = choices.assignment(*choices.random_layout(6, rng)).matrix
        model = pyo.ConcreteModel()
        model.x = x = pyo.Var(range(36), domain=pyo.Binary)
        counts = [sum(x[k] for k in np.flatnonzero(row)) for row in choices.lines(6, 6)]
        model.rows = pyo.Constraint(range(6), rule=lambda _, k, counts=counts: counts[k] == 1)
        model.home = pyo.Constraint(expr=x[0] >= case % 2)
        pairs = sum(costs[i, j] * x[i] * x[j] for i, j in np.argwhere(costs).tolist())
        model.cost = pyo.Objective(expr=pairs + 10**6 * sum((count - 1) ** 2 for count in counts[6:]))
        x.set_values(dict(enumerate(np.eye(6).ravel())))
        (solver := pyo.SolverFactory("qpb_m2")).solve(model, warmstart=True)
        points = np.eye(6)[list(map(list, itertools.permutations(range(6))))].reshape(-1, 36)
        least = ((points @ costs) * points).sum(axis=1)[points[:, 0] >= case % 2].min()
        assert (solver.last_result.status, solver.last_result.value) == ("optimal", least)
    assert Kind.ASSIGNMENT in kinds


def test_each_component_gets_a_tree_and_workers_share_them(rng, kinds):
    models = [choices.assignment(*choices.grid_layout(9, rng)) for _ in range(2)]
    starts = dict(enumerate(np.tile(np.eye(9).ravel(), 2)))
    apart = [
        solve(from_dimod(model.cqm()), start=dict(enumerate(np.eye(9).ravel()))).value for model in models
    ]
    rows = block_diag(*(model.rows for model in models))
    both = Quadratic.of(block_diag(*(model.matrix for model in models)), *((row, 1, 1) for row in rows))
    with ThreadPoolExecutor(2) as executor:
        result = solve(from_dimod(both.cqm()), start=starts, executor=executor)
    assert (result.status, result.value, len(kinds)) == ("optimal", sum(apart), 4)


@pytest.mark.parametrize("layout", [choices.grid_layout, choices.random_layout])
@pytest.mark.parametrize("as_qubo", [False, True])
def test_a_large_assignment_has_at_least_the_bound_of_gilmore_and_lawler(rng, layout, as_qubo):
    flows, distances = layout(22, rng)
    model, least = choices.assignment(flows, distances), choices.gilmore_lawler(flows, distances)
    weight = 10 * model.matrix.max()
    given = (
        Model.from_qubo(choices.penalised(model, weight), 44 * weight) if as_qubo else from_dimod(model.cqm())
    )
    result = solve(given, time_limit=30, callback=lambda news: (news.bound or 0) >= least)
    assert (result.stage, result.bound >= least) in [("dive", True), ("root", True)]


def test_a_model_too_large_to_branch_on_keeps_the_bound_of_its_root(rng, kinds, monkeypatch):
    model, start = tables.dense(14, rng).model(), dict.fromkeys(range(14), 0)
    least = solve(model, start=start).value
    monkeypatch.setattr("qpb_m2._solvers.combinatorial.dive.MAX_STACK_BYTES", 0)
    result = solve(model, start=start)
    assert (result.status, 0.5 * least < result.bound < least) == ("feasible", True)


def test_an_item_that_only_a_useless_one_rewards_is_in_no_clique(rng, cases, kinds):
    """Its own cost is positive, which a cover by cliques would take for a gain of the others."""
    for _ in cases(6):
        matrix = choices.independent_set(SIZE, 0.6, rng, 9)
        matrix[0], matrix[1] = 0, 18
        matrix[0, 0], matrix[0, 1], matrix[1, 0], matrix[1, 1] = 50, -9, 0, 8
        is_proved(Model.from_qubo(matrix), matrix, POINTS, np.eye(SIZE), rng)
    assert Kind.CONFLICTS not in kinds


def test_two_of_many_sites_under_a_heavy_penalty_and_rewards(rng):
    distances, own = np.rint(400 * choices.plane(220, rng)), rng.integers(0, 10**5, 220)
    model = Quadratic.of(np.diag(own) - np.triu(distances), (np.ones(220), 2, 2))
    result = solve(Model.from_qubo(choices.penalised(model, 1e7), 4e7))
    least = (own[:, None] + own - distances)[np.triu_indices(220, 1)].min()
    assert (result.status, result.stage, result.value) == ("optimal", "dive", least)


def test_a_graph_is_matched_with_a_shuffled_copy_and_the_bound_ends_the_search(rng):
    edges, order = quadratic.graph(16, 0.2, rng), rng.permutation(16)
    edges += edges.T
    clashes = [2 * ((edges[np.ix_(order, order)] != is_edge) | np.eye(16, dtype=bool)) for is_edge in (0, 1)]
    binary = {(u, v): clashes[int(edges[u, v])] for u, v in itertools.combinations(range(16), 2)}
    result = solve(Model.from_tables(-np.ones((16, 16)), binary))
    assert (result.status, result.method, result.bound) == ("optimal", "presolve", -16)


def test_a_pool_of_processes_shares_a_tree(rng):
    model = from_dimod(choices.assignment(*choices.grid_layout(13, rng)).cqm())
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        result = solve(model, executor=pool)
        assert len(pool._processes) == 2
    assert (result.status, result.value) == ("optimal", solve(model).value)
