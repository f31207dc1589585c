import itertools
import pickle
from dataclasses import replace

import dimod
import dimod.testing
import networkx as nx
import numpy as np
import pytest

from qpb_m2 import Model, detect, presolve, solve, verify
from qpb_m2._api.model import problem_of
from qpb_m2._network.flow.bits import merge_bits
from qpb_m2.integrations.dimod import M2Sampler, from_dimod
from tests import generate, oracles
from tests.checks import by_flow

SENSES = ["<=", ">=", "=="]


def enumerated(cqm):
    feasible = dimod.ExactCQMSolver().sample_cqm(cqm).filter(lambda row: row.is_feasible)
    return feasible.first.energy if len(feasible) else None


def variables(rng, size, kinds):
    made = {
        "binary": dimod.Binary,
        "spin": dimod.Spin,
        "integer": lambda label: dimod.Integer(
            label, lower_bound=(low := rng.integers(-2, 2)), upper_bound=low + rng.integers(0, 4)
        ),
    }
    return [made[rng.choice(kinds)](f"x{k}") for k in range(size)]


def dot(row, x):
    return dimod.quicksum([float(a) * v for a, v in zip(row, x, strict=True) if a])


def network_cqm(rng, size, kinds, soft=0.0):
    """Each row of a network matrix becomes a square or a constraint."""
    x, cqm = variables(rng, size, kinds), dimod.CQM()
    rows = [row for row in generate.network_matrix(rng, size) if row.any()]
    objective = dimod.QM() + dimod.quicksum(
        float(rng.integers(-9, 10)) * v + float(rng.integers(0, 2)) * v * v for v in x
    )
    constraints = []
    for row in rows:
        if rng.random() < 0.4:
            objective += float(rng.integers(1, 4)) * (dot(row, x) - float(rng.integers(-1, 3))) ** 2
        else:
            unit = rng.choice([1, 1, 3, 0.5])
            constraints.append(
                (
                    unit * dot(row, x),
                    rng.choice(SENSES, p=[0.4, 0.4, 0.2]),
                    unit * rng.choice([-1, 0, 0, 1, 1, 2, 0.5]),
                )
            )
    cqm.set_objective(objective)
    for side, sense, rhs in constraints:
        weight = float(rng.integers(1, 9)) if rng.random() < soft else None
        penalty = "quadratic" if "integer" not in kinds and rng.random() < 0.5 else "linear"
        cqm.add_constraint_from_model(side, sense, rhs, weight=weight, penalty=penalty)
    return cqm


def assert_solved(cqm, by_flow_alone):
    expected, model = enumerated(cqm), pickle.loads(pickle.dumps(from_dimod(cqm)))
    sampleset = M2Sampler(host=None if by_flow_alone else "highs").sample_cqm(cqm)
    info = sampleset.info["qpb_m2"]
    assert (info["status"], len(sampleset)) == (("infeasible", 0) if expected is None else ("optimal", 1))
    if expected is not None:
        assert sampleset.first.is_feasible
        assert sampleset.first.energy == pytest.approx(expected)
        assert model.energy(sampleset.first.sample) == pytest.approx(expected)
    if by_flow_alone:
        assert info["method"] == "flow"
        assert verify(model, solve(model))
    return info["status"]


@pytest.mark.parametrize("kinds", [["binary"], ["spin"], ["binary", "integer"]], ids="-".join)
@pytest.mark.parametrize("soft", [0, 0.6])
def test_networks_are_solved_by_flow(rng, cases, kinds, soft):
    statuses = {
        assert_solved(network_cqm(rng, int(rng.integers(1, 7)), kinds, soft), True) for _ in cases(80)
    }
    assert statuses == {"optimal", "infeasible"}


@pytest.mark.parametrize("kinds", [["binary", "spin"], ["binary", "spin", "integer"]], ids="-".join)
def test_any_cqm_agrees_with_enumeration(rng, cases, kinds):
    def polynomial(x, products):
        pairs = [
            float(rng.integers(-3, 4)) * u * v
            for u, v in itertools.combinations_with_replacement(x, 2)
            if rng.random() < products
        ]
        return (
            dimod.QM()
            + dot(rng.integers(1, 4, len(x)) * rng.choice([-1, 1, 0.25], len(x)), x)
            + dimod.quicksum(pairs)
        )

    statuses = set()
    for _ in cases(70):
        x, cqm = variables(rng, int(rng.integers(2, 6)), kinds), dimod.CQM()
        cqm.set_objective(polynomial(x, 0.6))
        for _ in range(rng.integers(0, 4)):
            weight = float(rng.integers(1, 5)) if rng.random() < 0.4 else None
            penalty = "quadratic" if "integer" not in kinds and rng.random() < 0.5 else "linear"
            side = polynomial(x[rng.integers(2) :], rng.choice([0, 0.3]))
            cqm.add_constraint_from_model(
                side, rng.choice(SENSES), float(rng.integers(-3, 4)), weight=weight, penalty=penalty
            )
        statuses.add(assert_solved(cqm, False))
    assert statuses == {"optimal", "infeasible"}


def test_one_hot_constraints_get_the_full_test(rng, cases):
    for _ in cases(40):
        widths = [*rng.integers(1, 4, 3).tolist(), 2]
        unary, binary = generate.table_member(rng, widths)
        literals = [(v, k) for v, width in enumerate(widths) for k in range(width)]
        bqm = dimod.BQM("BINARY")
        bqm.add_linear_from(
            (literals[k], unary[literals[k][0]][literals[k][1]]) for k in rng.permutation(len(literals))
        )
        bqm.add_quadratic_from(
            ((u, a), (v, b), table[a, b])
            for (u, v), table in binary.items()
            for a, b in np.ndindex(table.shape)
        )
        bqm.add_quadratic((3, 0), (3, 1), -50)  # never both
        cqm = dimod.CQM.from_bqm(bqm)
        for v, width in enumerate(widths):
            cqm.add_constraint_from_iterable([((v, k), -2) for k in range(width)], "==", -2)
        assert by_flow(from_dimod(cqm)).value == oracles.table_minimum(unary, binary)


def test_transportation_with_large_capacities_agrees_with_networkx(rng):
    supply, cost = rng.integers(10**6, 10**7, 8), rng.integers(1, 100, (8, 8))
    demand, cqm, graph = rng.permutation(supply), dimod.CQM(), nx.DiGraph()
    x = {arc: dimod.Integer(arc, upper_bound=3 * 10**6) for arc in np.ndindex(8, 8)}
    cqm.set_objective(dimod.quicksum(int(cost[arc]) * x[arc] for arc in x))
    for k in range(8):
        cqm.add_constraint(dimod.quicksum(x[k, j] for j in range(8)) == int(supply[k]))
        cqm.add_constraint(dimod.quicksum(x[i, k] for i in range(8)) == int(demand[k]))
        graph.add_nodes_from([(k, {"demand": -int(supply[k])}), (8 + k, {"demand": int(demand[k])})])
    graph.add_edges_from((i, 8 + j, {"weight": int(cost[i, j]), "capacity": 3 * 10**6}) for i, j in x)
    assert by_flow(from_dimod(cqm)).value == nx.min_cost_flow_cost(graph)


def test_a_huge_convex_allocation_is_balanced():
    x, cqm = [dimod.Integer(k, upper_bound=10**9) for k in range(3)], dimod.CQM()
    cqm.set_objective(x[0] * x[0] + 2 * x[1] * x[1] + 2 * x[2] * x[2])
    cqm.add_constraint(sum(x) == 4 * 10**6)
    assert by_flow(from_dimod(cqm)).assignment == {0: 2 * 10**6, 1: 10**6, 2: 10**6}


def test_infeasibility_names_the_constraints_involved():
    x, cqm = (
        {(w, j): dimod.Binary((w, j)) for w in range(3) for j in range(3) if j == 0 or w == 2},
        dimod.CQM(),
    )
    for k in range(3):
        cqm.add_constraint(sum(v for (w, _), v in x.items() if w == k) == 1, label=f"worker {k}")
        cqm.add_constraint(sum(v for (_, j), v in x.items() if j == k) <= 1, label=f"job {k}")
    model = from_dimod(cqm)
    result = solve(model)
    assert (result.status, result.method) == ("infeasible", "flow")
    assert {"job 0"} < set(result.conflict)
    assert "'job 0'" in result.reason
    assert verify(model, result)
    assert not verify(
        model,
        replace(
            result,
            certificate=replace(result.certificate, row_multipliers=-result.certificate.row_multipliers),
        ),
    )
    for label in set(cqm.constraints) - set(result.conflict):
        cqm.remove_constraint(label)
    assert enumerated(cqm) is None


def test_a_certificate_is_tied_to_the_constraints():
    def model(limit):
        cqm, (x, y) = dimod.CQM(), dimod.Binaries("xy")
        cqm.set_objective(-5 * x - 4 * y)
        cqm.add_constraint(x + y <= limit)
        return from_dimod(cqm)

    result = by_flow(model(1))
    assert not verify(model(2), result)
    assert not verify(model(0), result)


def test_bounds_in_tenths_mean_what_they_say():
    cqm, x = dimod.CQM(), list(dimod.Binaries(range(5)))
    cqm.set_objective(-sum(x))
    cqm.add_constraint(sum(0.1 * v for v in x) <= 0.3)
    assert by_flow(from_dimod(cqm)).value == -3


def test_real_and_unbounded_variables_go_to_the_host():
    cqm, x, n, r = dimod.CQM(), dimod.Binary("x"), dimod.Integer("n"), dimod.Real("r", upper_bound=2.5)
    cqm.set_objective(3 * x + n - 2 * r)
    cqm.add_constraint(r - 2 * x - n <= 0.25)
    sampleset = M2Sampler().sample_cqm(cqm)
    assert (sampleset.first.sample, sampleset.info["qpb_m2"]["status"]) == (
        {"x": 0, "n": 2, "r": 2.25},
        "optimal",
    )
    assert len(M2Sampler().sample_cqm(dimod.CQM())) == 1


def test_presolve_solves_the_network_beside_a_knapsack(rng):
    cqm, (a, b, c, d) = dimod.CQM(), dimod.Binaries("abcd")
    cqm.set_objective(-3 * a - 4 * b - c - 2 * d)
    cqm.add_constraint(2 * a + 3 * b <= 4)
    cqm.add_constraint(c + d <= 1)
    assert presolve(from_dimod(cqm)).model.variables == ("a", "b")
    assert solve(from_dimod(cqm)).value == -6


def test_detect_reads_integers_as_finite_domains():
    n, m, x = dimod.Integer("n", upper_bound=2), dimod.Integer("m", upper_bound=2), dimod.Binary("x")
    model = from_dimod(n * x + n * n)
    for assignment in oracles.assignments({"n": range(3), "x": range(2)}):
        assert oracles.summand_energy(detect(model), assignment) == model.energy(assignment)
    assert detect(from_dimod(n * m)).witness() == ("n", "m")


def anonymous(bqm, rng):
    """The BQM as a matrix, with its variables shuffled and half of them complemented."""
    bqm = bqm.copy()
    for variable in bqm.variables:
        if rng.random() < 0.5:
            bqm.flip_variable(variable)
    order = [bqm.variables[k] for k in rng.permutation(bqm.num_variables)]
    linear, (row, column, values), offset = bqm.to_numpy_vectors(order)
    matrix = np.diag(linear)
    matrix[row, column] = values
    return matrix, offset


@pytest.mark.filterwarnings("ignore:Did not add constraint")
@pytest.mark.parametrize("multiplier", [None, 40, 33.3])
def test_what_cqm_to_bqm_makes_is_solved_by_flow(rng, cases, multiplier):
    coded = 0
    for _ in cases(60):
        size = int(rng.integers(2, 7))
        x = [
            dimod.Integer(k, upper_bound=rng.integers(2, 8)) if rng.random() < 0.3 else dimod.Binary(k)
            for k in range(size)
        ]
        cqm = dimod.CQM()
        cqm.set_objective(
            dimod.QM()
            + dimod.quicksum(float(rng.integers(-6, 3)) * v + float(rng.integers(0, 2)) * v * v for v in x)
        )
        for row in generate.network_matrix(rng, size, 4):
            if row.any():
                cqm.add_constraint_from_model(dot(row, x), "<=", float(rng.integers(0, 4)))
        bqm, _ = dimod.cqm_to_bqm(cqm, multiplier)
        matrix, offset = anonymous(bqm, rng)
        model = Model.from_qubo(matrix, offset)
        coded += not detect(model).is_m2_convex
        expected = oracles.qubo_minimum(matrix, offset) if len(matrix) <= 14 else enumerated(cqm)
        assert by_flow(model).value == pytest.approx(expected, abs=1e-8)
    assert coded > 10


@pytest.mark.parametrize("vartype", ["BINARY", "SPIN"])
def test_linear_inequality_constraints_are_solved_by_flow(rng, vartype):
    gain = rng.integers(1, 50, (12, 2))
    bqm = dimod.BQM({job: -gain[job] for job in np.ndindex(12, 2)}, {}, 0, "BINARY")
    graph = nx.DiGraph()
    for machine, capacity in enumerate((3, 6)):
        bqm.add_linear_inequality_constraint(
            [((job, machine), 1) for job in range(12)], 100, f"m{machine}", ub=capacity
        )
        graph.add_edge(f"m{machine}", "t", capacity=capacity)
    for job in range(12):
        bqm.add_linear_inequality_constraint([((job, 0), 1), ((job, 1), 1)], 100, f"j{job}", ub=1)
        graph.add_edge("s", job, capacity=1)
        graph.add_weighted_edges_from((job, f"m{m}", -int(gain[job, m])) for m in range(2))
    bqm.change_vartype(vartype)
    sampleset = M2Sampler(host=None).sample(bqm)
    assert not detect(from_dimod(bqm)).is_m2_convex
    assert sampleset.info["qpb_m2"]["method"] == "flow"
    assert (
        sampleset.first.energy
        == bqm.energy(sampleset.first.sample)
        == nx.cost_of_flow(graph, nx.max_flow_min_cost(graph, "s", "t"))
    )

    bqm.update(dimod.BQM(generate.hard_core(8, seed=3), "BINARY").change_vartype(vartype))
    assert presolve(from_dimod(bqm)).model.variables == tuple(range(8))


@pytest.mark.parametrize(
    ("worth", "extra", "merges"), [([1, 2, 4], 0, True), ([1, 2, 4], 1, False), ([1, 3, 9], 0, False)]
)
def test_look_alikes_are_not_merged(worth, extra, merges):
    row = np.array([1, 1, 1, 1, 1, *worth], float)
    costs = np.array([-7, -5, -3, -2, -11, 0, extra, 3 * extra])
    matrix = generate.from_cuts(row[None], np.array([20.0]), 10 * row**2 - 120 * row + costs)
    model = Model.from_qubo(matrix)
    assert (merge_bits(problem_of(model).program) is not None) == merges
    assert solve(model).value == oracles.qubo_minimum(matrix)
