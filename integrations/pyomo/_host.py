"""The host that the settings of one solve ask for."""

import re
from dataclasses import dataclass
from typing import Any

from pyomo.contrib.solver.common.util import get_objective

from qpb_m2 import HostError
from qpb_m2._internal import (
    Attempts,
    Deadline,
    Failure,
    PyomoSolver,
    Settings,
    Solver,
    asks_for_a_gap,
    family_of,
    host_of,
    named_host,
    original_first,
)
from qpb_m2._solvers.drivers.pyomo import Log, on_block, results_of

from ._extract import Extracted
from ._kernel import is_kernel, on_a_mirror

ENTRIES_PER_TERM = 4
"""A term of the user's model takes Pyomo as long to hand over as so many entries of a copy."""

VALUE_OPTION = r"cuto|objstop|bdstop|limits/(primal|dual|objectivestop)"
"""In the name of an option that is a value of the objective, as the user wrote it."""

THROUGH_PYOMO = {"scip": "scip_direct"}
"""Pyomo's own "scip" is a program, which does not come with PySCIPOpt."""


@dataclass(frozen=True)
class Host:
    """It is not looked up until it is run."""

    config: Any
    log: Log

    @property
    def name(self) -> str | None:
        """None for an object, or for no host."""
        return self.config.host if isinstance(self.config.host, str) else None

    @property
    def is_linear(self) -> bool:
        return family_of(self.config.host).is_linear

    @property
    def options(self) -> dict[str, Any]:
        """Those that the user has set, here or on the host's own object."""
        host = self.config.host
        own = getattr(getattr(host, "config", None), "solver_options", {})
        given = {**getattr(host, "options", {}), **own, **self.config.solver_options}
        return {str(name): value for name, value in given.items() if value is not None}

    @property
    def accepts_gap(self) -> bool:
        return (
            bool(self.config.rel_gap or self.config.abs_gap)
            or self._has_own_gap
            or asks_for_a_gap(self.options)
        )

    @property
    def _has_own_gap(self) -> bool:
        own = getattr(self.config.host, "config", None)
        return any(getattr(own, name, None) for name in ("rel_gap", "abs_gap", "mip_gap"))

    @property
    def _wants_the_original(self) -> bool:
        """A solver's object, or settings that refer to the model's own names or objective values."""
        if self.name == "auto" or self.is_linear:
            return False
        has_value_option = any(re.search(VALUE_OPTION, name.lower()) for name in self.options)
        return self.name is None or self.config.symbolic_solver_labels or has_value_option

    def _through_pyomo(self, host: Any) -> PyomoSolver:
        config = self.config
        keywords = {
            "working_dir": config.working_dir,
            "symbolic_solver_labels": config.symbolic_solver_labels or None,
        }
        return PyomoSolver(
            THROUGH_PYOMO.get(host, host) if isinstance(host, str) else host, keywords, config.warmstart
        )

    def attempts(self, extracted: Extracted) -> Attempts:
        """A name gets a copy in a worker. The user's own model goes first only where a copy would not do."""
        config, options = self.config, self.options
        if config.host is None:
            return Attempts()
        pyomo, family = self._through_pyomo(config.host), family_of(config.host)
        here = Solver(None, family, options, self.log.write, pyomo, self._has_own_gap, not config.threads)
        on_copy = (
            named_host(self.name, options, self.log.write, pyomo.keywords) if self.name else host_of(here)
        )
        if not self._wants_the_original or extracted.needs_a_copy:
            return on_copy
        block, program = extracted.block, extracted.problem.program
        terms = (
            len(program.couplings.values) + program.expansion_size() + len(program.constraints.terms.position)
        )

        def run(settings: Settings, seconds: float, send: Any) -> Any:
            ended = on_block(
                pyomo, block, extracted.variables, ENTRIES_PER_TERM * terms, settings, seconds, send
            )
            if get_objective(block) is None:
                send(("bound", 0.0))
            return ended

        return original_first(here, run, extracted.problem, extracted.largest_constant, on_copy)

    def whole(self, block: Any, host: Any, options: dict[str, Any], deadline: Deadline) -> Any:
        """Pyomo's `Results` for a model that this package adds nothing to."""
        config, pyomo = self.config, self._through_pyomo(host)
        settings = Settings(options, config.threads or None, config.rel_gap or 0.0, config.abs_gap or 0.0)
        self.log.line(f"Calling the host {pyomo.name!r}.")

        def run(model: Any) -> Any:
            return results_of(pyomo, model, settings, deadline.remaining(), self.log.write)

        try:
            return on_a_mirror(block, run) if is_kernel(block) else run(block)
        except Failure as error:
            raise HostError(str(error)) from error.__cause__
