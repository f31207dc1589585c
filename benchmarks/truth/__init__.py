"""Small models that strain the arithmetic, solved through every adapter and compared with enumeration."""

import multiprocessing
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from benchmarks.measure import table
from benchmarks.truth.adapters import ADAPTERS, adapters_for
from benchmarks.truth.exact import fault_in
from benchmarks.truth.kinds import KINDS
from benchmarks.truth.refuted import refutations

MODELS = 30_000

REFUTED = "the answer is true, but "


def trial(kind: str, seed: int) -> tuple[str, str, str | None]:
    """The adapter that a seed's model takes, the status that it gets, and what is false about the answer."""
    rng = np.random.default_rng([seed, list(KINDS).index(kind)])
    model = KINDS[kind](rng)
    # With presolve, elimination finishes most small models. Without it they reach the search and the host.
    adapter = str(rng.choice(adapters_for(model)))
    with refutations() as refuted:
        claim = ADAPTERS[adapter](model, presolve=bool(rng.random() < 0.5))
    return adapter, claim.status, fault_in(model, claim) or (REFUTED + refuted[0] if refuted else None)


def _counts(kind: str, models: int) -> Counter[str]:
    """The composite's child proves nothing, so its models count for false claims only."""
    counts: Counter[str] = Counter()
    for seed in range(models):
        adapter, status, fault = trial(kind, seed)
        counts.update(models=1, provers=adapter != "composite")
        if fault:
            counts["refuted" if fault.startswith(REFUTED) else "false"] += 1
            print(f"{kind}, seed {seed}, through {adapter}: {fault}", file=sys.stderr)
        counts.update(unproved=status in ("feasible", "unknown") and adapter != "composite")
    return counts


def run(shrink: int) -> None:
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        work = partial(_counts, models=MODELS // shrink // len(KINDS))
        counts = dict(zip(KINDS, pool.map(work, KINDS), strict=True))
    counts["all"] = sum(counts.values(), Counter())
    rows = [
        [kind, n["models"], n["false"], n["refuted"], f"{n['unproved'] / n['provers']:.2%}"]
        for kind, n in counts.items()
    ]
    table("Claims against enumeration", ["kind", "models", "false claims", "refuted", "unproved"], rows)
