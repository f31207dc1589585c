"""`M2Sampler`."""

from typing import Any

import dimod

from qpb_m2 import Host, ModelError
from qpb_m2._internal import (
    Outcome,
    best_outcomes,
    checked_count,
    limited_threads,
    plan_of,
    problem_of,
)

from ._convert import from_dimod
from ._samples import (
    best_state,
    bqm_samples,
    checked_reads,
    info_of,
    labelled_rows,
    sorted_samples,
    with_reads,
)

PARAMETERS = ("num_reads", "num_solutions", "time_limit", "presolve", "initial_states", "seed", "threads")


class M2Sampler(dimod.Sampler):
    """An exact sampler: by flow where the model is a network, and otherwise through presolve and a host.

    Every method takes `num_solutions`, for the best distinct samples; `num_reads`, which repeats the best;
    `time_limit` in seconds; `threads`; `presolve`; `initial_states`, whose best is the search's start; and
    its `seed`.

    The sample set has no rows if the model is infeasible, or if `host` is None and was needed.
    `sampleset.info["qpb_m2"]` holds the `status`, `method`, `bound` and `reason`.

    >>> sampleset = M2Sampler().sample_qubo({("a", "a"): -1, ("b", "b"): -2, ("a", "b"): 3})
    >>> float(sampleset.first.energy), sampleset.info["qpb_m2"]["status"]
    (-2.0, 'optimal')
    """

    __module__ = "qpb_m2.integrations.dimod"

    def __init__(self, host: Host | str | None = "auto") -> None:
        self._host = plan_of(host, None).host

    @property
    def parameters(self) -> dict[str, list[str]]:
        return {name: [] for name in PARAMETERS}

    @property
    def properties(self) -> dict[str, Any]:
        return {}

    def sample(self, bqm: Any, **parameters: Any) -> Any:
        return bqm_samples(bqm, *self._solve(bqm, dimod.BinaryQuadraticModel, parameters))

    def sample_dqm(self, dqm: Any, **parameters: Any) -> Any:
        outcomes, reads = self._solve(dqm, dimod.DiscreteQuadraticModel, parameters)
        rows, labels = labelled_rows(outcomes)
        is_rounded = len(rows) and outcomes[0].problem.program.roundoff
        energies = (
            dqm.energies((rows, labels)) if is_rounded else [each.value for each in outcomes[: len(rows)]]
        )
        rows, energies = with_reads(rows, reads), with_reads(energies, reads)
        return sorted_samples(rows, labels, dimod.INTEGER, energy=energies, info=info_of(*outcomes))

    def sample_cqm(self, cqm: Any, **parameters: Any) -> Any:
        """Soft constraints may be violated, and their penalties are part of the energy."""
        outcomes, reads = self._solve(cqm, dimod.ConstrainedQuadraticModel, parameters)
        rows, labels = labelled_rows(outcomes)
        sampleset = dimod.SampleSet.from_samples_cqm((with_reads(rows, reads), labels), cqm)
        sampleset.info.update(info_of(*outcomes), constraint_labels=list(cqm.constraints))
        return sampleset

    def _solve(self, given: Any, kind: type, parameters: dict[str, Any]) -> tuple[list[Outcome], int]:
        given_keywords = self.remove_unknown_kwargs(**parameters)
        settings = {name: value for name, value in given_keywords.items() if value is not None}
        reads = checked_reads(settings.get("num_reads"))
        wanted = checked_count("num_solutions", settings.get("num_solutions", 1))
        plan = plan_of(
            self._host,
            settings.get("time_limit"),
            seed=settings.get("seed", 0),
            threads=settings.get("threads"),
            presolve=given_keywords.get("presolve", True),
        )
        if not isinstance(given, kind):
            raise ModelError(
                f"expected a {kind.__name__}, not {type(given).__name__}; see sample_dqm and sample_cqm"
            )
        with limited_threads(settings.get("threads")):
            problem = problem_of(from_dimod(given))
            start = best_state(given, problem, settings.get("initial_states"))
            return best_outcomes(problem, plan._replace(start=start), wanted), reads
