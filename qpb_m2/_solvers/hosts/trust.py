"""How far a host's word can be taken, above all if it works on the model in the user's units."""

import math
import re
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from qpb_m2._core import Floats
from qpb_m2._core.program import MAX_BLUR, ROUNDOFF, Program, largest_blur
from qpb_m2._problem import Problem
from qpb_m2._reformulate.milp import DUAL, MAX_COEFFICIENT, PRUNING, ROUNDINGS, Milp, overlooked
from qpb_m2._solvers.hosts.task import ENDLESS, Answer, Report, Stop

RELATIVE = 1e-9
"""Solvers of quadratic models treat numbers as equal that differ by this share."""

MIN_GRAIN = 1e-3
"""A row's numbers must be at least this, a thousand tolerances, for an unscaled solver to tell them apart."""

MAX_HIDDEN = 1e-4
"""If tolerances hide more than this share of the objective, not even a gap that was asked for is believed."""

NEARLY = 1e-8
"""Of the largest cost: ten times the share by which a cost has been seen to be rounded to a multiple."""

MAX_PARTS, SAMPLE, MAX_MOVED = 64, 256, 2.0**10
"""A unit is looked for among so many fractions of two costs, on so many costs. A column counts for no more
than the last, or one without a bound would end every proof over a last digit."""

CHANGING_OPTION = r"infinite_\w+|small_matrix_value|user_\w+_scale"
"""With one of these, a solver leaves out terms, or reports in other units."""

CUTOFF_OPTION = r"cuto(ff)?|.*(upper|lower)cutoff|objective_bound"
"""A solver leaves out the points beyond it, so only a bound that stays short of it is about all points."""

PRUNING_OPTION = (
    r"(dual_feasibility|mip_feasibility|kkt)_tolerance|optimalitytol|.*/dualfeastol|dualt(olerance)?"
)
"""Tolerances that bounds rest on. A looser one hides that much more for each unit of a column."""

FIRST_ORDER_METHODS = ("solver", "pdlp"), ("solver", "hipdlp")
"""They solve an LP only to about four digits."""


class Tolerances(NamedTuple):
    """Where a solver differs from the usual ones."""

    are_absolute: bool = False  # or it lets a row be missed by a share of its size
    pruning: float = 0.0  # it takes points for equally good whose values differ by this share
    dual_share: float = 0.0  # its tolerance on reduced costs, as a share of the largest cost
    widest_row: float = math.inf  # beyond this range of coefficients it can take a feasible LP for infeasible

    def resolve(self, milp: Milp) -> bool:
        """Whether its bound, and its word that there is no point, can be believed."""
        if self.widest_row == math.inf:
            return True
        rows = abs(milp.matrix)
        rows.eliminate_zeros()
        starts = rows.indptr[:-1][np.diff(rows.indptr) > 0]
        largest, least = (extreme.reduceat(rows.data, starts) for extreme in (np.maximum, np.minimum))
        return bool((largest <= self.widest_row * least).all())

    def hidden(self, cost: Floats, bound: float, x: Floats | None) -> float:
        """What its relative tolerances can hide, beyond the absolute ones that every host is allowed."""
        moved = len(cost) if x is None else np.maximum(np.abs(x), 1).sum()
        return float(self.pruning * (1 + abs(bound)) + self.dual_share * np.abs(cost).max(initial=0) * moved)


TOLERANCES = {
    "highs": Tolerances(are_absolute=True),
    "^cpsat$": Tolerances(are_absolute=True),
    "glpk": Tolerances(pruning=1e-7, dual_share=1e-9, widest_row=2.0**14),
}


def rounded_to_a_unit(cost: Floats, widths: Floats) -> float:
    """What a solver with relative tolerances may lose where most costs are nearly multiples of one unit.

    SCIP and Gurobi then take them for such, and prune all that cannot gain a whole unit. That is the usual
    shape of small costs under a huge penalty.
    """
    sizes, widths = np.abs(cost[cost != 0]), np.minimum(widths[cost != 0], MAX_MOVED)
    if not len(sizes):
        return 0.0
    near, sample = NEARLY * sizes.max(), sizes[:: 1 + len(sizes) // SAMPLE]
    least = sizes[sizes > MAX_PARTS**2 * near].min()
    for unit in np.outer(1 / np.arange(1, MAX_PARTS + 1), [sizes.max(), least]).ravel().tolist():
        if 2 * np.count_nonzero(np.abs(sample - np.rint(sample / unit) * unit) <= near) >= len(sample):
            miss = np.abs(sizes - np.rint(sizes / unit) * unit)
            return float(2 * miss[miss <= near] @ widths[miss <= near])
    return 0.0


def under_options(report: Report, options: Mapping[str, Any], sign: float = 1.0) -> Report:
    """As much of a report as stands under the user's options. The solver's objective has the `sign`."""
    for name, value in options.items():
        is_about_a_part = re.fullmatch(CHANGING_OPTION, name.lower()) or (name, value) in FIRST_ORDER_METHODS
        if re.fullmatch(CUTOFF_OPTION, name.lower()):
            is_about_a_part = not -math.inf < report.bound < sign * float(value)
        if is_about_a_part:
            detail = f"with the option {name!r}, the host's claims are not about the whole model"
            return Report(
                report.x, -math.inf, report.stop or Stop.OTHER, detail, is_interim=report.is_interim
            )
        if re.fullmatch(PRUNING_OPTION, name.lower()) and float(value) > DUAL:
            moved = math.inf if report.x is None else np.maximum(np.abs(report.x), 1).sum()
            report = report._replace(bound=report.bound - float(value) * (1 + moved))
    return report


def without_claims(report: Report) -> Answer:
    """For a model whose coefficients are too far apart for a solver to see them all."""
    if report.stop in (None, Stop.GAP_ACCEPTED, *ENDLESS):
        detail = "the coefficients are beyond what the host's tolerances can resolve"
        return Answer(stop=Stop.TOLERANCES, detail=detail)
    return Answer(stop=report.stop, detail=report.detail)


def rounding_at(program: Program, x: Floats) -> float:
    """What float64 arithmetic on the objective can hide at a point."""
    return ROUNDINGS * ROUNDOFF * terms_at(program, x)


def terms_at(program: Program, x: Floats) -> float:
    largest = max(np.abs(program.linear).max(initial=0), program.couplings.extent.largest)
    return float(max(program.magnitudes().energy(np.abs(x)), largest))


def _has_plain_rows(program: Program) -> bool:
    """Whether a solver can be trusted with the constraints as they are."""
    constraints = program.constraints
    on_lattice = constraints.on_lattice(program.continuous)
    grain = np.where(on_lattice, constraints.lattice.unit, constraints.grain(program.continuous))
    largest = constraints.terms.rows.reduce(np.maximum, np.abs(constraints.terms.rows.values), 0.0)
    return bool(((grain >= MIN_GRAIN) & (largest <= MAX_COEFFICIENT * grain)).all())


def suits_unscaled_host(problem: Problem) -> bool:
    """False where such a host could prove nothing, and tends to stall or fail."""
    program, step = problem.program, problem.spacing.step
    finest = step or largest_blur(program) / MAX_BLUR
    return _has_plain_rows(program) and RELATIVE * program.mass().max(initial=0) < finest


def unscaled_answer(program: Program, report: Report) -> Answer:
    """From a solver's report on the program's own columns."""
    claimed, is_done = report.bound, report.stop in (None, Stop.GAP_ACCEPTED)
    if not _has_plain_rows(program):
        return Answer(report.x, stop=Stop.TOLERANCES if is_done else report.stop, detail=report.detail)
    if claimed == -math.inf:
        return Answer(report.x, None, report.stop, report.detail, report.is_infeasible)
    point = np.ones(program.size) if report.x is None else report.x
    hidden = hidden_in_products(program, 1.0, claimed, point)
    stop = Stop.TOLERANCES if is_done and hidden > MAX_HIDDEN * terms_at(program, point) > 0 else report.stop
    bound = Fraction(claimed) - Fraction(hidden) if hidden < math.inf else None
    return Answer(report.x, bound, stop, report.detail, report.is_infeasible)


def hidden_in_products(program: Program, scale: float, claimed: float, x: Floats) -> float:
    """How much lower than its claim the optimum may be, for a solver that got `scale` times the objective."""
    couplings, reach = program.couplings, program.reach
    moved = np.maximum(np.abs(x), 1).sum() + len(couplings.values) + len(program.squares)
    absolute = PRUNING + DUAL * moved + overlooked(scale * program.linear, program.upper - program.lower)
    absolute += overlooked(scale * program.diagonal, reach**2)
    absolute += overlooked(scale * couplings.values, reach[couplings.rows()] * reach[couplings.columns])
    return float(absolute / scale + RELATIVE * (terms_at(program, x) + abs(claimed)))
