"""Which host suits which model, and what the pipeline adds to a host's own time on a linear one."""

import statistics
import time
from collections.abc import Callable, Iterator
from functools import partial

import highspy
import numpy as np
import pyscipopt

from benchmarks.measure import seconds, table
from benchmarks.programs import LINEAR, OTHERS, as_cqm
from benchmarks.sources import Source
from benchmarks.truth.disguises import terms_of
from qpb_m2 import HostError, Model, solve
from qpb_m2.integrations.dimod import from_dimod

SEEDS, LIMIT = 5, 6.0


def _time(work: Callable[[], bool]) -> float:
    """Infinite without a proof."""
    started = time.perf_counter()
    return time.perf_counter() - started if work() else np.inf


def _ours(model: Model, host: str, limit: float) -> bool:
    try:
        return solve(model, host=host, time_limit=limit).status in ("optimal", "infeasible")
    except HostError:
        return False


def _bare_highs(source: Source, limit: float) -> bool:
    highs, (count, size), rows = highspy.Highs(), source.rows.shape, source.rows
    for name, value in {"output_flag": False, "mip_rel_gap": 0.0, "time_limit": limit}.items():
        highs.setOptionValue(name, value)
    vectors = source.cost, np.zeros(size), np.ones(size), source.lower, source.upper
    highs.passModel(
        size,
        count,
        rows.nnz,
        2,
        1,
        0,
        *vectors,
        rows.indptr,
        rows.indices,
        rows.data,
        np.ones(size, np.int32),
    )
    highs.run()
    return highs.getModelStatus().name in ("kOptimal", "kInfeasible")


def _bare_scip(source: Source, limit: float) -> bool:
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.setParam("limits/time", limit)
    x = [scip.addVar(vtype="B", obj=cost) for cost in source.cost.tolist()]
    for terms, *sides in zip(terms_of(source.rows), source.lower, source.upper, strict=True):
        body = pyscipopt.quicksum(size * x[column] for column, size in terms)
        scip.addCons(pyscipopt.ExprCons(body, *(side if np.isfinite(side) else None for side in sides)))
    scip.optimize()
    return scip.getStatus() in ("optimal", "infeasible")


def _median(works: Iterator[Callable[[], bool]]) -> float:
    """It stops once most are open, since that decides the median."""
    times: list[float] = []
    for work in works:
        times.append(_time(work))
        if 2 * times.count(np.inf) > SEEDS:
            return np.inf
    return statistics.median(times)


def _shown(median: float) -> str:
    return seconds(median) if median < np.inf else "open"


def _warm_up() -> None:
    for host in ("highs", "scip"):
        solve(from_dimod(as_cqm(LINEAR["knapsack"][0](300, np.random.default_rng(0)))), host=host)


def choice(shrink: int) -> None:
    def row(name: str, make: Callable, size: int) -> list[object]:
        models = [
            from_dimod(make(max(size // shrink, 4), np.random.default_rng(seed))) for seed in range(SEEDS)
        ]
        _warm_up()
        medians = [
            _median(partial(_ours, each, host, LIMIT / shrink) for each in models)
            for host in ("highs", "scip", "auto")
        ]
        return [name, len(models[0].variables), *map(_shown, medians)]

    rows = (row(name, *kind) for name, kind in OTHERS.items())
    table("Time to a proof", ["model", "variables", "HiGHS", "SCIP", "auto"], rows)


def overhead(shrink: int) -> None:
    def row(name: str, make: Callable, size: int) -> list[object]:
        made = [make(max(size // shrink, 24), np.random.default_rng(seed)) for seed in range(SEEDS)]
        models, limit, cells = [from_dimod(as_cqm(each)) for each in made], LIMIT / shrink, []
        _warm_up()
        for host, bare in (("highs", _bare_highs), ("scip", _bare_scip)):
            alone = _median(partial(bare, each, limit) for each in made)
            ours = _median(partial(_ours, each, host, limit) for each in models)
            cells += [
                _shown(alone),
                _shown(ours),
                ours / (1.3 * alone + 0.1) if max(ours, alone) < np.inf else None,
            ]
        auto = _median(partial(_ours, each, "auto", limit) for each in models)
        return [name, len(made[0].cost), *cells, _shown(auto)]

    header = [
        "model",
        "variables",
        "bare HiGHS",
        "ours",
        "÷ allowance",
        "bare SCIP",
        "ours",
        "÷ allowance",
        "auto",
    ]
    table("Linear models", header, (row(name, *kind) for name, kind in LINEAR.items()))
