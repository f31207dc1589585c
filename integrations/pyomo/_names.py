"""Pyomo's component names as labels."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any


class Names(Sequence[str]):
    """Naming a component is slower than solving for it, so the names are made on first use."""

    def __init__(self, components: list[Any]) -> None:
        self._components = components

    @cached_property
    def _names(self) -> tuple[str, ...]:
        seen: Counter[str] = Counter()
        names = []
        for name in (component.name for component in self._components):
            seen[name] += 1  # components of another model can share a name
            names.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
        return tuple(names)

    def __len__(self) -> int:
        return len(self._components)

    def __getitem__(self, index: Any) -> Any:
        return self._names[index]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (self._names,)
