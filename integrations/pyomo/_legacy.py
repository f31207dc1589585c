"""The solver of Pyomo's original `SolverFactory`."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pyomo.common.config import ConfigDict
from pyomo.contrib.solver.common.base import LegacySolverWrapper
from pyomo.contrib.solver.common.results import legacy_solution_status_map
from pyomo.core import NumericLabeler, SymbolMap, Var
from pyomo.core.base.PyomoModel import ModelSolution
from pyomo.core.base.suffix import active_import_suffix_generator
from pyomo.core.kernel.suffix import import_suffix_generator
from pyomo.opt import OptSolver

from qpb_m2._solvers.drivers.pyomo import has_solution, if_it_has_them

from ._kernel import is_kernel
from ._solver import M2Solver

_OWN_KEYWORDS = (
    *("host", "warmstart", "presolve", "rel_gap", "abs_gap", "threads"),
    *("seed", "log", "callback", "progress", "executor"),
)

_FILE_KEYWORDS = ("solver_io", "file_determinism", "skip_trivial_constraints", "output_fixed_variable_bounds")
"""They say how to write a solver's input file, and none is written."""


class LegacyM2Solver(LegacySolverWrapper, M2Solver):
    """Pyomo's wrapper, except that the settings of one solve are gone in the next."""

    _serves_command = False

    def __init__(self, solver: Any = None, solver_io: Any = None, **keywords: Any) -> None:
        """`solver` comes again through `set_options`. No file is written, so `solver_io` has no effect."""
        super().__init__(**{"raise_exception_on_nonoptimal_result": False} | keywords)

    def warm_start_capable(self) -> bool:
        return True

    def set_options(self, options: Any) -> None:
        self._serves_command |= isinstance(options, ConfigDict)  # only `pyomo solve` passes one
        given = _as_dict(options)
        self.config.host = given.pop("solver", self.config.host)  # from the name "qpb_m2:host"
        self.options.set_value(given)

    def solve(
        self,
        model: Any,
        *,
        logfile: Any = None,
        options_string: str | None = None,
        suffixes: Iterable[str] | None = None,
        **keywords: Any,
    ) -> Any:
        kept, self._suffixes = self.config, list(suffixes or ())
        keywords = {name: value for name, value in keywords.items() if name not in _FILE_KEYWORDS}
        config = kept(
            value={name: keywords.pop(name) for name in _OWN_KEYWORDS if name in keywords},
            preserve_implicit=True,
        )
        if keywords.get("options") is not None and keywords.get("solver_options") is not None:
            raise ValueError("pass either options or solver_options, not both")
        for given in (options_string, keywords.pop("options", None), keywords.pop("solver_options", None)):
            config.solver_options.set_value(_as_dict(given))
        if "timelimit" in config.solver_options:  # where `pyomo solve` keeps it
            keywords["timelimit"] = keywords.get("timelimit") or config.solver_options["timelimit"]
            del config.solver_options["timelimit"]
        for name in (
            "tee",
            "load_solutions",
            "raise_exception_on_nonoptimal_result",
            "symbolic_solver_labels",
        ):
            keywords.setdefault(name, config[name])

        self.__dict__["config"] = config
        try:
            results = super().solve(model, **keywords)
        finally:
            self.__dict__["config"] = kept
            if logfile is not None and self._solved is not None:
                Path(logfile).write_text(self._solved.results.solver_log, encoding="utf-8")
        assert self._solved is not None
        results.solver.name, results.solver.message = self.name, self._solved.summary
        results.solver.time = results.solver.wallclock_time = results.timing_info["wall_time"]
        if self._serves_command and has_solution(self._solved.results):
            _list_solution(model, self._solved.results)
        return results

    def _solution_handler(
        self, load_solutions: bool, model: Any, results: Any, legacy: Any, solution: Any
    ) -> Any:
        """Pyomo's own stores no solution without an objective, and fails where there are no duals."""
        legacy._smap_id, legacy.timing_info = None, results.timing_info.value()
        if load_solutions or not has_solution(results):
            return legacy
        symbols = legacy._smap = solution.symbol_map = SymbolMap(NumericLabeler("x"))
        loader, legacy._smap_id = results.solution_loader, id(symbols)
        for variable, value in loader.get_vars().items():
            solution.variable[symbols.getSymbol(variable)] = {"Value": value}
        if is_kernel(model):
            wanted = [*self._suffixes, *(each.storage_key for each in import_suffix_generator(model))]
        else:
            wanted = [*self._suffixes, *(name for name, _ in active_import_suffix_generator(model))]
        for suffix, entries, fetch in (
            ("dual", solution.constraint, loader.get_duals),
            ("rc", solution.variable, loader.get_reduced_costs),
        ):
            if any(re.match(pattern, suffix) for pattern in wanted):
                with if_it_has_them():
                    for component, value in fetch().items():
                        entries.setdefault(symbols.getSymbol(component), {})[suffix.capitalize()] = value
        legacy.solution.insert(solution)
        return legacy


def _list_solution(model: Any, results: Any) -> None:
    """`pyomo solve` writes values only if the model lists a solution, and then needs all of them."""
    if all(variable.value is not None for variable in model.component_data_objects(Var, active=True)):
        solution = ModelSolution()
        solution.status = legacy_solution_status_map(results)
        solution.gap = abs((results.incumbent_objective or 0) - (results.objective_bound or 0))
        model.solutions.solutions.append(solution)


def _as_dict(options: Any) -> dict[str, Any]:
    if isinstance(options, str):
        return OptSolver._options_string_to_dict(options)
    given: Mapping[str, Any] = options.value() if isinstance(options, ConfigDict) else options or {}
    return {name: value for name, value in given.items() if value is not None}
