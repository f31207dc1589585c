"""`find_conflict`, against enumeration."""

import json
from itertools import combinations, product

import dimod
import numpy as np
import pyomo.environ as pyo
import pytest

from qpb_m2 import HostError, Model, Result, find_conflict
from qpb_m2.integrations.cli._main import main
from qpb_m2.integrations.dimod import from_dimod
from tests.integrations.pyomo.models import legacy

INF = float("inf")


@pytest.mark.usefixtures("with_and_without_solvers")
@pytest.mark.parametrize("kind", ["network", "weights", "products"])
def test_the_set_cannot_hold_and_each_smaller_one_can(rng, cases, kind):
    points, sizes = np.array(list(product(range(3), repeat=5))), set()
    for _ in cases(6):
        cqm, x, holds = dimod.CQM(), [dimod.Integer(k, upper_bound=2) for k in range(5)], {}
        cqm.set_objective(dimod.quicksum(x) ** 2)
        cqm.add_constraint(dimod.quicksum(x) >= 99, weight=2, label="soft")
        for label in range(8):
            if kind == "network":
                row = rng.choice([-1, 1]) * (np.arange(5) >= rng.integers(5))
            else:
                row = rng.integers(-5, 6, 5)
            weight, (i, j) = int(rng.integers(-3, 4)) * (kind == "products"), rng.choice(5, 2, replace=False)
            level = points @ row + weight * points[:, i] * points[:, j]
            side = dimod.quicksum(a * v for a, v in zip(row.tolist(), x, strict=True)) + weight * x[i] * x[j]
            cqm.add_constraint(side <= (most := int(np.quantile(level, 0.3))), label=label)
            holds[label] = level <= most

        def can_hold(labels, holds=holds):
            return np.all([holds[label] for label in labels], axis=0).any()

        conflict = find_conflict(from_dimod(cqm))
        sizes.add(len(conflict))
        assert can_hold(holds) == (conflict == ())
        if conflict:
            assert not can_hold(conflict)
            assert all(map(can_hold, combinations(conflict, len(conflict) - 1)))
    assert max(sizes) > 1


def test_tables_name_their_forbidden_pairs_and_counts():
    differ = [[INF, 0], [0, INF]]
    unary = {name: [0, 1] for name in "abcd"}
    triangle = Model.from_tables(
        unary, dict.fromkeys([("a", "b"), ("b", "c"), ("a", "c"), ("c", "d")], differ)
    )
    assert set(find_conflict(triangle)) == {
        ((u, k), (v, k)) for u, v in combinations("abc", 2) for k in (0, 1)
    }
    ones = {(name, 1) for name in "ab"}
    counts = [(ones, [INF, INF, 0]), ({("c", 0)}, [0, 5]), (ones, [0, 0, INF])]
    assert find_conflict(Model.from_tables(unary, {}, counts=counts)) == ("counts[0]", "counts[2]")
    assert find_conflict(Model.from_tables({"a": [0], "b": [INF]}, {})) == ("b",)
    assert find_conflict(Model.from_qubo({(0, 1): 1})) == ()


def test_pyomo_names_a_variable_whose_bounds_cross():
    m, solver = pyo.ConcreteModel(), legacy()
    m.x, m.y = pyo.Var(domain=pyo.Integers, bounds=(0.2, 0.8)), pyo.Var(bounds=(0, 1))
    m.high, m.low = pyo.Constraint(expr=m.x + 3 * m.y >= 2), pyo.Constraint(expr=m.y <= 0.1)
    solver.solve(m, load_solutions=False)
    assert find_conflict(solver.last_model) == ("x",)
    m.x.bounds = 0, 1
    solver.solve(m, load_solutions=False)
    assert find_conflict(solver.last_model) == ("high", "low")


def market_split(rng):
    """Nothing decides it in seconds."""
    cqm, x = dimod.CQM(), list(dimod.Binaries(range(60)))
    for label, row in enumerate(rng.integers(0, 100, (7, 60)).tolist()):
        cqm.add_constraint(
            dimod.quicksum(a * v for a, v in zip(row, x, strict=True)) == sum(row) // 2, label=label
        )
    return cqm


def test_what_cannot_be_decided_is_never_called_feasible_or_minimal(rng):
    cqm = market_split(rng)
    with pytest.raises(TimeoutError, match="not known whether"):
        find_conflict(from_dimod(cqm), time_limit=0.3)
    with pytest.raises(HostError, match="needs a host"):
        find_conflict(from_dimod(cqm), host=None)
    for label, (sense, side) in {"less": ("<=", 700), "more": (">=", 701)}.items():
        cqm.add_constraint([(k, k + 1) for k in range(60)], sense, side, label=label)
    assert find_conflict(from_dimod(cqm), time_limit=4)[-2:] == ("less", "more")


@pytest.mark.parametrize("fails", [False, True])
def test_a_set_that_was_cut_short_comes_with_a_warning(caplog, fails):
    class OnlyOnce:
        answers = iter(["infeasible"])

        def solve(self, model, *, time_limit):
            if (status := next(self.answers, "unknown")) == "unknown" and fails:
                raise HostError("the licence has run out")
            return Result(status)

    conflict = find_conflict(from_dimod(market_split(np.random.default_rng(0))), host=OnlyOnce())
    assert (len(conflict), "fewer may do" in caplog.text) == (7, True)


def test_the_command_prints_it(tmp_path, capsys):
    rows = "room: 3 x + 5 y <= 7\nother: x + z <= 4\ndemand: 2 x + 3 y >= 5"
    (path := tmp_path / "m.lp").write_text(f"Minimize\nx\nSubject To\n{rows}\nGeneral\nx y z\nEnd")
    assert main(["solve", str(path)]) == 0
    assert "conflict    room\n            demand\ntime" in capsys.readouterr().out
    assert main(["solve", str(path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["conflict"] == ["room", "demand"]
