"""`bqm_to_cqm`."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any

import dimod
import numpy as np

from qpb_m2 import ModelError
from qpb_m2._internal import AsRows, Problem, as_rows, problem_of

from ._convert import from_dimod, to_bqm
from ._integers import Coded, coded_integers, split, with_integers
from ._presolve import require_bqm


def bqm_to_cqm(bqm: Any) -> tuple[Any, Callable[[Any], Any]]:
    """A CQM with the BQM's penalties as constraints, without their slack variables; and the way back.

    The second function turns a sample set of the CQM into one of the BQM, with the best slacks. A feasible
    sample has the same energy in both. The BQM's own optimum is lower if a penalty is too weak.
    """
    require_bqm(bqm)
    original, problem = bqm.copy(), problem_of(from_dimod(bqm))
    rows = as_rows(problem)
    objective = to_bqm(Problem(problem.domains.take(rows.kept), rows.objective), bqm.vartype)
    sides = [dict(penalty.terms) for penalty in rows.penalties]
    integers = coded_integers(objective, sides)

    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(with_integers(objective, integers))
    lowest = {bits[0][0]: label for label, bits in integers.items()}
    is_higher = {bit for bits in integers.values() for bit, _ in bits[1:]}
    for number, penalty in enumerate(rows.penalties):
        terms = [
            (lowest.get(label, label), size)
            for label, size in penalty.terms.items()
            if label not in is_higher
        ]
        limits = (
            {"==": penalty.upper}
            if penalty.lower == penalty.upper
            else {">=": penalty.lower, "<=": penalty.upper}
        )
        limits = {sense: limit for sense, limit in limits.items() if np.isfinite(limit)}
        for sense, limit in limits.items():
            suffix = "" if len(limits) == 1 else {">=": "_lower", "<=": "_upper"}[sense]
            cqm.add_constraint_from_iterable(terms, sense, limit, label=f"penalty_{number}{suffix}")

    def restore(sampleset: Any) -> Any:
        return _restored(sampleset, original, problem, rows, integers)

    return cqm, restore


def _restored(
    sampleset: Any, bqm: Any, problem: Problem, rows: AsRows, integers: Mapping[Hashable, Coded]
) -> Any:
    given, labels = (
        dimod.as_samples(sampleset)
        if not isinstance(sampleset, dimod.SampleSet)
        else (sampleset.record.sample, sampleset.variables)
    )
    columns: dict[Hashable, Any] = dict(zip(labels, given.T, strict=True))
    for label, bits in integers.items():
        if label in columns:
            columns |= split(columns[label], bits)
    x = np.zeros((len(given), problem.program.size))
    for column in rows.kept.tolist() if len(given) else ():
        if (label := problem.labels[column]) not in columns:
            raise ModelError(f"the samples have no value for variable {label!r}")
        if not np.isin(columns[label], sorted(bqm.vartype.value)).all():
            raise ModelError(f"the samples give variable {label!r} a value that it cannot take")
        x[:, column] = columns[label] > 0
    rows.recovery.fill_slacks(x, rows.recovery.slacks)
    samples = (2 * x - 1 if bqm.vartype is dimod.SPIN else x).astype(np.int8), list(problem.labels)
    if not isinstance(sampleset, dimod.SampleSet):
        return dimod.SampleSet.from_samples_bqm(samples, bqm)
    vectors = {name: vector for name, vector in sampleset.data_vectors.items() if name != "energy"}
    return dimod.SampleSet.from_samples_bqm(samples, bqm, info=dict(sampleset.info), **vectors)
