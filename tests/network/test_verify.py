import dataclasses

import numpy as np
import pytest

from benchmarks.families import instance
from qpb_m2 import Model, solve, verify
from tests import generate
from tests.checks import by_flow, point


@pytest.fixture(params=["integer", "real"])
def solved(request, rng):
    planted = instance("laminar", 60)
    matrix, offset = (planted.with_real_numbers(rng) if request.param == "real" else planted).qubo()
    model = Model.from_qubo(matrix, offset)
    return matrix.toarray(), offset, model, by_flow(model)


def test_a_worse_assignment_is_rejected_even_with_its_true_value(solved):
    *_, model, result = solved
    for variable, value in result.assignment.items():
        changed = {**result.assignment, variable: 1 - value}
        energy = model.energy(changed)
        claim = dataclasses.replace(result, assignment=changed, value=energy, bound=result.bound)
        assert energy == result.value or not verify(model, claim)


@pytest.mark.parametrize(
    "change",
    [{"value": -1e9}, {"bound": 1e9}, {"status": "infeasible"}, {"assignment": {}}, {"certificate": None}],
)
def test_a_changed_claim_is_rejected(solved, change):
    *_, model, result = solved
    assert verify(model, dataclasses.replace(result, **change)) is False


@pytest.mark.parametrize("field", ["weights", "multipliers"])
@pytest.mark.parametrize("amount", [1000, -1000, np.nan, np.inf])
def test_a_changed_weight_or_multiplier_is_rejected(solved, field, amount):
    *_, model, result = solved
    for node in np.flatnonzero(result.certificate.weights):
        array = getattr(result.certificate, field).copy()
        array[node] += amount
        certificate = dataclasses.replace(result.certificate, **{field: array})
        assert not verify(model, dataclasses.replace(result, certificate=certificate))


def test_a_slightly_changed_weight_is_rejected(solved):
    *_, model, result = solved
    result.certificate.weights[result.certificate.weights.argmax()] += 2.0**-30
    assert not verify(model, result)


def test_a_different_model_is_rejected(solved):
    matrix, offset, _, result = solved
    idle = np.flatnonzero(point(result) == 0)
    coupled, cheaper = matrix.copy(), matrix.copy()
    coupled[idle[0], idle[1]] += 1
    cheaper[idle[0], idle[0]] -= 1e4
    others = [Model.from_qubo(q, offset) for q in (coupled, cheaper, matrix[1:, 1:], np.pad(matrix, (0, 1)))]
    for other in [*others, Model.from_qubo(matrix, offset + 1), Model.from_qubo(matrix, offset, sense="max")]:
        assert not verify(other, result)


def test_no_damaged_certificate_proves_a_worse_point(rng, cases):
    for _ in cases(1500):
        model = Model.from_qubo(generate.member(rng, 5))
        result = solve(model)
        fields = {name: np.array(value) for name, value in vars(result.certificate).items()}
        name = rng.choice(list(fields))
        shape = fields[name].shape if rng.random() < 0.7 else rng.integers(0, 7)
        fields[name] = rng.choice(
            [-2, -1, 0, 1, 2, 3, 2**31 - 1], shape, p=[0.05, 0.2, 0.3, 0.2, 0.1, 0.1, 0.05]
        )
        assignment = dict(enumerate(rng.integers(0, 2, 5).tolist()))
        value = model.energy(assignment)
        certificate = dataclasses.replace(result.certificate, **fields)
        claim = dataclasses.replace(
            result, assignment=assignment, value=value, bound=value, certificate=certificate
        )
        assert not verify(model, claim) or value == result.value


@pytest.mark.parametrize(("family", "size"), [("assignment", 4900), ("deep", 1000)])
def test_every_row_of_a_large_model_is_checked(rng, family, size):
    """These take two threads, and the long paths of `deep` take the comparison by heights."""
    matrix, offset = instance(family, size).qubo()
    result = by_flow(Model.from_qubo(matrix, offset))
    entries = matrix.tocoo()
    idle = np.flatnonzero((entries.row != entries.col) & (point(result)[entries.row] == 0))
    for entry in rng.choice(idle, 12):
        changed = matrix.copy()
        changed.data[entry] *= rng.choice([0, 2])
        assert not verify(Model.from_qubo(changed, offset), result)
