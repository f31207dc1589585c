"""`presolve_bqm`."""

from collections.abc import Hashable
from typing import Any

import dimod
import numpy as np

from qpb_m2 import ModelError, Presolved, presolve
from qpb_m2._internal import chain_of, limited_threads, problem_of

from ._convert import from_dimod, to_bqm


class PresolvedBQM:
    """A smaller BQM, and the way back.

    Attributes:
        bqm: what is left, in float64, with the same labels and vartype, and the offset included.
    """

    __module__ = "qpb_m2.integrations.dimod"

    def __init__(self, original: Any, presolved: Presolved) -> None:
        self._original, self._presolved = original.copy(), presolved
        self.bqm = to_bqm(problem_of(presolved.model), original.vartype)

    @property
    def removed(self) -> dict[str, tuple[Hashable, ...]]:
        """The variables that each reduction removed."""
        return self._presolved.removed

    def restore(self, sampleset: Any) -> Any:
        """Extends samples of `bqm` to the original, keeping their order, energies, vectors and `info`.

        If nothing was left, a sample set with no rows gives the one optimal row.
        """
        original, left = self._original, self._presolved.model.variables
        if missing := [label for label in left if label not in sampleset.variables]:
            if len(sampleset):
                raise ModelError(f"the samples have no value for variable {missing[0]!r}")
            rows = np.empty((0, len(left)), np.int8)
        else:
            rows = sampleset.record.sample[:, [sampleset.variables.index(label) for label in left]]
        if not np.isin(rows, (-1, 1) if sampleset.vartype is dimod.SPIN else (0, 1)).all():
            raise ModelError("the samples hold values that are neither binary nor spins")
        vectors = {name: vector for name, vector in sampleset.data_vectors.items() if name != "energy"}
        if not left and not len(rows):
            rows, vectors = np.empty((1, 0), np.int8), {}
        bits = chain_of(self._presolved).postsolve((rows > 0).astype(np.int8))
        samples = 2 * bits - 1 if original.vartype is dimod.SPIN else bits, original.variables
        return dimod.SampleSet.from_samples_bqm(samples, original, info=dict(sampleset.info), **vectors)

    def __repr__(self) -> str:
        return repr(self._presolved).replace("Presolved", "PresolvedBQM", 1)


def require_bqm(bqm: object) -> None:
    if not isinstance(bqm, dimod.BinaryQuadraticModel):
        raise ModelError(f"expected a BinaryQuadraticModel, not {type(bqm).__name__}")


def presolve_bqm(bqm: Any, *, time_limit: float | None = None, threads: int | None = None) -> PresolvedBQM:
    """`qpb_m2.presolve` for a BQM, which is left as it was."""
    require_bqm(bqm)
    with limited_threads(threads):
        return PresolvedBQM(bqm, presolve(from_dimod(bqm), time_limit=time_limit, threads=threads))
