"""A model as the plain data of its pickle. It names no private class, so that those can change."""

from typing import Any

import numpy as np

from qpb_m2._core import ModelError
from qpb_m2._core.program import Constraints, Couplings, Products, Program, Rows, Squares
from qpb_m2._problem import Choices, Counts, Extension, Numbers, Problem, SpinForm

VERSION, WITH_COUNTS = 1, 2
"""Version 2 adds the field "counts". A model without any is still written as version 1."""

_VECTORS = ("linear", "diagonal", "lower", "upper", "continuous")


def require_version(state: dict[str, Any], noun: str) -> None:
    if state.get("version") != (WITH_COUNTS if "counts" in state else VERSION):
        raise ModelError(
            f"this {noun} was pickled in format {state.get('version')}; upgrade qpb_m2 to open it"
        )


def to_state(problem: Problem) -> dict[str, Any]:
    program, domains = problem.program, problem.domains
    couplings, squares, constraints = program.couplings, program.squares, program.constraints
    counts = domains.counts if isinstance(domains, Choices) else None
    return {
        **(
            {"version": WITH_COUNTS, "counts": (*counts.members, *counts[1:])}
            if counts
            else {"version": VERSION}
        ),
        "sign": problem.sign,
        "labels": domains.labels if isinstance(domains.labels, range) else tuple(domains.labels),
        "values": (domains.domains, domains.removed) if isinstance(domains, Choices) else None,
        "spin": getattr(domains, "spin", None),
        "as_spins": problem.spins and tuple(problem.spins),
        "extra_columns": problem.extension and problem.extension.to_tuples(),
        "offset": program.offset,
        **{name: getattr(program, name) for name in _VECTORS},
        "couplings": (couplings.starts, couplings.columns, couplings.values),
        "precision": couplings.precision,
        "squares": (*squares.rows, squares.shift, squares.weight),
        "constraints": (*constraints.rows, constraints.lower, constraints.upper, *constraints.products),
        "constraint_labels": tuple(constraints.labels),
    }


def from_state(state: dict[str, Any]) -> Problem:
    """Arrays that came over a network may not be aligned, so they are copied."""
    require_version(state, "model")
    labels, linear = state["labels"], state["linear"]
    squares, constraints = ([np.array(part) for part in state[name]] for name in ("squares", "constraints"))
    starts, columns, values = state["couplings"]
    program = Program(
        offset=state["offset"],
        **{name: np.array(state[name]) for name in _VECTORS},
        couplings=Couplings.read(
            len(linear), "rows", starts, columns, np.require(values, None, "A"), state["precision"]
        )[0],
        squares=Squares(Rows(*squares[:3]), *squares[3:]),
        constraints=Constraints(
            Rows(*constraints[:3]),
            constraints[3],
            constraints[4],
            state["constraint_labels"],
            Products(*constraints[5:]),
        ),
    )
    return Problem(
        Choices(labels, state["values"][0], state["values"][1], _counts_in(state))
        if state["values"]
        else Numbers(labels, state["spin"]),
        program,
        state["sign"],
        state["as_spins"] and SpinForm(*state["as_spins"]),
        state["extra_columns"] and Extension.from_tuples(state["extra_columns"]),
    )


def _counts_in(state: dict[str, Any]) -> Counts | None:
    parts = [np.array(part) for part in state.get("counts", ())]
    return Counts(Rows(*parts[:3]), *parts[3:]) if parts else None
