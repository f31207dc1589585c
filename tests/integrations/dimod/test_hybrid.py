"""A program that was written for Leap runs with `M2HybridSampler`."""

import warnings

import dimod
import numpy as np
import pytest

from qpb_m2 import ModelError
from qpb_m2.integrations.dimod import M2HybridSampler, _hybrid
from tests import generate
from tests.api.test_conflict import market_split
from tests.checks import interrupted


def test_what_programs_ask_of_the_sampler():
    bqm = dimod.generators.combinations(300, 200)
    with warnings.catch_warnings(action="error"), M2HybridSampler(profile="mine", token="unused") as sampler:
        dimod.testing.assert_sampler_api(sampler)
        assert sampler.min_time_limit(bqm) == sampler.properties["minimum_time_limit_s"] == 5
        assert sampler.properties["maximum_number_of_variables"] > 10**6
        assert "qpb_m2" in sampler.solver.name
        sampleset = sampler.sample(bqm, 3, label="Example", profile="mine")
        assert sampler.sample_ising({}, {"ab": 1}, label="Example").first.energy == -1
        assert sampler.sample_qubo({("a", "a"): -1}, time_limit=None).first.sample == {"a": 1}
    assert sum(sampleset.first.sample.values()) == sum(sampleset.record.sample[0]) == 200
    assert (sampleset.info["problem_label"], sampleset.info["qpb_m2"]["status"]) == ("Example", "optimal")
    assert sampleset.info["run_time"] > 0
    assert dimod.SampleSet.from_serializable(sampleset.to_serializable()) == sampleset


def test_the_default_limit_grows_with_the_model_and_ends_the_solve(no_trees, monkeypatch):
    sampler = M2HybridSampler()
    assert sampler.min_time_limit(dimod.BQM(10**5, "BINARY")) == 10
    monkeypatch.setattr(_hybrid, "LEAST_SECONDS", 0.3)
    reason = sampler.sample(dimod.BQM(generate.hard_core(60), "BINARY")).info["qpb_m2"]["reason"]
    assert reason.startswith("No optimum was proved: the time limit")
    with pytest.raises(ModelError, match="expected a ConstrainedQuadraticModel"):
        sampler.sample_cqm(dimod.BQM("SPIN"))


def test_a_dqm_with_labelled_cases():
    dqm = dimod.CaseLabelDQM()
    for name in "ab":
        dqm.add_variable(["red", "blue"], label=name, shared_labels=True)
    dqm.set_quadratic_case("a", "red", "b", "blue", -1)
    sampleset = M2HybridSampler().sample_dqm(dqm, compress=True, label="colours")
    assert dqm.map_sample(sampleset.first.sample) == {"a": "red", "b": "blue"}
    assert sampleset.record.sample.dtype == np.int64


def test_an_infeasible_model_gets_its_least_violating_point(rng, cases):
    for _ in cases(8):
        cqm, x = dimod.CQM(), [*dimod.Binaries("abc"), dimod.Spin("s"), dimod.Integer("n", upper_bound=3)]
        cqm.set_objective(dimod.quicksum(x))
        cqm.add_discrete("abc", label="one")
        cqm.add_constraint(x[4] >= 9, weight=50, label="soft")
        for sense in (">=", "<=", "=="):
            side = dimod.quicksum(a * v for a, v in zip(rng.uniform(-4, 4, 5).tolist(), x, strict=True))
            cqm.add_constraint(side + x[0] * x[4], sense, float(rng.uniform(-9, 9)))

        def missed(sample, cqm=cqm):
            return sum(miss for label, miss in cqm.violations(sample, clip=True).items() if label != "soft")

        sampleset = M2HybridSampler().sample_cqm(cqm)
        assert (sampleset.info["qpb_m2"]["status"], sampleset.first.is_feasible) == ("infeasible", False)
        least = min(map(missed, dimod.ExactCQMSolver().sample_cqm(cqm).samples()))
        assert missed(sampleset.first.sample) == pytest.approx(least, abs=1e-5)


@pytest.mark.parametrize(("host", "limit"), [("auto", 0.6), ("auto", 0), (None, 5)])
def test_there_is_a_row_when_time_runs_out_or_there_is_no_host(rng, no_trees, host, limit):
    cqm = market_split(rng)
    sampleset = M2HybridSampler(host).sample_cqm(cqm, time_limit=limit)
    assert (len(sampleset), sampleset.first.is_feasible) == (1, False)
    assert sampleset.info["qpb_m2"]["status"] == "unknown"
    if host and limit:
        assert sum(cqm.violations(sampleset.first.sample).values()) < 500  # no choice at all misses by 10,000
    bqm = dimod.BQM(generate.hard_core(60), "BINARY")
    dimod.testing.assert_sampleset_energies(sampleset := M2HybridSampler(host).sample(bqm, limit / 9), bqm)
    assert sampleset.info["qpb_m2"]["status"] == "feasible"


def test_ctrl_c_keeps_the_least_violating_point(monkeypatch, rng):
    monkeypatch.setattr(_hybrid, "FIRST_POINT_SHARE", 0.001)
    cqm = market_split(rng)
    with interrupted(after=0.7) as raised:
        M2HybridSampler().sample_cqm(cqm, time_limit=60)
    sample = raised.value.sampleset.first.sample
    assert sum(cqm.violations(sample).values()) < 0.1 * sum(cqm.violations(dict.fromkeys(sample, 0)).values())
