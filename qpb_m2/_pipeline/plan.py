"""How one solve is to be run."""

from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import NamedTuple

from qpb_m2._core import NEVER, Deadline, Floats
from qpb_m2._pipeline.progress import Progress
from qpb_m2._pipeline.state import State
from qpb_m2._solvers.hosts import Attempt, Gaps, Stop
from qpb_m2._solvers.tree import Workers


class Plan(NamedTuple):
    """A stage gets it with the deadline and the threads that the scheduler has given that stage."""

    stages: Sequence["Stage"]
    host: Sequence[Attempt] = ()
    deadline: Deadline = NEVER
    first_point_by: Deadline = NEVER  # or the solve is given up
    presolve: bool = True
    start: Floats | None = None  # by column, with NaN where there is none
    callback: Callable[[State], object] | None = None  # at each new stage, better point or better bound
    gaps: Gaps = Gaps()
    seed: int = 0
    threads: int = 1
    workers: Workers | None = None  # which share a tree, in place of the threads
    is_brief: bool = False  # only the stages that cost little beside a sampler that follows
    is_for_a_core: bool = False  # of a model that is nearly a network; it has no core of its own
    is_watched: bool = False  # whether anyone has a use for the points that are found before the end

    @property
    def is_timed(self) -> bool:
        return self.deadline.time_limit() is not None

    def reason_to_stop(self, progress: Progress) -> Stop | None:
        """Short of a proof, and before the deadline."""
        if progress.incumbent is None:
            return None if self.first_point_by.allows() else Stop.TIME_LIMIT
        is_enough = self.gaps and self.gaps.allow(progress.energy, progress.bound)
        return Stop.GAP_ACCEPTED if is_enough else None


class Role(Enum):
    ALONE = auto()  # in its turn, with all the threads
    LEADING = auto()  # in its turn, with the spare threads given to those that run beside it
    BESIDE = auto()  # for as long as a leading stage runs
    LAST = auto()  # in its turn, and even after Ctrl-C


class Stage(NamedTuple):
    name: str
    run: Callable[[State, Plan], None]  # it may raise TimeoutError, which ends only the stage
    needs: Sequence[Callable[[State, Plan], object]] = ()  # it applies if all of these hold
    role: Role = Role.ALONE
    share: float = 1.0  # of the time that is left
    is_parallel: bool = False  # whether a leading stage has a use for many threads, whatever the host

    def applies(self, state: State, plan: Plan) -> bool:
        return all(holds(state, plan) for holds in self.needs)
