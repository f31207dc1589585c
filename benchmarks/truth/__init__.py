"""Small models that strain the arithmetic, solved through every door and compared with enumeration."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from benchmarks.measure import table
from benchmarks.truth.doors import DOORS, doors_for
from benchmarks.truth.exact import fault_in
from benchmarks.truth.kinds import KINDS

MODELS = 30_000


def trial(kind: str, seed: int) -> tuple[str, str, str | None]:
    """The door that a seed's model takes, the status that it gets, and what is false about the answer."""
    rng = np.random.default_rng([seed, list(KINDS).index(kind)])
    model = KINDS[kind](rng)
    door = str(rng.choice(doors_for(model)))
    claim = DOORS[door](model, presolve=bool(rng.random() < 0.7))
    return door, claim.status, fault_in(model, claim)


def run(shrink: int) -> None:
    def rows() -> Iterator[list]:
        totals: Counter[str] = Counter()
        for kind in KINDS:
            counts: Counter[str] = Counter()
            for seed in range(-(-MODELS // shrink // len(KINDS))):
                door, status, fault = trial(kind, seed)
                counts.update(models=1, false=fault is not None, provers=door != "composite")
                counts.update(unproved=status in ("feasible", "unknown") and door != "composite")
            totals.update(counts)
            yield [kind, counts["models"], counts["false"], f"{counts['unproved'] / counts['provers']:.2%}"]
        yield ["all", totals["models"], totals["false"], f"{totals['unproved'] / totals['provers']:.2%}"]

    table("Claims against enumeration", ["kind", "models", "false claims", "unproved"], rows())
