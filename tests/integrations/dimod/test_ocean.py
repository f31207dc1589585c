"""What code that was written for Ocean's samplers relies on."""

import warnings

import dimod
import pyqubo
import pytest
from dwave.preprocessing.composites import ConnectedComponentsComposite, FixVariablesComposite, ScaleComposite
from dwave.samplers import SimulatedAnnealingSampler, SteepestDescentSolver

from qpb_m2 import ModelError
from qpb_m2.integrations.dimod import M2Composite, M2Sampler, bqm_to_cqm, presolve_bqm
from tests import generate

PAIR = dimod.BQM({"x": 1, "y": 1}, {"xy": -3}, 0, "BINARY")


def shuffled(rng, labels):
    """Part of it is left by presolve."""
    order = [labels[k] for k in rng.permutation(len(labels))]
    bqm = dimod.BQM(generate.hard_core(len(labels) - 2), "BINARY").relabel_variables(
        dict(enumerate(order[:-2]))
    )
    bqm.add_linear_from({order[-2]: -1, order[-1]: 1})
    return bqm


@pytest.mark.parametrize("labels", [range(10), "abcdefghij", [*"abcde", *range(5)]])
def test_columns_are_in_the_order_of_oceans(rng, labels):
    bqm = shuffled(rng, labels)
    easy, reduced = dimod.BQM(bqm.linear, {}, 0, "BINARY"), presolve_bqm(bqm)
    cqm, (recovered, restore) = dimod.CQM.from_bqm(bqm), bqm_to_cqm(bqm)
    dqm = dimod.DQM()
    for label in bqm.variables:
        dqm.add_variable(2, label)
    expected = list(SimulatedAnnealingSampler().sample(bqm).variables)
    assert list(M2Composite(dimod.ExactSolver()).sample(easy).variables) == expected
    for sampleset in (
        M2Sampler().sample(bqm),
        M2Sampler().sample(bqm, num_solutions=3),
        M2Sampler(host=None).sample(bqm, presolve=False),
        M2Composite(dimod.ExactSolver()).sample(bqm),
        M2Composite(dimod.ExactSolver()).sample(bqm, presolve=False),
        reduced.restore(dimod.ExactSolver().sample(reduced.bqm)),
        restore(M2Sampler().sample_cqm(recovered)),
    ):
        assert list(sampleset.variables) == expected
        dimod.testing.assert_sampleset_energies(sampleset, bqm)
    assert (
        list(M2Sampler().sample_cqm(cqm).variables) == list(M2Sampler().sample_dqm(dqm).variables) == expected
    )


@pytest.mark.parametrize("sampler", [M2Sampler(), M2Composite(dimod.ExactSolver())])
@pytest.mark.parametrize("by_index", [True, False])
def test_pyqubo_decodes_the_optimum(sampler, by_index):
    x, costs = pyqubo.Array.create("x", (3, 3), "BINARY"), [[4, 1, 3], [2, 0, 5], [3, 2, 2]]
    lines = [*(x[k, :] for k in range(3)), *(x[:, k] for k in range(3))]
    rules = sum(pyqubo.Constraint((sum(line) - 1) ** 2, f"line {k}") for k, line in enumerate(lines))
    model = (sum(costs[i][j] * x[i, j] for i in range(3) for j in range(3)) + 20 * rules).compile()
    qubo, _ = model.to_qubo(index_label=by_index)
    best = min(model.decode_sampleset(sampler.sample_qubo(qubo)), key=lambda decoded: decoded.energy)
    assert (best.energy, best.constraints(only_broken=True)) == (5, {})
    assert {name for name, value in best.sample.items() if value} == {"x[0][1]", "x[1][0]", "x[2][2]"}


@pytest.mark.parametrize("vartype", ["BINARY", "SPIN"])
@pytest.mark.parametrize("presolve", [True, False])
def test_fixed_variables_hold(rng, cases, vartype, presolve):
    sampler = M2Composite(FixVariablesComposite(dimod.ExactSolver()), presolve=presolve)
    for _ in cases(12):
        bqm = shuffled(rng, "abcdefghij").change_vartype(vartype)
        fixed = {
            str(label): int(rng.choice(sorted(bqm.vartype.value)))
            for label in "abcdefghij"[: rng.integers(1, 11)]
        }
        allowed = dimod.ExactSolver().sample(bqm).filter(lambda row: fixed.items() <= row.sample.items())  # noqa: B023
        sampleset = sampler.sample(bqm, fixed_variables=fixed)
        assert all(fixed.items() <= dict(sample).items() for sample in sampleset.samples())
        assert sampleset.first.energy == allowed.first.energy
        dimod.testing.assert_sampleset_energies(sampleset, bqm)


def test_a_network_with_fixed_variables_is_still_proved():
    sampler = M2Composite(FixVariablesComposite(dimod.NullSampler()))
    sampleset = sampler.sample(PAIR, fixed_variables={"x": 0})
    assert (sampleset.first.sample, sampleset.info["qpb_m2"]["status"]) == ({"x": 0, "y": 0}, "optimal")
    with pytest.raises(ModelError, match="'z' = 0"):
        sampler.sample(PAIR, fixed_variables={"z": 0})


class Limited(dimod.ExactSolver):
    def sample(self, bqm, most_ones=None):
        return (
            super().sample(bqm).filter(lambda row: most_ones is None or sum(row.sample.values()) <= most_ones)
        )


@pytest.mark.parametrize(
    ("child", "keywords"),
    [
        (Limited(), {"most_ones": 1}),
        (dimod.TrackingComposite(Limited()), {"most_ones": 1}),
        (ScaleComposite(dimod.ExactSolver()), {"scalar": 0.1, "ignored_variables": ["x", "y"]}),
        (ConnectedComponentsComposite(dimod.ExactSolver()), {"components": [{"x", "y"}]}),
    ],
)
def test_a_keyword_that_may_change_the_problem_reaches_the_child(child, keywords):
    sampleset = M2Composite(child).sample(PAIR, **keywords)
    assert list(sampleset.data()) == list(child.sample(PAIR, **keywords).data())
    assert sampleset.info["qpb_m2"]["status"] == "feasible"
    assert repr(next(iter(keywords))) in sampleset.info["qpb_m2"]["reason"]


def test_only_a_misspelt_keyword_warns():
    sampler = M2Composite(SimulatedAnnealingSampler())
    with pytest.warns(dimod.exceptions.SamplerUnknownArgWarning, match="num_raeds"):
        sampler.sample(PAIR, num_raeds=3)
    with warnings.catch_warnings(action="error"):
        sampleset = sampler.sample(PAIR, num_reads=3, num_sweeps=5, randomize_order=True, beta_range=(1, 2))
    assert (len(sampleset), sampleset.info["qpb_m2"]["status"]) == (3, "optimal")


def test_there_is_a_row_for_each_initial_state():
    sampler, states = M2Composite(SteepestDescentSolver()), ([[0, 0], [0, 1], [1, 0]], ["x", "y"])
    for keywords in ({}, {"num_reads": 2}, {"num_reads": 5}):
        expected = len(sampler.child.sample(PAIR, initial_states=states, **keywords))
        assert len(sampler.sample(PAIR, initial_states=states, **keywords)) == expected
