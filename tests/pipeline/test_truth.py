"""No adapter makes a false claim. `python -m benchmarks truth` runs the same on 30,000 models."""

from fractions import Fraction

import pytest

from benchmarks.truth import KINDS, trial
from benchmarks.truth.adapters import ADAPTERS
from benchmarks.truth.exact import Claim, fault_in
from benchmarks.truth.kinds import in_units, penalties

pytestmark = pytest.mark.usefixtures("with_and_without_solvers")


@pytest.mark.parametrize("kind", KINDS)
def test_every_claim_agrees_with_enumeration_in_fractions(rng, cases, kind):
    trials = {(seed := int(rng.integers(10**9))): trial(kind, seed) for _ in cases(40)}
    assert {seed: found for seed, found in trials.items() if found[2]} == {}
    proved = [
        status in ("optimal", "infeasible")
        for adapter, status, _ in trials.values()
        if adapter != "composite"
    ]
    share = 0.6 if kind == "real soft rows" else 0.75  # a linear host often leaves those a last digit open
    assert sum(proved) >= share * len(proved)


@pytest.mark.parametrize("adapter", ["solve", "own host", "Pyomo", "Pyomo with SCIP"])
@pytest.mark.parametrize("unit", [1, Fraction(1, 10), Fraction(1, 100)], ids=str)
def test_tenths_and_cents_are_proved_as_integers_are(rng, cases, adapter, unit):
    for _ in cases(12):
        model = in_units(rng, unit)
        claim = ADAPTERS[adapter](model, presolve=True)
        assert (claim.status, fault_in(model, claim)) == ("optimal", None)


@pytest.mark.parametrize(
    ("kind", "seed"), [("nine digits", 2265), ("wide products", 305), ("wide products", 1007)]
)
def test_a_host_that_misses_every_point_is_not_believed(kind, seed):
    _, status, fault = trial(kind, seed)
    assert (status == "infeasible", fault) == (False, None)


def test_the_oracle_notices_a_cent_beside_a_penalty(rng):
    model = penalties(rng)
    least, x = model.optimum()
    claim = Claim("optimal", x, float(least), float(least), keeps_squares=True)
    assert fault_in(model, claim) is None
    for wrong in ({"bound": claim.bound + 0.01}, {"value": claim.value - 0.01}, {"status": "infeasible"}):
        assert fault_in(model, claim._replace(**wrong))
    other = (1 - x[0], *x[1:])
    assert fault_in(model, claim._replace(x=other, value=float(model.energy(other))))
