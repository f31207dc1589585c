"""The solver of `pyomo.contrib.solver`."""

import time
from collections.abc import Callable
from datetime import UTC, datetime
from functools import cached_property
from typing import Any

from pyomo.common.config import Bool, ConfigValue, PositiveInt
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.config import BranchAndBoundConfig
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.common.util import NoFeasibleSolutionError, NoOptimalSolutionError
from pyomo.core.staleflag import StaleFlagManager

from qpb_m2 import Model, Result, __version__
from qpb_m2._internal import Deadline, limited_threads
from qpb_m2._solvers.drivers.pyomo import Log, has_solution, if_it_has_them, timed

from ._extract import require_supported
from ._host import Host
from ._solved import Solved, solve

_VERDICTS = {
    TerminationCondition.provenInfeasible: "The model is infeasible.",
    TerminationCondition.maxTimeLimit: "The solver ran out of time: the time limit was reached.",
    TerminationCondition.unbounded: "The model is unbounded.",
}


def _writer(stream: Any) -> Callable[[str], object]:
    return lambda text: (stream.write(text), stream.flush())


def _function(description: str) -> Any:
    return ConfigValue(None, description=description)


class Config(BranchAndBoundConfig):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.declare(
            "host",
            ConfigValue("auto", description="A solver or its name, for models that are no network; or None."),
        )
        self.declare(
            "warmstart", ConfigValue(False, Bool, "Whether the host starts from the variables' values.")
        )
        self.declare("presolve", ConfigValue(True, Bool, "Whether to reduce a model that is no network."))
        self.declare(
            "num_solutions", ConfigValue(1, PositiveInt, "How many distinct solutions to find, best first.")
        )
        self.declare("seed", ConfigValue(0, description="For the search."))
        self.declare("executor", ConfigValue(None, description="Its workers share a branch and bound."))
        self.declare("log", _function("Is called with a line of text at each stage, point or bound."))
        self.declare("callback", _function("Is called with each better Result. True ends the solve."))
        self.declare(
            "progress", ConfigValue(None, Bool, "Whether to show a live line; by default if interactive.")
        )


class M2Solver(SolverBase):
    """Solves a network by flow, and any other model through the host. `solver_options` are the host's."""

    CONFIG = Config()
    _solved: Solved | None = None

    def available(self) -> Any:
        """The host is looked for only when a model needs it."""
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in __version__.split(".")[:3])

    @cached_property
    def last_result(self) -> Result | None:
        """The `Result` of the latest solve. Its labels are the variables' names."""
        return self._solved.result() if self._solved else None

    @property
    def last_model(self) -> Model | None:
        """The `Model` that the latest solve read, for `verify` and `detect`. None if it was not quadratic."""
        return self._solved.model if self._solved else None

    def solve(self, model: Any, **keywords: Any) -> Any:
        started, clock = datetime.now(UTC), time.perf_counter()
        self._solved = None
        self.__dict__.pop("last_result", None)
        config = self.config(value=keywords, preserve_implicit=True)
        deadline = Deadline(config.time_limit)
        log = Log(*map(_writer, config.tee))
        timer = config.timer or HierarchicalTimer()
        require_supported(model)
        StaleFlagManager.mark_all_as_stale()
        with limited_threads(config.threads or None):  # to Pyomo's solvers, 0 means all
            self._solved = solved = solve(model, Host(config, log), deadline, timer)
        log.line(solved.summary)

        results, condition = solved.results, solved.results.termination_condition
        results.solver_name, results.solver_version = self.name, self.version()
        results.solver_config, results.solver_log = config, log.text()
        verdict = f"{_VERDICTS.get(condition, 'No optimum was proved.')} ({solved.summary})"
        if (
            config.raise_exception_on_nonoptimal_result
            and condition != TerminationCondition.convergenceCriteriaSatisfied
        ):
            raise NoOptimalSolutionError(
                f"{verdict} Pass raise_exception_on_nonoptimal_result=False to get the results."
            )
        if config.load_solutions:
            if not has_solution(results):
                raise NoFeasibleSolutionError(
                    f"{verdict} There is no solution to load; pass load_solutions=False to get the results."
                )
            with timed(timer, "load solution"), if_it_has_them():
                results.solution_loader.load_solution()
        timing = results.timing_info
        timing.start_timestamp, timing.wall_time, timing.timer = started, time.perf_counter() - clock, timer
        return results
