"""`M2Sampler`."""

from typing import Any

import dimod

from qpb_m2 import Host, ModelError
from qpb_m2._internal import Deadline, Outcome, Plan, attempts_of, checked_seed, follow, problem_of

from ._convert import from_dimod
from ._samples import best_state, bqm_samples, checked_reads, info_of, labelled_rows


class M2Sampler(dimod.Sampler):
    """An exact sampler: by flow where the model is a network, and otherwise through presolve and a host.

    Every method takes `num_reads`, which repeats the one best sample, `time_limit` in seconds,
    `presolve`, `initial_states`, whose best is the search's start, and that search's `seed`.

    The sample set has no rows if the model is infeasible, or if `host` is None and was needed.
    `sampleset.info["qpb_m2"]` holds the `status`, `method`, `bound` and `reason`.

    >>> sampleset = M2Sampler().sample_qubo({("a", "a"): -1, ("b", "b"): -2, ("a", "b"): 3})
    >>> float(sampleset.first.energy), sampleset.info["qpb_m2"]["status"]
    (-2.0, 'optimal')
    """

    __module__ = "qpb_m2.integrations.dimod"

    def __init__(self, host: Host | str | None = "highs") -> None:
        self._host = attempts_of(host)

    @property
    def parameters(self) -> dict[str, list[str]]:
        return {"num_reads": [], "time_limit": [], "presolve": [], "initial_states": [], "seed": []}

    @property
    def properties(self) -> dict[str, Any]:
        return {}

    def sample(self, bqm: Any, **parameters: Any) -> Any:
        return bqm_samples(bqm, *self._solve(bqm, dimod.BinaryQuadraticModel, parameters))

    def sample_dqm(self, dqm: Any, **parameters: Any) -> Any:
        outcome, reads = self._solve(dqm, dimod.DiscreteQuadraticModel, parameters)
        rows, labels = labelled_rows(outcome, reads)
        energies = [outcome.value] * len(rows)
        if len(rows) and outcome.problem.program.roundoff:
            energies = [dqm.energies((rows[:1], labels))[0]] * len(rows)
        return dimod.SampleSet.from_samples(
            (rows, labels), dimod.INTEGER, energies, info=info_of(outcome), sort_labels=False
        )

    def sample_cqm(self, cqm: Any, **parameters: Any) -> Any:
        """Soft constraints may be violated, and their penalties are part of the energy."""
        outcome, reads = self._solve(cqm, dimod.ConstrainedQuadraticModel, parameters)
        sampleset = dimod.SampleSet.from_samples_cqm(labelled_rows(outcome, reads), cqm, sort_labels=False)
        sampleset.info.update(info_of(outcome), constraint_labels=list(cqm.constraints))
        return sampleset

    def _solve(self, given: Any, kind: type, parameters: dict[str, Any]) -> tuple[Outcome, int]:
        parameters = self.remove_unknown_kwargs(**parameters)
        reads, deadline = checked_reads(parameters.get("num_reads")), Deadline(parameters.get("time_limit"))
        if not isinstance(given, kind):
            raise ModelError(
                f"expected a {kind.__name__}, not {type(given).__name__}; see sample_dqm and sample_cqm"
            )
        problem, seed = problem_of(from_dimod(given)), parameters.get("seed")
        start = best_state(given, problem, parameters.get("initial_states"))
        plan = Plan(
            self._host,
            deadline,
            parameters.get("presolve", True),
            start,
            seed=0 if seed is None else checked_seed(seed),
        )
        return Outcome.of(follow(problem, plan)), reads
