import itertools
import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

from benchmarks.families import instance
from qpb_m2 import Model, ModelError, detect, lift, solve, verify
from tests import generate, oracles

VERDICTS = [
    json.loads(line) for line in (Path(__file__).parents[1] / "data/verdicts.jsonl").read_text().splitlines()
]


def tables_of(case):
    return dict(enumerate(case["unary"])), {(u, v): table for u, v, table in case["binary"]}


def qubo_of(unary, binary):
    """A model with two-value domains, as a QUBO."""
    matrix, offset = (
        np.diag([float(costs[1] - costs[0]) for costs in unary.values()]),
        sum(c[0] for c in unary.values()),
    )
    for (u, v), ((neither, second), (first, both)) in binary.items():
        matrix[u, v] += both - first - second + neither
        matrix[u, u] += first - neither
        matrix[v, v] += second - neither
        offset += neither
    return Model.from_qubo(matrix, offset)


def assert_summands(model, domains, sign=1):
    detection = detect(model)
    assert detection.is_m2_convex
    assert detection.reason is None
    assert oracles.is_laminar([members for members, _ in detection.laminar])
    assert all(weight > 0 for _, weight in detection.laminar)
    for assignment in itertools.islice(oracles.assignments(domains), 300):
        assert oracles.summand_energy(detection, assignment) == pytest.approx(
            sign * model.energy(assignment), abs=1e-9
        )
    return detection


def test_the_recorded_verdicts_minima_and_summands():
    assert len(VERDICTS) == 500
    for case in VERDICTS:
        unary, binary = tables_of(case)
        domains = {variable: range(len(costs)) for variable, costs in unary.items()}
        is_binary = all(len(costs) == 2 for costs in unary.values())
        for model in [Model.from_tables(unary, binary)] + [qubo_of(unary, binary) for _ in range(is_binary)]:
            assert detect(model).is_m2_convex == case["m2_convex"]
            result = solve(model)
            assert (result.status, result.value) == ("optimal", case["minimum"])
            assert oracles.table_energy(unary, binary, result.assignment) == case["minimum"]
            if case["m2_convex"]:
                assert_summands(model, domains)
                assert result.method == "flow"
                assert verify(model, result)


@pytest.mark.parametrize(("f24", "weight_on_24"), [([[3, 0], [0, 1]], 2), ([[3, 0], [1, 1]], 1)])
def test_the_papers_running_example(f24, weight_on_24):
    unary = {1: [1, 0], 2: [0, 1], 3: [1, 0], 4: [0, 1]}
    binary = {
        (1, 2): [[3, 0], [1, 4]],
        (1, 3): [[2, 0], [1, 3]],
        (1, 4): [[1, 0], [0, 1]],
        (2, 3): [[2, 0], [0, 2]],
        (2, 4): f24,
        (3, 4): [[2, 0], [0, 0]],
    }
    model = Model.from_tables(unary, binary)
    detection = assert_summands(model, dict.fromkeys(unary, (0, 1)))
    supports = {
        frozenset(v for v in unary if ((v, 0) in members) != ((v, 1) in members)): weight
        for members, weight in detection.laminar
    }
    expected = {(1, 2, 3, 4): 2, (1, 2, 3): 2, (1, 2): 2, (2, 4): weight_on_24}
    assert supports == {frozenset(support): weight for support, weight in expected.items()}
    assert solve(model, host=None).value == 5


def test_the_papers_two_variable_example():
    model = Model.from_tables({1: [0, 0], 2: [0, 0]}, {(1, 2): [[3, 0], [1, 4]]})
    [(members, weight)] = detect(model).laminar
    assert weight == 6
    assert members in ({(1, 0), (2, 0)}, {(1, 1), (2, 1)})


def test_the_family_that_is_2_but_not_3_locally_cross_free():
    family = [{int(digit) - 1 for digit in cut} for cut in ("1356", "1347", "1578")]
    model = Model.from_tables(*generate.tables_of(family, [1, 2, 3], [2] * 4))
    assert sorted(w for _, w in assert_summands(model, dict.fromkeys(range(4), (0, 1))).laminar) == [1, 2, 3]


@pytest.mark.parametrize("petals", [3, 4, 7])
@pytest.mark.parametrize("centre", [[2], [2, 2], [3, 2]])
def test_flowers_come_out_laminar(rng, petals, centre):
    widths = [*centre, *[2] * petals]
    starts = np.cumsum([0, *widths]).tolist()
    line, rest = set(starts[: len(centre)]), set(range(sum(centre)))
    family = [(line if rng.random() < 0.5 else rest - line) | {start} for start in starts[len(centre) : -1]]
    model = Model.from_tables(*generate.tables_of(family, range(1, petals + 1), widths, rng))
    assert len(assert_summands(model, dict(enumerate(map(range, widths)))).laminar) == petals


def test_with_and_without_solvers_agree_on_two_value_domains(rng, cases):
    verdicts = []
    for _ in cases(150):
        size = int(rng.integers(2, 41))
        matrix = generate.member(rng, size)
        if rng.random() < 0.6:
            matrix[0, rng.integers(1, size)] += rng.choice([-2, -1, 1])
        unary = {i: [0, matrix[i, i]] for i in range(size)}
        binary = {(i, j): [[0, 0], [0, matrix[i, j]]] for i, j in itertools.combinations(range(size), 2)}
        routes = Model.from_qubo(matrix), Model.from_tables(unary, binary)
        verdicts.append(detect(routes[0]).is_m2_convex)
        assert detect(routes[1]).is_m2_convex == verdicts[-1]
        if verdicts[-1]:
            assert sorted(w for _, w in detect(routes[0]).laminar) == sorted(
                w for _, w in detect(routes[1]).laminar
            )
            assert solve(routes[0], host=None).value == solve(routes[1], host=None).value
    assert 0.2 < np.mean(verdicts) < 0.9


@pytest.mark.parametrize("scale", [1, 0.1, 1e-9, 1e9 / 7])
def test_the_verdict_depends_on_the_function_alone(rng, scale):
    for case in VERDICTS[::3]:
        unary, binary = tables_of(case)
        unary = {variable: np.array(costs, float) for variable, costs in unary.items()}
        for (u, v), table in binary.items():
            moved = rng.integers(-50, 50, len(table))
            binary[u, v], unary[u] = (table + moved[:, None]) * scale, unary[u] - moved
        model = Model.from_tables({variable: costs * scale for variable, costs in unary.items()}, binary)
        assert detect(model).is_m2_convex == case["m2_convex"]
        if case["m2_convex"]:
            result = solve(model, host=None)
            assert (result.method, result.value) == (
                "flow",
                pytest.approx(case["minimum"] * scale, abs=1e-11 * scale),
            )


def test_mixed_domains_with_one_value_variables(rng, cases):
    for _ in cases(150):
        widths = rng.integers(1, 5, rng.integers(1, 6)).tolist()
        unary, binary = generate.table_member(rng, widths)
        for (u, v), table in binary.items():
            if 1 in table.shape:
                binary[u, v] = rng.integers(-9, 10, table.shape)
        model = Model.from_tables(unary, binary)
        assert_summands(model, dict(enumerate(map(range, widths))))
        result = solve(model, host=None)
        assert (result.method, result.value) == ("flow", oracles.table_minimum(unary, binary))
        assert verify(model, result)


def test_soft_all_different_and_nested_load_balancing(rng):
    racks = np.arange(8)
    same = [(racks[:, None] // size == racks // size).astype(int) for size in (1, 2, 4)]
    for table in (same[0], 5 * same[0] + 2 * same[1] + same[2]):
        unary = {job: rng.integers(0, 9, 8) for job in range(4)}
        binary = dict.fromkeys(itertools.combinations(unary, 2), table)
        model = Model.from_tables(unary, binary)
        assert_summands(model, dict.fromkeys(unary, range(8)))
        assert solve(model, host=None).value == oracles.table_minimum(unary, binary)


@pytest.mark.parametrize(
    ("graph", "weight", "expected"),
    [
        (nx.balanced_tree(3, 3), -1, True),
        (nx.cycle_graph(6), 1, True),
        (nx.cycle_graph(5), 1, False),
        (nx.complete_graph(4), -1, False),
        (nx.grid_2d_graph(3, 3), -1, False),
        (nx.line_graph(nx.complete_bipartite_graph(3, 4)), 1, True),
        (nx.line_graph(nx.petersen_graph()), 1, False),
    ],
)
def test_known_members_and_outsiders(graph, weight, expected):
    couplings = dict.fromkeys(graph.edges, weight)
    assert detect(Model.from_qubo(couplings)).is_m2_convex == expected
    assert detect(Model.from_ising({}, couplings)).is_m2_convex == expected
    assert detect(Model.from_qubo(dict.fromkeys(graph.edges, -weight), sense="max")).is_m2_convex == expected


def test_summands_of_spins_and_of_a_maximisation(rng, cases):
    for _ in cases(30):
        matrix = generate.member(rng, 6, real=True)
        assert_summands(
            Model.from_ising(matrix.diagonal(), np.triu(matrix, 1), 3), dict.fromkeys(range(6), (-1, 1))
        )
        assert_summands(Model.from_qubo(-matrix, 2, sense="max"), dict.fromkeys(range(6), (0, 1)), sign=-1)


def test_a_no_has_a_reason_and_no_summands():
    detection = detect(Model.from_qubo(dict.fromkeys(nx.cycle_graph(5).edges, 1)))
    assert detection.reason.endswith("laminar.")
    with pytest.raises(ValueError, match="not in the class"):
        _ = detection.laminar


def assert_minimal(witness, is_member):
    assert not is_member(list(witness))
    assert all(is_member([v for v in witness if v != left_out]) for left_out in witness)


def test_binary_witnesses_are_minimal(rng, cases):
    checked = 0
    for _ in cases(100):
        size = int(rng.integers(5, 80))
        matrix = generate.member(rng, size) + generate.random_qubo(rng, size, 3 / size**2)
        detection = detect(Model.from_qubo(matrix))
        if detection.is_m2_convex:
            assert detection.witness() == ()
            continue
        assert_minimal(
            detection.witness(),
            lambda kept, q=matrix: detect(Model.from_qubo(q[np.ix_(kept, kept)])).is_m2_convex,
        )
        checked += 1
    assert checked > 10


def test_table_witnesses_are_minimal():
    for unary, binary in (tables_of(case) for case in VERDICTS if not case["m2_convex"]):

        def is_member(kept, unary=unary, binary=binary):
            tables = {pair: table for pair, table in binary.items() if set(pair) <= set(kept)}
            return detect(Model.from_tables({v: unary[v] for v in kept}, tables)).is_m2_convex

        assert_minimal(detect(Model.from_tables(unary, binary)).witness(), is_member)


def test_a_witness_among_many_table_variables(rng):
    unary = dict.fromkeys(range(80), (0, 0, 0))
    ring = [3, 20, 41, 60, 77]
    binary = {(v, v + 1): np.diag([0, 0, 1]) for v in range(4, 19)}
    binary |= {(ring[k - 1], ring[k]): np.diag([1, 0, 0]) for k in range(5)}
    assert detect(Model.from_tables(unary, binary)).witness() == tuple(ring)


def test_a_large_witness_and_one_hidden_in_a_large_model():
    assert len(detect(Model.from_qubo(dict.fromkeys(nx.cycle_graph(201).edges, 1))).witness()) == 201
    ring = nx.to_scipy_sparse_array(nx.cycle_graph(5))
    matrix = sp.block_diag([instance("shifts", 3000).qubo()[0], ring, instance("forest", 2000).qubo()[0]])
    assert detect(Model.from_qubo(matrix)).witness() == tuple(range(3000, 3005))


def test_lift_of_a_binary_model(rng):
    matrix = generate.random_qubo(rng, 4, 1.0)
    model = Model.from_qubo(matrix.T, 7)
    lifted = lift(model)
    assert lifted.partition == ((0, 4), (1, 5), (2, 6), (3, 7))
    assert (lifted.quadratic.toarray()[:4, :4] == np.triu(matrix, 1)).all()
    for x in oracles.points(8):
        is_base = (x[:4] + x[4:] == 1).all()
        assert lifted.value(x) == (x[:4] @ matrix @ x[:4] + 7 if is_base else np.inf)
    with pytest.raises(ModelError, match="8 numbers"):
        lifted.value([1, 0])


def test_lift_of_tables():
    unary, binary = {"a": [1, 2, 3], "b": [4, 5]}, {("b", "a"): [[1, 0, 7], [np.inf, 2, 0]]}
    lifted = lift(Model.from_tables(unary, binary))
    assert lifted.partition == ((0, 1, 2), (3, 4))
    for assignment in oracles.assignments({"a": range(3), "b": range(2)}):
        x = [literal in assignment.items() for literal in lifted.literals]
        assert lifted.value(x) == oracles.table_energy(unary, binary, assignment)
