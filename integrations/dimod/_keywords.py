"""What `M2Composite` can tell from the keywords that are meant for its child."""

import inspect
import warnings
from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Any

import dimod

from ._samples import checked_reads

STEERING = frozenset(
    {
        *("num_reads", "seed", "time_limit", "timeout", "label", "verbose", "num_solutions", "presolve"),
        *("initial_state", "initial_states", "initial_states_generator", "reinitialize_state"),
        # annealing, tabu search and descent, in dwave-samplers and OpenJij
        *("num_sweeps", "num_sweeps_per_beta", "beta_range", "beta_min", "beta_max", "beta_schedule"),
        *("beta_schedule_type", "schedule", "randomize_order", "proposal_acceptance_criteria"),
        *("interrupt_function", "tenure", "num_restarts", "energy_threshold", "coefficient_z_first"),
        *("coefficient_z_restart", "lower_bound_z", "large_sparse_opt", "max_num_samples", "trotter"),
        *("updater", "sparse", "num_threads", "threads"),
        # our own samplers
        *("host", "rel_gap", "abs_gap", "log", "progress", "executor"),
        # quantum processors and their embeddings
        *("chain_strength", "chain_break_method", "chain_break_fraction", "return_embedding", "warnings"),
        *("annealing_time", "anneal_schedule", "fast_anneal", "answer_mode", "auto_scale", "max_answers"),
        *("programming_thermalization", "readout_thermalization", "reduce_intersample_correlation"),
        *("flux_drift_compensation", "num_spin_reversal_transforms"),
        # composites that keep the optima
        *("strict", "bias_range", "quadratic_range"),
    }
)
"""Keywords that say only how to search. Any other that the child knows may change the problem."""


def changing_keywords(child: Any, parameters: dict[str, Any]) -> list[str]:
    """Those that may change the problem. One that no sampler below knows gets dimod's warning."""
    known = known_to(child)
    for name in sorted(parameters.keys() - known):
        warnings.warn(
            f"Ignoring unknown kwarg: {name!r}", dimod.exceptions.SamplerUnknownArgWarning, stacklevel=3
        )
    return [name for name, value in parameters.items() if name in known - STEERING and value is not None]


def known_to(sampler: Any) -> set[str]:
    """`parameters` is often incomplete, so the signatures count too."""
    known = set(getattr(sampler, "parameters", None) or ())
    for method in ("sample", "sample_ising", "sample_qubo"):
        with suppress(AttributeError, TypeError, ValueError):
            own = inspect.signature(getattr(sampler, method)).parameters.values()
            known |= {each.name for each in own if each.kind is not each.VAR_KEYWORD}
    return known.union(*map(known_to, getattr(sampler, "children", None) or ()))


def rows_wanted(parameters: dict[str, Any]) -> int:
    """Without `num_reads`, Ocean's samplers give a row for each initial state."""
    if parameters.get("num_reads") is None and parameters.get("initial_states") is not None:
        return max(1, len(dimod.as_samples(parameters["initial_states"])[0]))
    return checked_reads(parameters.get("num_reads"))


def for_remainder(parameters: dict[str, Any], labels: Sequence[Hashable]) -> dict[str, Any]:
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
