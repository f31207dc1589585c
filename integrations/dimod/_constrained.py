"""`bqm_to_cqm`."""

from collections.abc import Callable, Hashable
from typing import Any

import dimod
import numpy as np

from qpb_m2 import ModelError
from qpb_m2._internal import Numbers, Problem, Program, as_rows, problem_of

from ._convert import from_dimod, to_bqm
from ._integers import coded_integers
from ._presolve import require_bqm


def bqm_to_cqm(bqm: Any) -> tuple[Any, Callable[[Any], Any]]:
    """A CQM with the BQM's penalties as constraints, without their slack variables; and the way back.

    The second function turns a sample set of the CQM into one of the BQM, with the best slacks. A feasible
    sample has the same energy in both. The BQM's own optimum is lower if a penalty is too weak. A slack that
    counts in coarser units than its row stays, in an equality.
    """
    require_bqm(bqm)
    original, problem = bqm.copy(), problem_of(from_dimod(bqm))
    rows, is_spin = as_rows(problem), bqm.vartype is dimod.SPIN
    bits = problem.domains.take(rows.kept).labels
    integers, labels = coded_integers(rows.program, bits, is_spin, bool(problem.program.roundoff))
    merged = integers.program

    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(_objective(merged, labels, bqm.vartype))
    name_of = dict(zip((bits[column] for column in np.unique(integers.leader)), labels, strict=True))
    for number, penalty in enumerate(rows.penalties):
        terms = [(name_of[label], size) for label, size in penalty.terms.items() if label in name_of]
        is_equality = penalty.lower == penalty.upper
        limits = {"==": penalty.upper} if is_equality else {">=": penalty.lower, "<=": penalty.upper}
        limits = {sense: limit for sense, limit in limits.items() if np.isfinite(limit)}
        for sense, limit in limits.items():
            suffix = "" if len(limits) == 1 else {">=": "_lower", "<=": "_upper"}[sense]
            cqm.add_constraint_from_iterable(terms, sense, limit, label=f"penalty_{number}{suffix}")

    def restore(samples: Any) -> Any:
        left = _columns(samples, labels, merged, is_spin)
        x = np.zeros((len(left), problem.program.size))
        x[:, rows.kept] = integers.postsolve(left)
        rows.recovery.fill_slacks(x, rows.recovery.slacks)
        restored = (2 * x - 1 if is_spin else x).astype(np.int8), list(problem.labels)
        if not isinstance(samples, dimod.SampleSet):
            return dimod.SampleSet.from_samples_bqm(restored, original)
        vectors = {name: vector for name, vector in samples.data_vectors.items() if name != "energy"}
        return dimod.SampleSet.from_samples_bqm(restored, original, info=dict(samples.info), **vectors)

    return cqm, restore


def _objective(program: Program, labels: list[Hashable], vartype: Any) -> Any:
    bqm = to_bqm(Problem(Numbers(labels), program), vartype)
    if program.binary.all():
        return bqm
    model = dimod.QuadraticModel()
    for label, upper, square in zip(labels, program.upper.tolist(), program.diagonal.tolist(), strict=True):
        model.add_variable("BINARY" if upper == 1 else "INTEGER", label, upper_bound=upper)
        if square:
            model.add_quadratic(label, label, square)
    model.add_linear_from(bqm.iter_linear())
    model.add_quadratic_from(bqm.iter_quadratic())
    model.offset = bqm.offset
    return model


def _columns(samples: Any, labels: list[Hashable], program: Program, is_spin: bool) -> Any:
    """A row of the program's columns for each sample."""
    given, given_labels = dimod.as_samples(samples)
    position, x = {label: k for k, label in enumerate(given_labels)}, np.zeros((len(given), len(labels)))
    for column, label in enumerate(labels if len(given) else ()):
        if label not in position:
            raise ModelError(f"the samples have no value for variable {label!r}")
        x[:, column] = (given[:, position[label]] + 1) / 2 if is_spin else given[:, position[label]]
    if (is_wrong := (program.rounded(x) != x).any(axis=0)).any():
        raise ModelError(
            f"the samples give variable {labels[is_wrong.argmax()]!r} a value that it cannot take"
        )
    return x
