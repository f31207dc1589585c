"""What the pipeline asks of any host, and what it gets back."""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass
from enum import Enum
from fractions import Fraction
from typing import NamedTuple

from qpb_m2._core import Deadline, Floats
from qpb_m2._problem import Problem
from qpb_m2._reformulate.milp import ProductRows
from qpb_m2._reformulate.penalties import Penalties


class Stop(Enum):
    """Why a solve ended without a proof. Each value finishes a sentence for the user."""

    TIME_LIMIT = "the time limit was reached"
    WORK_LIMIT = "the host reached one of its limits"
    MEMORY = "the host's model would not fit in memory"
    GAP_ACCEPTED = "it stopped within the gap that was asked for"
    TOLERANCES = "the host's tolerances left a gap"
    PENALTIES = "a penalty is so large that the rounding of its terms blurs the value; use a smaller weight"
    BROKEN_ROW = "the host's tolerances let its answer break a constraint"
    UNBOUNDED = "the model is unbounded if it has a feasible point"
    INFEASIBLE_OR_UNBOUNDED = "the model is infeasible or unbounded"
    INTERRUPTED = "it was interrupted"
    CALLBACK = "the callback ended it"
    OTHER = "the host stopped early"


ENDLESS = Stop.UNBOUNDED, Stop.INFEASIBLE_OR_UNBOUNDED


class Report(NamedTuple):
    """What a solver says of a form, in its columns and costs."""

    x: Floats | None = None
    bound: float = -math.inf
    stop: Stop | None = None  # None if it considers itself done
    detail: str | None = None
    is_infeasible: bool = False
    is_interim: bool = False  # the solver is still at work


class Gaps(NamedTuple):
    """What the user lets stay open: a share of the incumbent's value, or an amount."""

    relative: float = 0.0
    absolute: float = 0.0

    def __bool__(self) -> bool:
        return any(self)

    def allow(self, value: float, bound: float, excess: float = 0.0) -> bool:
        return value - bound <= max(self.relative * abs(value), self.absolute) + excess


class Task(NamedTuple):
    problem: Problem
    deadline: Deadline
    start: Floats | None = None  # by column, with NaN where there is none
    penalties: Penalties | None = None  # the problem's rows, if they have been looked for
    threads: int = 1
    gaps: Gaps = Gaps()
    cutoff: float = math.inf  # for a MILP: points that cost this much are of no interest
    cycle_rows: ProductRows | None = None  # rows that tighten a QUBO's linearisation


@dataclass(frozen=True, eq=False)
class Answer:
    """A host's claims about a task's program. Its point has not been checked."""

    x: Floats | None = None
    bound: Fraction | None = None  # on the energy, less what the host's tolerances can hide
    stop: Stop | None = None  # None if the host considers itself done
    detail: str | None = None  # the host's own words for the stop
    is_infeasible: bool = False
    rounding: float = 0.0  # by how much the bound may be too high, within the rule for "optimal"
    is_interim: bool = False  # the host is still at work


class Attempt(NamedTuple):
    """One way of putting a task to a host."""

    answers: Callable[[Task], Generator[Answer, None, None]]  # the last is not interim; closing ends the host
    overcomes: tuple[Stop, ...] = ()  # it is worth making after an attempt that ended so
    takes_remainder: bool = True  # or it can only solve the whole model, as the user wrote it
    takes_rows: bool = False  # it gets the recovered rows, and not the couplings that they were found in
    is_parallel: bool = False  # the host has a use for more than one thread
    is_default: bool = False  # the user has chosen neither the host nor any option of it


class Attempts(list[Attempt]):
    """A host. They are tried in turn. An adapter may pass one wherever a user passes a host's name."""
