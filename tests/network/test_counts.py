"""Costs on counts, against enumeration."""

import itertools
import math
import pickle

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from qpb_m2 import Model, ModelError, Result, detect, presolve, recover, solve, verify
from tests import generate, oracles
from tests.checks import by_flow


def pairs_of(widths):
    return [(variable, value) for variable, width in enumerate(widths) for value in range(width)]


def convex_costs(rng, most):
    """Infinite at either end now and then."""
    costs = np.r_[0.0, np.cumsum(np.sort(rng.integers(-6, 7, most)))] + rng.integers(-5, 6)
    if rng.random() < 0.2:
        costs[: rng.integers(most // 2 + 1)] = np.inf
    if rng.random() < 0.3:
        costs[rng.integers(most // 3, most + 1) + 1 :] = np.inf
    return costs


def cross_free(rng, family, widths):
    """A count on each set of a laminar family, or on its complement."""
    pairs = pairs_of(widths)
    sets = [{pairs[k] for k in members} for members in family]
    sets = [set(pairs) - members if rng.random() < 0.5 else members for members in sets]
    return [(members, convex_costs(rng, len(members))) for members in sets]


def any_counts(rng, widths):
    pairs = pairs_of(widths)
    sets = [{pair for pair in pairs if rng.random() < 0.4} for _ in range(rng.integers(1, 5))]
    costs = [rng.integers(-9, 10, len(members) + 1).astype(float) for members in sets]
    return [
        (members, np.where(rng.random(len(each)) < 0.15, np.inf, each))
        for members, each in zip(sets, costs, strict=True)
    ]


def energy(unary, binary, counts, assignment):
    counted = sum(costs[len(members & set(assignment.items()))] for members, costs in counts)
    return oracles.table_energy(unary, binary, assignment) + counted


def minimum(unary, binary, counts):
    domains = {variable: range(len(costs)) for variable, costs in unary.items()}
    return min(energy(unary, binary, counts, each) for each in oracles.assignments(domains))


def assert_is_the_answer(result, least):
    expected = (
        ("infeasible", None) if least == math.inf else ("optimal", pytest.approx(least, rel=1e-12, abs=1e-12))
    )
    assert (result.status, result.value) == expected


@pytest.mark.parametrize("scale", [1, 0.1, math.pi])
@pytest.mark.parametrize("with_tables", [False, True])
def test_a_cross_free_convex_instance_is_solved_by_flow(rng, cases, with_tables, scale):
    statuses = set()
    for _ in cases(120):
        widths = rng.integers(1, 5, rng.integers(1, 6)).tolist()
        family = generate.laminar_family(rng, sum(widths))
        unary, binary = generate.tables_of(family, rng.integers(0, 4, len(family)), widths, rng)
        counts = cross_free(rng, [members for members in family if rng.random() < 0.7], widths)
        unary, binary = ({key: scale * costs for key, costs in part.items()} for part in (unary, binary))
        binary, counts = (
            binary if with_tables else {},
            [(members, scale * costs) for members, costs in counts],
        )
        if rng.random() < 0.2:
            unary[0][0] = np.inf
        model = Model.from_tables(unary, binary, counts=counts)
        result = solve(model, host=None, presolve=False)
        statuses.add(result.status)
        assert_is_the_answer(result, minimum(unary, binary, counts))
        assert result.method == "flow"
        assert verify(model, result)
    assert statuses == {"optimal", "infeasible"}


@pytest.mark.usefixtures("with_and_without_solvers")
@pytest.mark.parametrize("sense", ["min", "max"])
def test_any_other_counts_get_their_answer(rng, cases, sense):
    sign = 1 if sense == "min" else -1
    for _ in cases(50):
        widths = rng.integers(2, 4, 4).tolist()
        (unary, binary), counts = generate.table_member(rng, widths), any_counts(rng, widths)
        binary = {pair: table for pair, table in binary.items() if rng.random() < 0.3}
        signed = ({key: sign * costs for key, costs in part.items()} for part in (unary, binary))
        model = Model.from_tables(
            *signed, sense=sense, counts=[(each, sign * costs) for each, costs in counts]
        )
        result, least = solve(model), minimum(unary, binary, counts)
        assert result.status == ("optimal" if least < math.inf else "infeasible")
        assert result.value == (sign * least if least < math.inf else None)
        for assignment in oracles.assignments(dict(enumerate(map(range, widths)))):
            assert model.energy(assignment) == sign * energy(unary, binary, counts, assignment)


def test_global_cardinality_agrees_with_scipy(rng):
    costs, room = rng.integers(0, 100, (120, 12)), 11
    limits = [
        ({(worker, shift) for worker in range(120)}, [0] * (room + 1) + [math.inf] * (120 - room))
        for shift in range(12)
    ]
    seats = costs.repeat(room, axis=1)
    assert (
        by_flow(Model.from_tables(list(costs), {}, counts=limits)).value
        == seats[linear_sum_assignment(seats)].sum()
    )


def two_parts():
    """One part is a network, and the other has a cost that is not convex."""
    counts = [({("a", 1), ("b", 1)}, [5, 0, 1]), ({("c", 1), ("d", 1), ("e", 1)}, [0, 7, 1, -9])]
    return Model.from_tables({name: [0, 2] for name in "abcde"}, {}, counts=counts)


def test_presolve_and_a_host_of_ones_own_keep_the_counts():
    class Enumerating:
        def solve(self, model, *, time_limit):
            points = oracles.assignments(dict.fromkeys(model.variables, (0, 1)))
            return Result("optimal", min(points, key=model.energy))

    model = two_parts()
    reduced = presolve(model)
    assert reduced.model.variables == ("c", "d", "e")
    for values in itertools.product((0, 1), repeat=3):
        left = dict(zip("cde", values, strict=True))
        assert reduced.model.energy(left) == model.energy(reduced.restore(left))
    assert solve(model, host=Enumerating(), presolve=False).value == -1
    assert recover(model).penalties == []


def test_counts_pickle_as_version_2():
    model = two_parts()
    assert model.__getstate__()["version"] == 2
    assert solve(pickle.loads(pickle.dumps(model))).value == -1
    assert Model.from_tables({"a": [0, 1]}, {}, counts=[]).__getstate__()["version"] == 1


def test_a_large_cost_does_not_round_a_small_one_away():
    members = {("a", 1), ("b", 1)}
    for costs in ([1e18, 1, 0], [0, 1e18, 1]):
        model = Model.from_tables({"a": [0, 0], "b": [0, 0]}, {}, counts=[(members, costs)])
        assert [model.energy({"a": a, "b": b}) for a, b in [(0, 0), (1, 0), (1, 1)]] == costs


def test_a_conflict_names_the_counts():
    counts = [({("a", 1), ("b", 1)}, [math.inf, math.inf, 0]), ({("a", 1)}, [0, math.inf])]
    assert {"counts[0]", "counts[1]"} <= set(
        solve(Model.from_tables({"a": [0, 0], "b": [0, 0]}, {}, counts=counts)).conflict
    )


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ([({("a", 0), ("b", 0)}, [0, 1])], "needs 3 costs, not 2"),
        ([({("a", 0)}, [0, 1, 2])], "needs 2 costs, not 3"),
        ([({("a", 7)}, [0, 1])], r"\('a', 7\), which is no"),
        ([({("z", 0)}, [0, 1])], r"\('z', 0\), which is no"),
        ([([("a", [])], [0, 1])], "which is no"),
        ([([("a", 0), ("a", 0)], [0, 1, 2])], "twice"),
        ([({("a", 0)}, [0, math.nan])], r"the cost of 1 in counts\[0\] is nan"),
        ([({("a", 0)}, [0, -math.inf])], "is -inf"),
        ([({("a", 0)}, [0, "x"])], "not a real number"),
        ([({("a", 0)}, 3)], "must be a list"),
        ([({("a", 0)}, [1e308, 1e308])] * 2, "float64"),
        ([{("a", 0)}], "must be a pair"),
        ({"a": 1}, "must be a list"),
        (None, "must be a list"),
    ],
)
def test_bad_counts_are_named(counts, message):
    with pytest.raises(ModelError, match=message):
        Model.from_tables({"a": [0, 1], "b": [0, 1]}, {}, counts=counts)


def test_the_papers_test_is_for_tables_alone():
    with pytest.raises(ModelError, match="counts"):
        detect(two_parts())
