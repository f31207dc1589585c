"""Bounds a split program by flows. With a line in place of each extra, only the linear terms differ."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qpb_m2._core import Deadline, Floats, Indices
from qpb_m2._core.program import ROUNDOFF, Box, Constraints, Couplings, Rows
from qpb_m2._network import Ending, FlowState, NoNetwork, Residual, optimum
from qpb_m2._network.flow import Form, Repricer, Solver, form_on_columns, plain_conflict
from qpb_m2._solvers.near.extras import Extras
from qpb_m2._solvers.near.split import Split

ROUNDINGS = 4
"""Each term of a bound is rounded as a product, in its sum, and when the parts are put together."""

PATIENCE = 3
"""A multiplier's step doubles again once it has gone the same way so often."""

STALL, LEAST_PROGRESS = 10, 0.01
"""An ascent ends when so many flows add less than this share of the gap, and its square of the gain."""


class Trial(NamedTuple):
    """One flow. Its bound has not been checked."""

    multipliers: Floats
    x: Floats
    bound: float
    excess: Floats  # by extra: its level less that at which its line touches; the bound's slope
    slack: Floats  # by extra: its cost less its line
    state: FlowState


class Bound(NamedTuple):
    """From a checked flow. It is infinite if the network has no point."""

    value: float
    x: Floats | None = None
    residual: Residual | None = None


class LagrangianRelaxation:
    """Keeps the best point that any of its flows has found. Raises NoNetwork if a flow fails its check."""

    def __init__(self, split: Split, deadline: Deadline) -> None:
        program, self.extras, self._deadline = split.program, Extras.of(split), deadline
        self.program, self._forms = program, self.extras.forms.matrix(program.size)
        rows, lower, upper = program.constraints.in_levels(program.box)
        kept = split.network_constraints
        self._network = replace(
            program,
            linear=program.linear + self.extras.linear,
            couplings=Couplings.none(program.size),
            squares=program.squares.take(split.network_squares, program.size),
            constraints=Constraints(
                Rows.of(rows.matrix(program.size)[kept]), lower[kept], upper[kept], range(kept.sum())
            ),
        )
        if (
            form := form_on_columns(self._network, deadline)
        ) is None or form.network.program is not self._network:
            raise NoNetwork("The rows that were chosen are no network.")
        self._solver = Solver(Form(form.network, conflict=plain_conflict(self._network)))
        self._repricer = Repricer(form.network, self._network.linear)
        self.x: Floats | None = None
        self.energy = math.inf
        self.flows = 0

    @property
    def touched(self) -> Indices:
        """The columns of the extras."""
        return np.unique(self.extras.forms.columns)

    def add_solution(self, x: Floats, estimate: float = -math.inf) -> None:
        is_hopeful = estimate < self.energy and self.program.is_feasible(x)
        if is_hopeful and (energy := self.program.energy(x)) < self.energy:
            self.x, self.energy = x, energy

    def first_steps(self) -> Floats:
        """Half of a hinge's slope. For a constraint or a square, what would about double a typical cost."""
        extras = self.extras
        costs = np.abs(self._network.linear[self.touched])
        typical = float(np.median(costs[costs > 0])) if costs.any() else 1.0
        guess = typical / extras.forms.reduce(np.maximum, np.abs(extras.forms.values), 1.0)
        return np.ldexp(
            0.5, np.frexp(np.where((extras.most < np.inf) & (extras.most > 0), extras.most, guess))[1] - 1
        )

    def trial(self, multipliers: Floats, box: Box, start: FlowState | None) -> Trial | None:
        """None if the network has no point in the box."""
        self._deadline.check()
        self.flows += 1
        priced = self._network.with_linear(self._network.linear + multipliers @ self._forms)
        flow = optimum(
            self._solver.form.network, self._deadline, self._repricer.base(priced.linear), start, box
        )
        if flow.ending is Ending.CUT_SHORT:
            raise TimeoutError
        if flow.ending is Ending.INFEASIBLE or self._solver.form.conflict:
            return None
        x, extras = flow.points[0], self.extras
        level = self._forms @ x
        touch = extras.touching(multipliers, level)
        intercept = extras.cost(touch) - multipliers * touch
        bound = priced.energy(x) + intercept.sum()
        slack = extras.cost(level) - intercept - multipliers * level
        self.add_solution(x, bound + slack.sum())
        return Trial(multipliers, x, float(bound), level - touch, slack, flow.state)

    def ascend(self, first: Trial, steps: Floats, box: Box, flows: int, enough: float) -> list[Trial]:
        """Moves each multiplier by a step of its own, which halves whenever it has gone too far.

        It ends once the bound is within `enough` of the best point. The steps are changed in place.
        """
        trials, bounds, extras = [first], [first.bound], self.extras
        way, run, has_turned = np.zeros(len(steps)), np.zeros(len(steps)), extras.most < np.inf
        while len(trials) < flows and bounds[-1] < self.energy - enough and not self._has_stalled(bounds):
            latest = trials[-1]
            wanted = np.sign(latest.excess)
            turns, goes_on = wanted * way < 0, wanted * way > 0
            has_turned, run = has_turned | turns, np.where(turns, 0, run + goes_on)
            steps *= np.select([turns, goes_on & (~has_turned | (run >= PATIENCE))], [0.5, 2.0], 1.0)
            way = np.where(wanted != 0, wanted, way)
            moved = np.clip(latest.multipliers + wanted * steps, extras.least, extras.most)
            if (moved == latest.multipliers).all() or not (trial := self.trial(moved, box, latest.state)):
                break
            trials.append(trial)
            bounds.append(max(bounds[-1], trial.bound))
        return trials

    def _has_stalled(self, bounds: list[float]) -> bool:
        if len(bounds) <= STALL or bounds[-1] == bounds[0]:
            return False
        scale = min(self.energy - bounds[-1], LEAST_PROGRESS * (bounds[-1] - bounds[0]))
        return bounds[-1] - bounds[-1 - STALL] <= LEAST_PROGRESS * scale

    def checked(
        self, multipliers: Floats, box: Box, start: FlowState | None, *, wants_residual: bool = False
    ) -> Bound:
        network, extras = self._solver.form.network, self.extras
        priced = self._network.with_linear(self._network.linear + multipliers @ self._forms)
        base = self._repricer.base(priced.linear)
        proof = self._solver.answer(priced, self._deadline, base, start, box, wants_steps=wants_residual)
        if proof.is_infeasible:
            return Bound(math.inf)
        if proof.x is None or (flow := self._solver.flow) is None:
            raise TimeoutError
        if not proof.is_optimal:
            raise NoNetwork(proof.reason)
        touch = extras.touching(multipliers, self._forms @ proof.x)
        terms = np.r_[proof.energy, -proof.gap, extras.cost(touch), -multipliers * touch]
        pulls = np.abs(multipliers) @ abs(self._forms) + np.abs(extras.linear)
        sizes = np.where(pulls > 0, len(multipliers) * pulls + np.abs(priced.linear), 0) @ np.maximum(
            -box.lower, box.upper
        )
        value = math.fsum(terms) - ROUNDINGS * ROUNDOFF * float(np.abs(terms).sum() + sizes)
        return Bound(value, proof.x, Residual.of(network.tree, flow.steps) if wants_residual else None)
