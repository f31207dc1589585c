"""Tries each form in which a program may be a network."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np

from qpb_m2._core import Deadline, Mask
from qpb_m2._core.program import MAX_EXPANSION, NO_SQUARES, Couplings, OneHots, Program, boxed, is_open
from qpb_m2._network import Cuts, NoNetwork, assemble, cuts_over, find_network
from qpb_m2._network.certificate import Certificate
from qpb_m2._network.flow.anchored_rows import AnchoredRows
from qpb_m2._network.flow.answer import Form, answer
from qpb_m2._network.flow.bits import certificate_on_bits, merge_bits
from qpb_m2._network.flow.conflicts import infeasible, plain_conflict
from qpb_m2._network.flow.locality import (
    coupled_part,
    in_original_order,
    is_mostly_uncoupled,
    is_worth_renumbering,
    renumbered,
    with_uncoupled,
)
from qpb_m2._network.flow.proof import Proof

MAX_REACH = 2.0**51
"""The columns' bounds may add up to this much, so that every row's value is exact in float64."""
OPEN_REACH = 2.0**30
"""How far the flow follows a column that has no bound."""
BOX_SHARE = 8
"""The bounds that the flow makes up use this part of the reach, and leave the rest to the user's own."""

CONTINUOUS = "The model has continuous variables."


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
        return answer(program, Form(find_network(_within_reach(program), deadline)), deadline)
    except NoNetwork as refusal:
        return Proof(reason=str(refusal))


def _prove(program: Program, deadline: Deadline) -> Proof:
    if not program.is_qubo and (ray := plain_conflict(program)):
        return infeasible(program, ray)
    reasons = []
    try:
        for find_form in forms_of(program, deadline):
            try:
                return answer(program, find_form(), deadline)
            except NoNetwork as refusal:
                reasons.append(str(refusal))
    except NoNetwork as refusal:
        reasons.append(str(refusal))
    return _infeasible_whatever_the_objective(program, deadline) or Proof(reason=reasons[0])


def forms_of(program: Program, deadline: Deadline) -> Iterator[Callable[[], Form]]:
    """The cheapest first. Later ones are prepared only if they are reached. All may raise NoNetwork."""
    if not program.is_qubo:
        _require_countable(program)
    expanded = np.empty(0, bool)
    if squares := program.squares:
        is_uniform = squares.rows.units()[1]
        expanded = ~is_uniform | (squares.weight < 0)
    if program.squares and program.expansion_size(expanded) > MAX_EXPANSION:
        raise NoNetwork(
            f"The squares are not a network as typed, and would make over {MAX_EXPANSION:,} products."
        )
    bounded = _within_reach(program)
    plain = bounded.expanded(expanded)
    yield lambda: Form(find_network(plain, deadline), partial(_note, expanded=expanded))

    if plain.squares and program.expansion_size() <= MAX_EXPANSION:
        expanded, plain = np.ones_like(expanded), bounded.expanded()
        yield lambda: Form(find_network(plain, deadline), partial(_note, expanded=expanded))

    if plain.constraints and len((groups := OneHots.find(plain)).rows):
        yield from _forms_over(groups, plain, partial(_note, expanded=expanded, groups=groups), deadline)

    deadline.check(plain.size)
    if merged := merge_bits(plain, deadline):

        def postsolve(certificate: Certificate) -> Certificate:
            return _note(certificate_on_bits(merged, certificate), expanded)

        yield lambda: Form(find_network(merged.program, deadline, has_bits=True), postsolve, merged.postsolve)


def _forms_over(
    groups: OneHots, program: Program, note: Callable[[Certificate], Certificate], deadline: Deadline
) -> Iterator[Callable[[], Form]]:
    """With each group as one finite-domain variable: first in the objective, then in the constraints too."""
    cuts = cache(partial(cuts_over, groups, program, deadline))

    def on_domains() -> tuple[Program, Cuts]:
        if (found := cuts()) is None:
            raise NoNetwork("The cost tables are not a positive sum of squares of a laminar family.")
        return found

    if len(program.couplings.values):
        yield lambda: Form(assemble(*on_domains(), deadline), note)

    def with_anchored_rows() -> Form:
        anchored, found = on_domains()
        rows = AnchoredRows.of(groups, anchored)
        network = assemble(rows.program, found, deadline)
        return Form(network, lambda given: note(rows.postsolve(given)), conflict=plain_conflict(rows.program))

    if len(groups.rows) < len(program.constraints):
        yield with_anchored_rows


def _note(certificate: Certificate, expanded: Mask, groups: OneHots | None = None) -> Certificate:
    """Records in the certificate which form of the program it is about."""
    if expanded.any():
        certificate = replace(certificate, expanded=np.flatnonzero(expanded).astype(np.int32))
    return replace(certificate, one_hot=groups.rows.astype(np.int32)) if groups else certificate


def _require_countable(program: Program) -> None:
    if program.continuous.any():
        raise NoNetwork(CONTINUOUS)
    if (awkward := program.is_binding & ~program.countable_rows()).any():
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


def _infeasible_whatever_the_objective(program: Program, deadline: Deadline) -> Proof | None:
    if not program.constraints or program.has_linear_objective:
        return None
    zeros = np.zeros(program.size)
    bare = replace(
        program, linear=zeros, diagonal=zeros, couplings=Couplings.none(program.size), squares=NO_SQUARES
    )
    proof = prove(bare, deadline)
    return proof if proof.is_infeasible else None
