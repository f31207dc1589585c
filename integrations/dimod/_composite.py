"""`M2Composite`."""

from collections.abc import Hashable, Sequence
from typing import Any

import dimod
import numpy as np

from qpb_m2 import Presolved
from qpb_m2._internal import Floats, Outcome, Plan, follow, hear_point, is_settled, problem_of

from ._convert import from_dimod
from ._presolve import PresolvedBQM, require_bqm
from ._samples import bqm_samples, checked_reads, info_of


class M2Composite(dimod.ComposedSampler):
    """Solves a BQM exactly where it can, and otherwise gives the child what presolve leaves.

    Args:
        child: any sampler. It gets every keyword but `presolve`, and is not called if nothing is left.
        presolve: False passes a model that is not a network to the child unchanged. Use that for a child
            with a fixed graph, or for unbiased samples. `sample` takes it too.
    """

    __module__ = "qpb_m2.integrations.dimod"

    def __init__(self, child: Any, *, presolve: bool = True) -> None:
        if not callable(getattr(child, "sample", None)) or isinstance(child, type):
            raise TypeError(f"the child must be a sampler object, not {child!r}")
        self._children, self._presolve = [child], presolve

    @property
    def children(self) -> list[Any]:
        return self._children

    @property
    def parameters(self) -> dict[str, Any]:
        return {**self.child.parameters, "presolve": []}

    @property
    def properties(self) -> dict[str, Any]:
        return {"child_properties": dict(self.child.properties)}

    def sample(self, bqm: Any, *, presolve: bool | None = None, **parameters: Any) -> Any:
        require_bqm(bqm)
        model = from_dimod(bqm)
        plan = Plan(presolve=self._presolve if presolve is None else presolve, is_brief=True)
        standing = follow(problem_of(model), plan)
        if is_settled(standing):
            return bqm_samples(bqm, [Outcome.of(standing)], checked_reads(parameters.get("num_reads")))

        reduced = PresolvedBQM(bqm, Presolved(model, standing.chain)) if standing.chain.steps else None
        if reduced:
            parameters = _for_remainder(parameters, list(reduced.bqm.variables))
        labels, vartype = list(bqm.variables), bqm.vartype

        def finish(sampleset: Any) -> Any:
            """The child is the route's host, but it is heard only when its samples are asked for."""
            if reduced:
                sampleset = reduced.restore(sampleset)
            elif not len(sampleset) and len(sampleset.variables) != len(labels):
                sampleset = dimod.SampleSet.from_samples(([], labels), vartype, [], info=sampleset.info)
            hear_point(standing, _best_point(sampleset, labels))
            info = sampleset.info | info_of(Outcome.of(standing))
            return dimod.SampleSet(sampleset.record, sampleset.variables, info, sampleset.vartype)

        return dimod.SampleSet.from_future(
            self.child.sample(reduced.bqm if reduced else bqm, **parameters), finish
        )


def _best_point(sampleset: Any, labels: Sequence[Hashable]) -> Floats | None:
    if not len(sampleset):
        return None
    row = sampleset.record.sample[sampleset.record.energy.argmin()]
    values = dict(zip(sampleset.variables, row.tolist(), strict=True))
    return np.array([values[label] > 0 for label in labels], float)


def _for_remainder(parameters: dict[str, Any], labels: Sequence[Hashable]) -> dict[str, Any]:
    parameters = dict(parameters)
    if parameters.get("initial_states") is not None:
        parameters["initial_states"] = _restricted(parameters["initial_states"], labels)
    if parameters.get("initial_state") is not None:
        state = dict(parameters["initial_state"])
        parameters["initial_state"] = {label: state[label] for label in labels if label in state}
    return parameters


def _restricted(states: Any, labels: Sequence[Hashable]) -> Any:
    rows, given = dimod.as_samples(states)
    position = {label: k for k, label in enumerate(given)}
    if not len(rows):
        return None
    if missing := [label for label in labels if label not in position]:
        raise ValueError(f"initial_states has no value for variable {missing[0]!r}")
    if isinstance(states, dimod.SampleSet):
        return dimod.keep_variables(states, labels)
    return rows[:, [position[label] for label in labels]], labels
