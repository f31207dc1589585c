import dimod
import dimod.testing
import numpy as np
import pytest

from qpb_m2 import ModelError
from qpb_m2.integrations.dimod import M2Sampler, bqm_to_cqm
from tests.reformulate.test_recover import normalised


def constraints_of(cqm):
    """As the ranges of their left sides, in which a bound beyond the last level that fits is that level."""
    found = set()
    for constraint in cqm.constraints.values():
        terms, limit = (
            {str(label): size for label, size in constraint.lhs.iter_linear()},
            constraint.rhs - constraint.lhs.offset,
        )
        lower, upper = {"<=": (-np.inf, limit), ">=": (limit, np.inf), "==": (limit, limit)}[
            constraint.sense.value
        ]
        found.add(normalised(terms, lower, upper))
    return found


def with_integers():
    cqm, (a, b) = dimod.CQM(), dimod.Binaries("ab")
    n, m = dimod.Integer("n", upper_bound=5), dimod.Integer("m", upper_bound=9)
    cqm.set_objective(-3 * n - 2 * m - 4 * a - b + n * a)
    cqm.add_constraint(2 * n + 3 * m + 5 * a + b <= 17)
    return cqm


def equalities():
    """z has no cost and one row, as a slack has."""
    cqm, (x, y, z, w) = dimod.CQM(), dimod.Binaries("xyzw")
    cqm.set_objective(2 * x + 3 * y + w)
    cqm.add_constraint(x + y + z + w == 2)
    return cqm


CQMS = {
    "knapsack": lambda: dimod.generators.random_knapsack(30, seed=1),
    "multiple knapsack": lambda: dimod.generators.random_multi_knapsack(12, 3, seed=2),
    "bin packing": lambda: dimod.generators.random_bin_packing(10, seed=3),
    "integers": with_integers,
    "equalities": equalities,
}


@pytest.mark.parametrize("make", CQMS.values(), ids=CQMS)
def test_the_round_trip_gives_back_variables_and_constraints(make):
    cqm = make()
    bqm = dimod.cqm_to_bqm(cqm)[0]
    before = bqm.copy()
    again, restore = bqm_to_cqm(bqm)
    assert bqm == before
    assert {v: (again.vartype(v), again.upper_bound(v)) for v in again.variables} == {
        v: (cqm.vartype(v), cqm.upper_bound(v)) for v in cqm.variables
    }
    assert constraints_of(again) == constraints_of(cqm)

    best = M2Sampler().sample_cqm(again, num_reads=2)
    assert (
        best.first.energy
        == M2Sampler().sample_cqm(cqm).first.energy
        == cqm.objective.energy(best.first.sample)
    )
    restored = restore(best)
    dimod.testing.assert_sampleset_energies(restored, bqm)
    assert list(restored.record.energy) == [best.first.energy] * 2
    assert restored.info["qpb_m2"] == best.info["qpb_m2"]


@pytest.mark.parametrize("vartype", ["BINARY", "SPIN"])
def test_every_sample_gets_its_best_slack(vartype):
    bqm = dimod.BQM({"a": -5, "b": -4, "c": -3, "d": 1}, {("a", "d"): 0.5}, 2, "BINARY")
    bqm.add_linear_inequality_constraint([("a", 2), ("b", 3), ("c", 4), ("d", 1)], 30, "load", lb=2, ub=6)
    bqm.change_vartype(vartype)
    cqm, restore = bqm_to_cqm(bqm)
    samples, everything = dimod.ExactCQMSolver().sample_cqm(cqm), dimod.ExactSolver().sample(bqm)
    assert (set(cqm.variables), len(cqm.constraints)) == (set("abcd"), 2)
    for own, restored in zip(
        samples.data(sorted_by=None), restore(samples).data(sorted_by=None), strict=True
    ):
        least = min(row.energy for row in everything.data() if own.sample.items() <= row.sample.items())
        assert restored.energy == least
        assert (own.energy == least) == own.is_feasible


def test_a_bqm_without_penalties_and_bad_input():
    bqm = dimod.BQM({"a": 1}, {("a", "b"): -2}, 3, "SPIN")
    cqm, restore = bqm_to_cqm(bqm)
    assert (len(cqm.constraints), cqm.objective.energy({"a": -1, "b": -1})) == (0, 0)
    assert len(bqm_to_cqm(dimod.BQM("BINARY"))[0].variables) == 0
    for sample, message in (({"a": 1}, "no value for variable 'b'"), ({"a": 1, "b": 0}, "'b' a value")):
        with pytest.raises(ModelError, match=message):
            restore(sample)
    with pytest.raises(ModelError, match="expected a BinaryQuadraticModel"):
        bqm_to_cqm(cqm)


ROWS = {
    "a slack in twos": ([3, 5, 7, 4, 6, 9], [4, 7, 9, 3, 5, 8], [2, 4, 8], 16),
    "items that pass for a slack": ([2, 4, 3, 5, 7, 6, 9, 8], [3, 6, 7, 4, 9, 2, 5, 11], [], 20),
    "and are the smallest": ([1, 2, 3, 5, 7, 6, 9, 8], [3, 6, 7, 4, 9, 2, 5, 11], [], 20),
    "a limit between levels": ([3, 5, 7, 4, 6, 9], [4, 7, 9, 3, 5, 8], [1, 2, 4, 8], 16.25),
    "tenths beside a whole slack": ([3.5, 5.1, 7.2, 4, 6.9, 1.5], [4, 7, 9, 3, 5, 8], [1, 2, 4, 8], 16),
}


@pytest.mark.parametrize("vartype", ["BINARY", "SPIN"])
@pytest.mark.parametrize("name", ROWS)
def test_every_feasible_sample_keeps_its_energy(name, vartype):
    sizes, gains, slack, limit = ROWS[name]
    x, bits = (list(dimod.Binaries(labels)) for labels in (range(len(sizes)), [f"slack_{k}" for k in slack]))
    bqm = 50 * (np.dot(sizes + slack, x + bits) - limit) ** 2 - np.dot(gains, x)
    cqm, restore = bqm_to_cqm(bqm.change_vartype(vartype))
    samples = dimod.ExactCQMSolver().sample_cqm(cqm).filter(lambda each: each.is_feasible)
    assert len(cqm.constraints) > 0 < len(samples)
    assert restore(samples).record.energy == pytest.approx(samples.record.energy, abs=1e-8)
