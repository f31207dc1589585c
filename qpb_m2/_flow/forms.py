"""Tries each form in which a program may be a network."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from qpb_m2._base import Deadline
from qpb_m2._certificate import Certificate
from qpb_m2._flow.answer import answer, infeasible
from qpb_m2._flow.bits import merge_bits
from qpb_m2._flow.locality import (
    coupled_part,
    in_original_order,
    is_mostly_uncoupled,
    is_worth_renumbering,
    renumbered,
    with_uncoupled,
)
from qpb_m2._flow.proof import Proof
from qpb_m2._native import Floats, Mask
from qpb_m2._network import NoNetwork, find_network, find_network_over, is_binding
from qpb_m2._program import MAX_EXPANSION, NO_SQUARES, Couplings, OneHots, Program, boxed, is_open

MAX_REACH = 2.0**51
"""The columns' bounds may add up to this much, so that every row's value is exact in float64."""
OPEN_REACH = 2.0**30
"""How far the flow follows a column that has no bound."""
BOX_SHARE = 8
"""The bounds that the flow makes up use this part of the reach, and leave the rest to the user's own."""


def prove(program: Program, deadline: Deadline) -> Proof:
    """A proved optimum or infeasibility. Otherwise a reason, and perhaps a point."""
    if is_mostly_uncoupled(program):
        coupled, columns = coupled_part(program)
        return with_uncoupled(prove(coupled, deadline), program, columns)
    if is_worth_renumbering(program):
        deadline.check(program.size)
        local, position = renumbered(program)
        return in_original_order(_prove(local, deadline), position)
    return _prove(program, deadline)


def prove_as_typed(program: Program, deadline: Deadline) -> Proof:
    """Only for the squares as they are, which is quick to refuse."""
    try:
        _require_countable(program)
        if not program.squares.rows.units()[1].all() or (program.squares.weight < 0).any():
            raise NoNetwork("A square has coefficients of different magnitudes.")
        return answer(program, find_network(_within_reach(program), deadline), deadline)
    except NoNetwork as refusal:
        return Proof(reason=str(refusal))


def _prove(program: Program, deadline: Deadline) -> Proof:
    reasons = []
    try:
        if not program.is_qubo:
            if plain := _plainly_infeasible(program):
                return plain
            _require_countable(program)
        for attempt in _attempts(program, deadline):
            try:
                return attempt()
            except NoNetwork as refusal:
                reasons.append(str(refusal))
    except NoNetwork as refusal:
        reasons.append(str(refusal))
    return _infeasible_whatever_the_objective(program, deadline) or Proof(reason=reasons[0])


def _attempts(program: Program, deadline: Deadline) -> Iterator[Callable[[], Proof]]:
    """The cheapest first. Later ones are prepared only if they are reached."""
    expanded = np.empty(0, bool)
    if squares := program.squares:
        is_uniform = squares.rows.units()[1]
        expanded = ~is_uniform | (squares.weight < 0)
    if program.squares and program.expansion_size(expanded) > MAX_EXPANSION:
        raise NoNetwork(
            f"The squares are not a network as typed, and would make over {MAX_EXPANSION:,} products."
        )
    bounded = _within_reach(program)
    form = bounded.expanded(expanded)
    yield lambda: answer(program, find_network(form, deadline), deadline, partial(_note, expanded=expanded))

    if form.squares and program.expansion_size() <= MAX_EXPANSION:
        expanded, form = np.ones_like(expanded), bounded.expanded()
        yield lambda: answer(
            program, find_network(form, deadline), deadline, partial(_note, expanded=expanded)
        )

    if form.constraints and len(form.couplings.values) and len((groups := OneHots.find(form)).rows):
        note = partial(_note, expanded=expanded, groups=groups)
        yield lambda: answer(program, find_network_over(groups, form, deadline), deadline, note)

    deadline.check(form.size)
    if merged := merge_bits(form, deadline):

        def restore(x: Floats, certificate: Certificate) -> tuple[Floats, Certificate]:
            return _note(merged.restore(x), merged.restore_certificate(certificate), expanded)

        yield lambda: answer(
            program, find_network(merged.program, deadline, has_bits=True), deadline, restore
        )


def _note(
    x: Floats, certificate: Certificate, expanded: Mask, groups: OneHots | None = None
) -> tuple[Floats, Certificate]:
    """Records in the certificate which form of the program it is about."""
    if expanded.any():
        certificate = replace(certificate, expanded=np.flatnonzero(expanded).astype(np.int32))
    return x, replace(certificate, one_hot=groups.rows.astype(np.int32)) if groups else certificate


def _require_countable(program: Program) -> None:
    if program.continuous.any():
        raise NoNetwork("The model has continuous variables.")
    if (awkward := is_binding(program) & ~program.countable_rows()).any():
        row = int(awkward.argmax())
        fault = (
            "has coefficients of different magnitudes"
            if program.constraints.is_linear[row]
            else "is quadratic"
        )
        raise NoNetwork(f"Constraint {program.constraints.labels[row]!r} {fault}.")


def _within_reach(program: Program) -> Program:
    """Closes infinite bounds for the flow. Its answer is still checked against the bounds as they are."""
    if program.is_qubo:
        return program
    if is_open(program):
        program = boxed(program, np.floor(min(OPEN_REACH, MAX_REACH / BOX_SHARE / program.size)))
    if not np.abs(program.lower).sum() + np.abs(program.upper).sum() < MAX_REACH:
        raise NoNetwork("The bounds of the integer variables are too wide.")
    return program


def _plainly_infeasible(program: Program) -> Proof | None:
    """Finds bounds that leave a column no value, or one constraint that nothing within the bounds meets."""
    rows = program.constraints.rows
    ray = np.zeros((len(program.constraints), 2))
    if (program.lower > program.upper).any():
        return Proof(certificate=Certificate(row_multipliers=ray))
    least, most = rows.signs().reach(program.lower, program.upper)
    lower, upper = program.constraints.levels
    impossible = (np.maximum(lower, least) > np.minimum(upper, most)) & program.countable_rows()
    if not impossible.any():
        return None
    row = int(impossible.argmax())
    ray[row, 0] = 1 if upper[row] < least[row] else -1
    return infeasible(program, Certificate(row_multipliers=ray))


def _infeasible_whatever_the_objective(program: Program, deadline: Deadline) -> Proof | None:
    if not program.constraints or program.has_linear_objective:
        return None
    zeros = np.zeros(program.size)
    bare = replace(
        program, linear=zeros, diagonal=zeros, couplings=Couplings.none(program.size), squares=NO_SQUARES
    )
    proof = prove(bare, deadline)
    return proof if proof.is_infeasible else None
