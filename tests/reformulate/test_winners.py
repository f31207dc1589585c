"""Tables with the joint-winner property, against enumeration."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from qpb_m2 import Model, detect, solve
from tests import oracles


@pytest.fixture(autouse=True)
def without_elimination(leave_out):
    leave_out("elimination")


def has_the_property(costs, owner):
    for three in itertools.combinations(range(len(owner)), 3):
        least, second, _ = sorted(costs[pair] for pair in itertools.combinations(three, 2))
        if len(set(owner[list(three)])) == 3 and least != second:
            return False
    return True


def nested_costs(rng, owner, floor):
    """Levels that rise in nested sets, and any table within a set that has only two variables."""
    costs, pending = np.zeros((len(owner), len(owner))), [(np.arange(len(owner)), floor)]
    while pending:
        members, level = pending.pop()
        block = np.ix_(members, members)
        if len(set(owner[members])) <= 2:
            table = np.triu(rng.choice([0, 1, 2, 5, 9, np.inf], (len(members), len(members))), 1)
            costs[block] = level + table + table.T
            continue
        costs[block] = level
        key = owner[members] // 2 if rng.random() < 0.5 else rng.integers(0, 2, len(members))
        key = np.where(rng.random(len(members)) < 0.15, -1 - members, key)
        for part in np.unique(key):
            pending.append(
                (members[key == part], level + rng.choice([0, 1, 3, np.inf], p=[0.3, 0.3, 0.3, 0.1]))
            )
    return costs


def tables(costs, owner):
    pairs = itertools.combinations(range(owner.max() + 1), 2)
    return {(u, v): costs[np.ix_(owner == u, owner == v)] for u, v in pairs}


@pytest.mark.parametrize(("floor", "scale"), [(0, 1), (-4, 1), (2, 0.1), (0, math.pi)])
def test_every_instance_is_solved_without_a_host(rng, cases, floor, scale):
    statuses, outside = set(), 0
    for _ in cases(150):
        widths = rng.integers(1, 5, rng.integers(2, 6))
        owner = np.repeat(np.arange(len(widths)), widths)
        costs = scale * nested_costs(rng, owner, floor)
        assert has_the_property(costs, owner)
        unary = {v: scale * rng.choice([*range(12), np.inf], width) for v, width in enumerate(widths)}
        model, least = (
            Model.from_tables(unary, tables(costs, owner)),
            oracles.table_minimum(unary, tables(costs, owner)),
        )
        result = solve(model, host=None)
        statuses.add(result.status)
        outside += not detect(model).is_m2_convex
        assert (result.status, result.value) == (
            ("optimal", pytest.approx(least, abs=1e-12)) if least < np.inf else ("infeasible", None)
        )
    assert statuses == {"optimal", "infeasible"}
    assert outside > 50


def test_tables_that_just_miss_the_property_get_no_false_answer(rng, cases):
    for _ in cases(300):
        owner = np.repeat(np.arange(4), 3)
        costs = nested_costs(rng, owner, 0)
        costs[tuple(np.sort(rng.choice(12, 2, replace=False)))] = rng.choice([-3, 0, 4, 20, np.inf])
        unary = dict(enumerate(rng.integers(0, 12, (4, 3))))
        result = solve(Model.from_tables(unary, tables(costs, owner)), host=None)
        least = oracles.table_minimum(unary, tables(costs, owner))
        assert result.status == "unknown" or result.value == (least if least < np.inf else None)


def test_all_different_agrees_with_scipy(rng):
    costs, differ = rng.integers(0, 100, (25, 30)), np.diag(np.full(30, np.inf))
    model = Model.from_tables(list(costs), dict.fromkeys(itertools.combinations(range(25), 2), differ))
    result = solve(model, host=None)
    assert (result.status, result.value) == ("optimal", costs[linear_sum_assignment(costs)].sum())
