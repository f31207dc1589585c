"""Proofs that no point is feasible."""

import numpy as np

from qpb_m2._core.program import Program
from qpb_m2._network import NoNetwork
from qpb_m2._network.certificate import Certificate, check_infeasibility
from qpb_m2._network.flow.proof import Proof

MAX_NAMED = 10
"""A reason names this many constraints, so that it stays readable."""


def plain_conflict(program: Program) -> Certificate | None:
    """Finds bounds that leave a column no value, or one constraint that nothing within the bounds meets."""
    rows = program.constraints.rows
    ray = np.zeros((len(program.constraints), 2))
    if (program.lower > program.upper).any():
        return Certificate(row_multipliers=ray)
    least, most = rows.signs().reach(program.lower, program.upper)
    lower, upper = program.constraints.levels
    impossible = (np.maximum(lower, least) > np.minimum(upper, most)) & program.countable_rows()
    if not impossible.any():
        return None
    row = int(impossible.argmax())
    ray[row, 0] = 1 if upper[row] < least[row] else -1
    return Certificate(row_multipliers=ray)


def infeasible(program: Program, certificate: Certificate) -> Proof:
    if not check_infeasibility(program, certificate):
        raise NoNetwork("The flow's proof of infeasibility did not pass its check.")
    conflict = tuple(
        program.constraints.labels[row] for row in np.flatnonzero(certificate.row_multipliers[:, 0]).tolist()
    )
    if not conflict:
        return Proof(certificate=certificate)
    names = ", ".join(map(repr, conflict[:MAX_NAMED]))
    if len(conflict) > MAX_NAMED:
        names += f" and {len(conflict) - MAX_NAMED:,} more"
    reason = (
        f"Constraints {names} cannot hold together."
        if len(conflict) > 1
        else f"Constraint {names} cannot hold."
    )
    return Proof(reason=reason, certificate=certificate, conflict=conflict)
