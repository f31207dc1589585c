"""`recover` finds the rows that a QUBO was made from."""

import itertools
import pickle
from functools import partial

import dimod
import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

from benchmarks import choices, outsiders, quadratic
from benchmarks.families import Planted, routing
from benchmarks.sources import SOURCES, knapsack, set_partition
from qpb_m2 import Model, ModelError, recover
from qpb_m2._api.model import problem_of
from qpb_m2._reformulate.penalties.penalties import Penalties
from qpb_m2.integrations.dimod import from_dimod
from tests import generate, oracles


def normalised(terms, lower, upper):
    """Up to scale, sign and order."""
    first = terms[min(terms)]
    bounds = sorted(round(bound / first, 6) + 0.0 for bound in (lower, upper))
    return tuple(sorted((label, round(size / first, 8)) for label, size in terms.items())), *bounds


def rows_of(model):
    return {normalised(each.terms, each.lower, each.upper) for each in recover(model).penalties}


def supports_of(rows):
    rows = sp.csr_array(rows)
    return {frozenset(rows[[k]].indices.tolist()) for k in range(rows.shape[0]) if rows[[k]].nnz > 2}


def found_supports(matrix):
    return {frozenset([*each.terms, *each.slack]) for each in recover(Model.from_qubo(matrix)).penalties}


GENERATORS = SOURCES | {"three dimensions": partial(knapsack, dimensions=3)}


@pytest.mark.parametrize("name", GENERATORS)
@pytest.mark.parametrize("numbers", ["integer", "real"])
def test_rows_and_bounds_come_back_from_a_shuffled_qubo(rng, cases, name, numbers):
    for _ in cases(4):
        source = GENERATORS[name](int(rng.integers(40, 200)), rng)
        planted = source.penalised()
        planted = planted.with_real_numbers(rng) if numbers == "real" else planted
        order = rng.permutation(len(planted.cost))
        model = Model.from_qubo(planted.qubo()[0][order][:, order])
        least, most = source.rows.minimum(0).sum(axis=1), source.rows.maximum(0).sum(axis=1)
        lower, upper = np.where(source.lower > least, source.lower, -np.inf), source.upper.copy()
        upper[(upper >= most) & (lower < upper)] = np.inf
        place = np.argsort(order)
        rows = [source.rows[[k]] for k in range(len(lower))]
        assert rows_of(model) == {
            normalised(dict(zip(place[row.indices].tolist(), row.data, strict=True)), low, high)
            for row, low, high in zip(rows, lower, upper, strict=True)
            if row.nnz > 1
        }


@pytest.mark.parametrize(
    "make",
    [
        partial(outsiders.latin_square, 5),
        partial(routing, 300),
        lambda rng: set_partition(900, rng).penalised(),
    ],
    ids=["latin square", "routing", "set partition"],
)
def test_overlapping_rows_without_slacks_complemented(rng, make):
    planted = make(rng).disguised(rng)
    assert found_supports(planted.qubo()[0]) == supports_of(planted.rows)


def test_nested_rows_of_real_numbers(rng):
    """Levels after each period, each with a slack of three bits."""
    rows = np.c_[np.kron(np.tri(6), np.ones(4)) * rng.uniform(1, 3, 24), np.kron(np.eye(6), [1, 2, 4])]
    planted = Planted(
        sp.csr_array(rows), np.full(6, 9.7), 4.3 * np.arange(1, 7), np.r_[rng.normal(size=24), [0] * 18]
    )
    penalties = sorted(recover(Model.from_qubo(*planted.qubo())).penalties, key=lambda each: len(each.terms))
    for penalty, row, target in zip(penalties, rows, planted.target, strict=True):
        scale = row[0] / penalty.terms[0]
        assert [scale * size for size in penalty.terms.values()] == pytest.approx(row[: len(penalty.terms)])
        assert (scale * penalty.upper, penalty.weight / scale**2) == pytest.approx((target, 9.7))
        assert len(penalty.slack) == 3


def under(planted, others, rng):
    """With other couplings on top, and half of the variables complemented."""
    matrix = planted.qubo()[0].toarray() + others
    sign = rng.choice([-1, 1], len(matrix))
    flipped = (sign < 0) * 1.0
    pairs = np.triu(matrix + matrix.T, 1)
    linear = sign * (matrix.diagonal() + (pairs + pairs.T) @ flipped)
    return Model.from_qubo(pairs * np.outer(sign, sign) + np.diag(linear)), sign, flipped


@pytest.mark.parametrize("kind", ["tour", "quadratic assignment", "partition", "portfolio", "budget"])
def test_rows_under_other_couplings(rng, kind):
    side = 8
    distance = np.triu(rng.integers(1, 30, (side, side)), 1)
    distance += distance.T
    rows, target = np.r_[np.kron(np.eye(side), np.ones(side)), np.kron(np.ones(side), np.eye(side))], [1] * 16
    if kind == "tour":
        others, weight = np.kron(distance, np.roll(np.eye(side), 1, axis=1)), 300
    elif kind == "quadratic assignment":
        others, weight = np.kron(distance, distance[::-1, ::-1]), 9000
    elif kind == "partition":
        edges = nx.to_numpy_array(nx.gnp_random_graph(64, 0.2, seed=1))
        rows, target, others, weight = np.ones((1, 64)), [32], np.diag(edges.sum(axis=1)) - edges, 50
    else:
        factors = rng.normal(0, 0.1, (64, 3))
        rows = np.ones((1, 64)) if kind == "portfolio" else rng.integers(3, 9, (1, 64)) * 1.0
        target, others, weight = [15], factors @ factors.T, 5
    planted = Planted(
        sp.csr_array(rows), np.full(len(rows), weight * 1.0), np.array(target, float), np.zeros(64)
    )
    model, sign, flipped = under(planted, others, rng)
    levels = planted.target - rows @ flipped
    assert rows_of(model) == {
        normalised({k: size for k, size in enumerate(row) if size}, level, level)
        for row, level in zip(rows * sign, levels, strict=True)
    }


@pytest.mark.parametrize("degree", [4, 12, 200])
def test_a_random_qubo_has_none(rng, degree):
    model = Model.from_qubo(outsiders.random_qubo(200, degree, rng))
    assert str(recover(model)) == "No penalties were found."


@pytest.mark.parametrize("numbers", ["integer", "real", "huge", "tiny"])
def test_whatever_is_found_is_an_exact_rewriting(rng, cases, numbers):
    found = 0
    for _ in cases(60):
        rows = rng.integers(-2, 3, (rng.integers(1, 4), 8)) * (rng.random(8) < 0.8)
        matrix = generate.from_cuts(rows, rng.integers(1, 9, len(rows)) * 10.0, rng.integers(-50, 50, 8))
        matrix += generate.random_qubo(rng, 8, rng.choice([0, 0.1, 0.9]), 2)
        matrix *= {"integer": 1, "real": np.pi, "huge": 2.0**44 + 1, "tiny": 1e-200}[numbers]
        recovery = Penalties(problem_of(Model.from_qubo(matrix)).program).thorough.recovery
        found += len(recovery.program.squares)
        for x in oracles.points(8)[rng.choice(256, 8)]:
            error = recovery.program.precise_energy(x) + recovery.constant - oracles.exact_energy(matrix, x)
            assert abs(error) <= sum(recovery.doubt()) + 1e-28 * np.abs(matrix).sum() * (numbers != "integer")
        assert numbers != "integer" or recovery.doubt() == (0, 0)
    assert found > 30


def test_spins_tables_and_a_maximum():
    bqm = dimod.generators.combinations("abcde", 2, strength=8, vartype="SPIN")
    bqm.add_linear_from(zip("abcde", [0.1, 0.2, 0.3, 0.4, 0.5], strict=True))
    (penalty,) = recover(from_dimod(bqm)).penalties
    assert (str(penalty), penalty.weight) == ("a + b + c + d + e == -1", 2)

    same = {pair: -9 * np.eye(2) for pair in itertools.combinations("wxyz", 2)}
    recovered = recover(Model.from_tables({v: [0, 0] for v in "wxyz"}, same, sense="max"))
    assert [set(each.terms) for each in recovered.penalties] == [{(v, k) for v in "wxyz"} for k in (0, 1)]
    assert recovered.broken(dict.fromkeys("wxyz", 0)) == recovered.penalties[:1]


def test_broken_and_printing():
    cqm, x = dimod.CQM(), list(dimod.Binaries("abcd"))
    cqm.set_objective(-5 * x[0] - 4 * x[1] - 3 * x[2] - 2 * x[3])
    cqm.add_constraint(2 * x[0] + 3 * x[1] + 4 * x[2] <= 5)
    cqm.add_constraint(x[1] + x[2] + x[3] >= 1)
    bqm = dimod.cqm_to_bqm(cqm)[0]
    recovered = pickle.loads(pickle.dumps(recover(from_dimod(bqm))))
    assert str(recovered).splitlines() == [
        "2 penalties, with 5 slack variables:",
        "  2 a + 3 b + 4 c <= 5   (weight 50)",
        "  b + c + d >= 1   (weight 50)",
    ]
    nothing = dict.fromkeys(bqm.variables, 0)
    assert recovered.broken(nothing) == recovered.penalties[1:]
    assert recovered.broken(nothing | {"b": 1, "c": 1}) == recovered.penalties[:1]
    assert recovered.broken(nothing | {"a": 1, "b": 1}) == []
    assert "&lt;=" in recovered._repr_html_()
    with pytest.raises(ModelError, match="no value for variable"):
        recovered.broken({"a": 1})


@pytest.mark.parametrize("kind", ["bisection", "knapsack"])
def test_a_long_row_under_dense_costs_keeps_every_member(kind):
    """The vote loses a member in about one model of eight."""
    for size, seed in itertools.product((75, 91), range(8)):
        bqm = dimod.cqm_to_bqm(quadratic.KINDS[kind](size, np.random.default_rng([size, seed])).cqm())[0]
        found = Penalties(problem_of(from_dimod(bqm)).program).found
        assert found.rows.lengths().max() == bqm.num_variables


def test_no_square_of_lost_members_stays_beside_their_row(rng):
    """Its square would stay heavy, and so would the couplings that take it back."""
    for _ in range(150):
        matrix = quadratic.cut(quadratic.graph(40, 0.2, rng)) + 80 * (np.ones((40, 40)) - 40 * np.eye(40))
        found = Penalties(problem_of(Model.from_qubo(matrix)).program).found
        assert found.rows.lengths()[found.curvature > 100].tolist() == [40]


@pytest.mark.parametrize("seed", range(3))
def test_every_row_of_an_assignment_is_found_under_dense_costs(seed):
    rng = np.random.default_rng(seed)
    model = choices.assignment(*choices.grid_layout(18, rng))
    matrix = choices.disguised(choices.penalised(model, 10 * model.matrix.max()), rng)
    assert Penalties(problem_of(Model.from_qubo(matrix)).program).found.rows.lengths().tolist() == [18] * 36


def test_no_step_of_a_tour_passes_for_a_member_of_a_row():
    rng = np.random.default_rng(3)
    distances = np.rint(choices.plane(20, rng) + 100 * rng.random((20, 20)))
    matrix = choices.disguised(choices.tour(distances, 25000.3, has_home=True), rng)
    assert Penalties(problem_of(Model.from_qubo(matrix)).program).found.rows.lengths().tolist() == [19] * 38
