import itertools
import json
import unittest
from concurrent.futures import Future
from fractions import Fraction

import dimod
import dimod.testing
import networkx as nx
import numpy as np
import pytest
from dwave.samplers import SimulatedAnnealingSampler, SteepestDescentSolver

from benchmarks.families import instance
from qpb_m2 import Model, ModelError
from qpb_m2.integrations.dimod import M2Composite, M2Sampler, from_dimod, presolve_bqm
from tests import generate

SAMPLERS = {"sampler": M2Sampler, "composite": lambda: M2Composite(dimod.ExactSolver())}


@dimod.testing.load_sampler_bqm_tests(SAMPLERS["sampler"])
class TestSamplerConformance(unittest.TestCase):
    def test_api(self):
        dimod.testing.assert_sampler_api(M2Sampler())


@dimod.testing.load_sampler_bqm_tests(SAMPLERS["composite"])
class TestCompositeConformance(unittest.TestCase):
    def test_api(self):
        composite = M2Composite(SimulatedAnnealingSampler())
        dimod.testing.assert_sampler_api(composite)
        dimod.testing.assert_composite_api(composite)
        assert "num_sweeps" in composite.parameters
        assert composite.properties["child_properties"] == composite.child.properties


def least(bqm):
    return dimod.ExactSolver().sample(bqm).first.energy


def core_with_tail(vartype="SPIN"):
    """Eight variables that presolve must leave, and three that it removes."""
    bqm = dimod.BQM(generate.hard_core(8, seed=3), "BINARY").relabel_variables(
        {k: ("core", k) for k in range(8)}
    )
    bqm.change_vartype("SPIN")
    bqm.add_quadratic_from({(("core", 0), "tail"): 1, ("tail", 5): -1})
    bqm.add_linear("alone", 2)
    bqm.offset = 0.5
    return bqm.change_vartype(vartype)


@pytest.mark.parametrize("make", SAMPLERS.values(), ids=SAMPLERS)
@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.parametrize("dtype", [np.float64, np.float32, object])
def test_samples_are_optimal(rng, cases, make, vartype, dtype):
    labels = [3, "a", (1, (2,)), 0, frozenset({1}), 2.5, 1, "z"]
    for _ in cases(12):
        matrix = generate.member(rng, 8, real=rng.random() < 0.5) + generate.random_qubo(
            rng, 8, rng.choice([0, 0.1, 0.9])
        )
        quadratic = {(labels[i], labels[j]): float(matrix[i, j]) for i, j in np.argwhere(np.triu(matrix, 1))}
        bqm = dimod.BQM(
            dict(zip(labels, matrix.diagonal().tolist(), strict=True)), quadratic, -1.25, vartype, dtype=dtype
        )
        before = bqm.copy()
        sampleset = make().sample(bqm)
        dimod.testing.assert_sampleset_energies(sampleset, bqm)
        assert sampleset.vartype is bqm.vartype
        assert sampleset.first.energy == pytest.approx(least(bqm), rel=1e-5 if dtype is np.float32 else 1e-12)
        assert bqm == before
        info = sampleset.info["qpb_m2"]
        assert (
            json.loads(json.dumps(info, allow_nan=False))
            == info
            == sampleset.to_serializable()["info"]["qpb_m2"]
        )
        assert info["bound"] <= sampleset.first.energy + 1e-4


@pytest.mark.parametrize("make", SAMPLERS.values(), ids=SAMPLERS)
def test_max_cut_on_a_5_ring(make):
    sample = make().sample_ising({}, dict.fromkeys(nx.cycle_graph(5).edges, 1)).first.sample
    assert sum(sample[u] != sample[v] for u, v in nx.cycle_graph(5).edges) == 4


@pytest.mark.parametrize("make", SAMPLERS.values(), ids=SAMPLERS)
def test_a_disguised_assignment_and_its_views(make):
    planted = instance("assignment", 100)
    matrix, offset = planted.qubo()
    bqm = dimod.BQM(matrix.toarray(), "BINARY", offset=offset)
    for given in (bqm, bqm.spin):
        sampleset = make().sample(given, num_reads=7)
        assert list(sampleset.record.energy) == [planted.lp_optimum()] * 7
        assert sampleset.info["qpb_m2"] == {
            "status": "optimal",
            "method": "flow",
            "bound": planted.lp_optimum(),
            "reason": None,
        }
    with pytest.raises(ValueError, match="num_reads"):
        make().sample(bqm, num_reads=0)


@pytest.mark.parametrize("make", SAMPLERS.values(), ids=SAMPLERS)
def test_an_empty_model_gives_one_row_at_the_offset(make):
    assert list(make().sample(dimod.BQM({}, {}, 2.5, "SPIN")).record.energy) == [2.5]


def test_unknown_keywords_warn():
    with pytest.warns(dimod.exceptions.SamplerUnknownArgWarning):
        M2Sampler().sample_ising({"a": 1}, {}, num_sweeps=3)


def test_without_a_host_there_are_no_rows(host_alone):
    bqm = core_with_tail()
    sampleset = M2Sampler(host=None).sample(bqm)
    assert (len(sampleset), set(sampleset.variables)) == (0, set(bqm.variables))
    assert sampleset.info["qpb_m2"]["status"] == "unknown"
    assert M2Sampler().sample(bqm, time_limit=0).info["qpb_m2"]["status"] == "feasible"


@pytest.mark.parametrize(
    ("bqm", "message"),
    [
        (dimod.BQM({"a": np.nan}, {}, 0, "SPIN"), "the bias of 'a' is nan"),
        (dimod.BQM({}, {("a", "b"): np.inf}, 0, "BINARY"), r"the bias of \('a', 'b'\) is inf"),
        (dimod.BQM({"a": 2**60 + 1, "b": 0.5}, {}, 0, "BINARY", dtype=object), "cannot hold"),
        (dimod.DQM(), "expected a BinaryQuadraticModel"),
    ],
)
def test_bad_models_are_refused(bqm, message):
    with pytest.raises(ModelError, match=message):
        M2Sampler().sample(bqm)


def test_fractions_and_dimods_graphs():
    bqm = dimod.BQM({"a": Fraction(1, 2)}, {("a", "b"): Fraction(-3, 4)}, 1, "BINARY", dtype=object)
    assert from_dimod(bqm).energy({"a": 1, "b": 1}) == 0.75
    graph = nx.Graph([("a", "b", {"bias": 2})], vartype=dimod.SPIN, offset=1)
    assert Model.from_networkx(graph).energy({"a": 1, "b": -1}) == -1


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_the_child_gets_the_remainder_and_keeps_its_rows(vartype):
    bqm, child = core_with_tail(vartype), dimod.TrackingComposite(SteepestDescentSolver())
    sampleset = M2Composite(child).sample(bqm, num_reads=9, seed=1)
    assert set(child.input["bqm"].variables) == {("core", k) for k in range(8)}
    assert (child.input["bqm"].vartype, child.input["seed"]) == (bqm.vartype, 1)
    dimod.testing.assert_sampleset_energies(sampleset, bqm)
    for name in ("energy", "num_steps", "num_occurrences"):
        assert (sampleset.record[name] == child.output.record[name]).all()
    assert sampleset.info.keys() == child.output.info.keys() | {"qpb_m2"}
    assert (sampleset.info["qpb_m2"]["status"], sampleset.info["qpb_m2"]["method"]) == ("feasible", "host")


def test_initial_states_are_mapped():
    bqm = core_with_tail()
    start = dimod.RandomSampler().sample(bqm, num_reads=3, seed=0)
    labels = [("core", k) for k in range(8)]
    for states in (
        start,
        start.change_vartype("BINARY", inplace=False),
        dimod.as_samples(start),
        [dict(s) for s in start.samples(sorted_by=None)],
    ):
        sampleset = M2Composite(dimod.IdentitySampler()).sample(bqm, initial_states=states)
        assert (
            dimod.keep_variables(sampleset, labels).record.sample
            == dimod.keep_variables(start, labels).record.sample
        ).all()
    with pytest.raises(ValueError, match="no value for variable"):
        M2Composite(dimod.IdentitySampler()).sample(bqm, initial_states={"tail": 1})


def test_the_child_is_not_called_with_nothing_left():
    child = dimod.TrackingComposite(dimod.ExactSolver())
    sampleset = M2Composite(child).sample_ising({}, dict.fromkeys(nx.cycle_graph(5).edges, 1))
    assert (child.inputs, sampleset.info["qpb_m2"]["method"]) == ([], "presolve")


def test_presolve_can_be_switched_off():
    bqm = core_with_tail()
    structured = dimod.StructureComposite(dimod.ExactSolver(), list(bqm.variables), list(bqm.quadratic))
    assert len(M2Composite(structured, presolve=False).sample(bqm)) == 2**11
    assert len(M2Composite(structured).sample(bqm, presolve=False)) == 2**11


@pytest.mark.parametrize("presolve", [True, False])
def test_a_child_that_returns_no_rows(presolve):
    bqm = core_with_tail()
    sampleset = M2Composite(dimod.NullSampler()).sample(bqm, presolve=presolve)
    assert (len(sampleset), set(sampleset.variables)) == (0, set(bqm.variables))
    assert sampleset.info["qpb_m2"]["status"] == "unknown"


def test_a_lazy_child_is_not_waited_for():
    class Lazy(dimod.NullSampler):
        future = Future()

        def sample(self, bqm):
            self.bqm = bqm
            return dimod.SampleSet.from_future(self.future)

    child, bqm = Lazy(), core_with_tail()
    sampleset = M2Composite(child).sample(bqm)
    assert not sampleset.done()
    child.future.set_result(dimod.ExactSolver().sample(child.bqm))
    assert sampleset.first.energy == least(bqm)


def test_presolve_bqm():
    for bqm in (core_with_tail(), core_with_tail("BINARY"), dimod.BQM({1: 1, 0: -1}, {}, 0, "BINARY")):
        reduced = presolve_bqm(bqm)
        assert reduced.bqm.num_variables + sum(map(len, reduced.removed.values())) == bqm.num_variables
        restored = reduced.restore(dimod.ExactSolver().sample(reduced.bqm))
        dimod.testing.assert_sampleset_energies(restored, bqm)
        assert restored.first.energy == least(bqm)


def dqm_of(unary, binary):
    dqm = dimod.DQM()
    for variable, costs in unary.items():
        dqm.set_linear(dqm.add_variable(len(costs), f"v{variable}"), costs)
    for (u, v), table in binary.items():
        dqm.set_quadratic(f"v{u}", f"v{v}", np.array(table, float))
    dqm.offset = 3
    return dqm


def test_dqms_agree_with_enumeration(rng, cases):
    for _ in cases(40):
        unary, binary = generate.table_member(rng, rng.integers(1, 5, 4).tolist())
        is_member = rng.random() < 0.6
        if not is_member:
            binary = {pair: rng.uniform(-3, 3, table.shape) for pair, table in binary.items()}
        dqm = dqm_of(unary, binary)
        sampleset = M2Sampler().sample_dqm(dqm, num_reads=2)
        dimod.testing.assert_sampleset_energies_dqm(sampleset, dqm)
        assert list(sampleset.record.energy) == pytest.approx(
            [dimod.ExactDQMSolver().sample_dqm(dqm).first.energy] * 2
        )
        assert sampleset.vartype is dimod.INTEGER
        assert sampleset.info["qpb_m2"]["method"] == "flow" or not is_member
    assert list(M2Sampler().sample_dqm(dqm_of({}, {})).record.energy) == [3]


def test_a_dqm_whose_case_numbers_fill_16_bits():
    unary = {k: np.arange(250.0)[::-1] for k in range(260)}
    dqm = dqm_of(unary, {})
    for u, v in itertools.pairwise(dqm.variables):
        dqm.set_quadratic_case(u, 249, v, 249, 5)
    assert M2Sampler(host=None).sample_dqm(dqm).first.energy == 3 + 130


def test_the_best_initial_state_is_the_start():
    bqm = dimod.generators.ran_r(3, 40, seed=1)
    states = SimulatedAnnealingSampler().sample(bqm, num_reads=5, num_sweeps=3, seed=0)
    for given in (states, states.change_vartype("BINARY", inplace=False), list(states.samples())):
        assert (
            M2Sampler(host=None).sample(bqm, initial_states=given, seed=4).first.energy == states.first.energy
        )
    with pytest.raises(ModelError, match="seed"):
        M2Sampler().sample(bqm, seed=-1)


@pytest.mark.parametrize(("vartype", "low"), [("SPIN", 0), ("BINARY", -1)])
def test_initial_states_may_have_the_other_vartype(vartype, low):
    bqm = dimod.BQM(generate.hard_core(40), "BINARY").change_vartype(vartype, inplace=False)
    best = M2Sampler().sample(bqm, time_limit=0.2).first
    state = {label: 1 if value == 1 else low for label, value in best.sample.items()}
    assert M2Sampler(None).sample(bqm, initial_states=state).first.energy == best.energy
