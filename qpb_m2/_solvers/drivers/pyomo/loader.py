"""Holds a solution until Pyomo asks for it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common.solution_loader import SolutionLoader
from pyomo.contrib.solver.common.util import NoDualsError, NoReducedCostsError, NoSolutionError
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.suffix import import_suffix_generator
from pyomo.core.staleflag import StaleFlagManager


class Loader(SolutionLoader):
    def __init__(
        self,
        block: Any,
        variables: list[Any] | None,
        solutions: list[list[float]],
        duals: dict[Any, float] | None = None,
        reduced_costs: Any = None,
    ) -> None:
        self._pyomo_model, self._variables, self._solutions, self._duals = block, variables, solutions, duals
        self._reduced_costs = reduced_costs
        self._active: int | None = None

    def get_number_of_solutions(self) -> int:
        return len(self._solutions)

    def get_solution_ids(self) -> list[Any]:
        """The ranks from 0. As for Pyomo's own solvers, an only solution has the id None."""
        return list(range(len(self._solutions))) if len(self._solutions) != 1 else [None]

    def _set_solution_id(self, solution_id: Any) -> Any:
        if solution_id is not None and solution_id not in range(len(self._solutions)):
            raise ValueError(f"there is no solution {solution_id!r}; the ids are {self.get_solution_ids()}")
        previous, self._active = self._active, solution_id
        return previous

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        values = ComponentMap(self._pairs())
        if vars_to_load is None:
            return values
        return ComponentMap((variable, values[variable]) for variable in vars_to_load if variable in values)

    def load_vars(self, vars_to_load: Sequence[Any] | None = None) -> None:
        for variable, value in self._pairs() if vars_to_load is None else self.get_vars(vars_to_load).items():
            variable.set_value(value, True)
        StaleFlagManager.mark_all_as_stale(delayed=True)

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> dict[Any, float]:
        if not self._duals:
            raise NoDualsError
        return (
            self._duals
            if cons_to_load is None
            else {constraint: self._duals[constraint] for constraint in cons_to_load}
        )

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        if not self._reduced_costs:
            raise NoReducedCostsError
        chosen = self._reduced_costs if vars_to_load is None else vars_to_load
        return ComponentMap((variable, self._reduced_costs[variable]) for variable in chosen)

    def load_import_suffixes(self) -> None:
        """An integer model has no duals, so its suffixes are left empty."""
        if isinstance(self._pyomo_model, IBlock):
            suffixes = {each.storage_key: each for each in import_suffix_generator(self._pyomo_model)}
            for suffix in suffixes.values():
                suffix.clear()
        else:
            suffixes = self._collect_and_clear_import_suffixes()
        if self._duals and "dual" in suffixes:
            suffixes["dual"].update(self._duals)
        if self._reduced_costs and "rc" in suffixes:
            suffixes["rc"].update(self._reduced_costs)

    def _pairs(self) -> Any:
        if self._variables is None or not self._solutions:
            raise NoSolutionError
        return zip(self._variables, self._solutions[int(self._active or 0)], strict=True)


@contextmanager
def if_it_has_them() -> Iterator[None]:
    """Pyomo's newer solvers raise when an integer model asks for duals. The older ones leave them out."""
    with suppress(NoDualsError, NoReducedCostsError, NotImplementedError):
        yield
