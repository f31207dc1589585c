"""`M2Composite`."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import dimod

from qpb_m2 import Presolved
from qpb_m2._internal import NEVER, Status, problem_of, solve_alone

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
        problem = problem_of(model)
        outcome, chain = solve_alone(problem, NEVER, self._presolve if presolve is None else presolve)
        if chain is None:
            return bqm_samples(bqm, problem, outcome, checked_reads(parameters.get("num_reads")))

        reduced = PresolvedBQM(bqm, Presolved(model, chain)) if chain.steps else None
        if reduced:
            if parameters.get("initial_states") is not None:
                parameters["initial_states"] = _restricted(
                    parameters["initial_states"], list(reduced.bqm.variables)
                )
            if parameters.get("initial_state") is not None:
                state = dict(parameters["initial_state"])
                parameters["initial_state"] = {
                    label: state[label] for label in reduced.bqm.variables if label in state
                }
        labels, vartype = list(bqm.variables), bqm.vartype

        def finish(sampleset: Any) -> Any:
            if reduced:
                sampleset = reduced.restore(sampleset)
            elif not len(sampleset) and len(sampleset.variables) != len(labels):
                sampleset = dimod.SampleSet.from_samples(([], labels), vartype, [], info=sampleset.info)
            status: Status = "feasible" if len(sampleset) else "unknown"
            info = info_of(problem, replace(outcome, status=status, method="host", x=None))
            return dimod.SampleSet(
                sampleset.record, sampleset.variables, sampleset.info | info, sampleset.vartype
            )

        return dimod.SampleSet.from_future(
            self.child.sample(reduced.bqm if reduced else bqm, **parameters), finish
        )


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
