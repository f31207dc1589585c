"""The objective's step, and the worst case of rounding to it."""

import itertools
import math
from fractions import Fraction

import dimod
import numpy as np
import pytest

from qpb_m2 import Model
from qpb_m2._api.model import problem_of
from qpb_m2._core.program import in_steps, spacing_of
from qpb_m2.integrations.dimod import from_dimod


@pytest.mark.parametrize("step", [1, 6, 0.375, 0.01, 0.07, 1e-9, math.pi])
def test_the_step_is_found_even_if_only_the_last_coefficient_shows_it(rng, step):
    multiples = np.triu(10 * rng.integers(1, 99, (90, 90)), 1)
    multiples[-2, -1] = 1
    assert spacing_of(problem_of(Model.from_qubo(step * multiples)).program).step == pytest.approx(step)


def test_real_numbers_have_no_step(rng):
    assert spacing_of(problem_of(Model.from_qubo(rng.random((9, 9)))).program).step == 0


def test_rounding_books_its_worst_case_over_the_ranges(rng, cases):
    for _ in cases(20):
        ends = [(-int(rng.integers(50)), int(rng.integers(2, 1000))) for _ in range(3)]
        x = [dimod.Integer(k, lower_bound=low, upper_bound=high) for k, (low, high) in enumerate(ends)]
        terms = [*x, x[0] * x[1], x[2] * x[2]]
        program = problem_of(from_dimod(np.dot(rng.integers(-9, 9, 5) + rng.random(5) / 100, terms))).program
        stepped, moved = in_steps(program, 1.0)
        corners = map(np.array, itertools.product(*ends))
        worst = max(
            abs(program.precise_energy(at + 0.0) - stepped.precise_energy(at + 0.0)) for at in corners
        )
        assert worst <= Fraction(moved) <= 3 * worst
