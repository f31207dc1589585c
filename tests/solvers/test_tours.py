"""Tours are recognised however they are written, and the answer is the QUBO's own optimum."""

import itertools
from unittest.mock import patch

import dimod
import numpy as np
import pyqubo
import pytest

from benchmarks import choices
from benchmarks.quadratic import Quadratic
from qpb_m2 import Model, solve
from qpb_m2._api.model import problem_of
from qpb_m2._core import NEVER
from qpb_m2._reformulate.penalties import Penalties
from qpb_m2._solvers.combinatorial import EdgeModel, form_of, tour_of
from qpb_m2.integrations.dimod import from_dimod
from tests import oracles

SHAPES = list(itertools.product(["closed", "open"], ["symmetric", "one-way"], ["free", "from home"]))


@pytest.fixture(autouse=True)
def tours_alone(leave_out):
    leave_out("near network", "presolve", "elimination")
    leave_out("semidefinite form", "spectral", "cycles", "host", "parallel search")


def distances_of(size, way, rng):
    return np.rint(choices.plane(size, rng) + (way == "one-way") * 300 * rng.random((size, size)))


def shortest(distances, is_closed=True, has_home=False):
    """By Held and Karp's recursion over sets of cities."""
    size = len(distances)
    least = np.full((2**size, size), np.inf)
    for first in [0] if is_closed or has_home else range(size):
        least[1 << first, first] = 0
    for visited in range(1, 2**size):
        (others,) = np.nonzero(~visited >> np.arange(size) & 1)
        reached = (least[visited][:, None] + distances).min(axis=0)
        least[visited | 1 << others, others] = reached[others]
    return (least[-1] + is_closed * distances[:, 0]).min()


def least_of_all_points(matrix):
    half = len(matrix) // 2
    low, high = oracles.points(half), oracles.points(len(matrix) - half)
    own = [
        ((x @ part) * x).sum(axis=1)
        for x, part in ((low, matrix[:half, :half]), (high, matrix[half:, half:]))
    ]
    between = low @ (matrix + matrix.T)[:half, half:]
    return min(
        (own[0] + (own[1][block] + between @ high[block].T).min(axis=1)).min()
        for block in np.array_split(np.arange(len(high)), 64)
    )


@pytest.mark.parametrize(("ends", "way", "start"), SHAPES)
def test_every_shape_in_disguise(rng, cases, ends, way, start):
    for case in cases(2):
        distances, unit = distances_of(11, way, rng), (1, np.pi)[case % 2]
        shape = ends == "closed", start == "from home"
        matrix = choices.tour(distances, 2000, *shape) * unit
        least = (shortest(distances, *shape) - 4000 * (11 - shape[1])) * unit
        bqm = dimod.BQM(matrix.toarray(), "BINARY")
        for variable in np.flatnonzero(rng.integers(0, 2, len(bqm))).tolist():
            bqm.flip_variable(variable)
        shuffled = dimod.BQM(dict.fromkeys(rng.permutation(len(bqm)).tolist(), 0), {}, "BINARY") + bqm
        result = solve(from_dimod(shuffled.spin if case % 2 else shuffled))
        assert (result.status, result.stage, result.value) == ("optimal", "tour", pytest.approx(least, 1e-12))


@pytest.mark.parametrize(("ends", "way", "start"), SHAPES)
def test_a_weak_penalty_against_all_points(rng, cases, ends, way, start):
    for weight, _ in itertools.product((250, 400), cases(1)):
        distances = distances_of(5 + (start == "from home"), way, rng)
        matrix = choices.tour(distances, weight, ends == "closed", start == "from home").toarray()
        result, least = solve(Model.from_qubo(matrix)), least_of_all_points(matrix)
        assert result.bound <= least
        assert result.status != "optimal" or result.value == least


@pytest.mark.parametrize(("ends", "way", "start"), SHAPES)
def test_a_weak_penalty_skips_a_city_to_cross_a_wide_gap(rng, cases, ends, way, start):
    """The assignment's tree knows nothing of tours, and is itself tested against enumeration."""
    for _ in cases(1):
        is_far = np.arange(10) % 2
        distances = distances_of(10, way, rng) // 4 + 700 * (is_far[:, None] != is_far)
        model = Model.from_qubo(choices.tour(distances, 330, ends == "closed", start == "from home"))
        result = solve(model)
        assert (result.status, result.stage) == ("optimal", "tour")
        assert sum(result.assignment.values()) < 10 - (start == "from home")
        with patch("qpb_m2._pipeline.stages.combinatorial.tour_of", lambda _: None):
            as_an_assignment = solve(model)
        assert (as_an_assignment.status, as_an_assignment.value) == ("optimal", result.value)


@pytest.mark.parametrize("fixing", ["none", "variable", "bonus"])
def test_as_pyqubo_writes_it_with_a_city_fixed_in_any_way(rng, fixing):
    distances, x = choices.plane(10, rng), pyqubo.Array.create("x", (10, 10), "BINARY")
    steps = itertools.product(range(10), repeat=3)
    length = sum(distances[a, b] * x[at, a] * x[(at + 1) % 10, b] for at, a, b in steps)
    misses = sum((sum(x[k, :]) - 1) ** 2 + (sum(x[:, k]) - 1) ** 2 for k in range(10))
    bqm = (length + 1500 * misses + (fixing == "bonus") * 5000 * (1 - x[0, 0])).compile().to_bqm()
    if fixing == "variable":
        bqm.fix_variable("x[0][0]", 1)
    result = solve(from_dimod(bqm))
    assert (result.status, result.stage) == ("optimal", "tour")
    assert result.value == pytest.approx(shortest(distances), 1e-11)


def test_typed_rows_with_a_fixed_city_and_missing_roads(rng):
    distances, cells = distances_of(9, "one-way", rng), np.eye(81).reshape(9, 9, 81)
    rows = [(row, 1, 1) for row in (*choices.lines(9, 9), cells[0, 0])]
    costs = choices.tour(distances, 0).toarray()
    for a, b in [(1, 2), (5, 3), (int(distances[4, 5:].argmin()) + 5, 4)]:
        distances[a, b] = np.inf
        rows += [(cells[a, at] + cells[b, (at + 1) % 9], -np.inf, 1) for at in range(9)]
    result = solve(from_dimod(Quadratic.of(costs, *rows).cqm()))
    assert (result.status, result.stage, result.value) == ("optimal", "tour", shortest(distances))


@pytest.mark.parametrize("change", ["a dearer step", "early cities", "a far coupling"])
def test_what_is_nearly_a_tour_is_not_taken_for_one(rng, change):
    matrix = choices.tour(distances_of(7, "symmetric", rng), 2000).toarray()
    if change == "early cities":
        matrix += np.diag(np.tile(np.arange(7), 7) * np.arange(7).repeat(7))
    else:
        matrix[0, 7 + (1 if change == "a dearer step" else 3)] += 40
    solve(Model.from_qubo(matrix), log=(lines := []).append)
    assert {"dive", "tour"} & {line.split("stage: ")[-1] for line in lines} == {"dive"}


def test_a_tour_that_is_cut_short_has_a_near_bound(rng):
    matrix = choices.tour(np.rint(choices.plane(60, rng)), 2000)
    result = solve(Model.from_qubo(matrix, 120 * 2000), callback=lambda news: (news.bound or 0) > 1000)
    assert (result.stage, 0.8 * result.value < result.bound <= result.value) == ("tour", True)


def test_a_host_that_is_stopped_early_may_have_skipped_every_city(rng):
    distances = 60 + distances_of(8, "symmetric", rng) // 15  # a city between two others may not pay
    program = problem_of(Model.from_qubo(choices.tour(distances, 90))).program
    tour = tour_of(form_of(Penalties(program), np.eye(8).ravel(), NEVER))
    model, nothing = EdgeModel(tour), np.r_[np.zeros(28), np.ones(8), np.zeros(8)]
    assert model.program.is_feasible(nothing)
    assert not tour.x(model.route(nothing)).any()
