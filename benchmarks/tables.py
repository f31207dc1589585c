"""Table models as people write them: a cost for each value, and a table for some pairs of variables."""

from collections.abc import Callable
from typing import NamedTuple

import networkx as nx
import numpy as np
from numpy.random import Generator

from qpb_m2 import Model


class Tables(NamedTuple):
    """All costs are whole, and at least 0."""

    unary: np.ndarray
    binary: dict[tuple[int, int], np.ndarray]

    def model(self) -> Model:
        return Model.from_tables(self.unary, self.binary)


def _on(graph: nx.Graph, unary: np.ndarray, table: Callable[[int, int], np.ndarray]) -> Tables:
    return Tables(unary, {(u, v): table(u, v) for u, v in graph.edges})


def _random_graph(size: int, degree: int, rng: Generator) -> nx.Graph:
    return nx.gnm_random_graph(size, size * degree // 2, seed=rng)


def dense(size: int, rng: Generator) -> Tables:
    """Five values, and a random table for every pair."""
    return _on(
        nx.complete_graph(size), rng.integers(0, 100, (size, 5)), lambda *_: rng.integers(0, 100, (5, 5))
    )


def sparse(size: int, rng: Generator) -> Tables:
    """Eight values, and random tables with six neighbours on average."""
    graph = _random_graph(size, 6, rng)
    return _on(graph, rng.integers(0, 100, (size, 8)), lambda *_: rng.integers(0, 100, (8, 8)))


def max_csp(size: int, rng: Generator) -> Tables:
    """Ten values and eight neighbours. Each table charges 1 for 70% of its pairs."""
    return _on(
        _random_graph(size, 8, rng), np.zeros((size, 10), int), lambda *_: 1 * (rng.random((10, 10)) < 0.7)
    )


def labelling(size: int, rng: Generator) -> Tables:
    """Pixels of a square choose among eight labels, and pay for differing from their neighbours."""
    side = round(size**0.5)
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))
    return _on(
        graph,
        rng.integers(0, 100, (side**2, 8)),
        lambda *_: rng.integers(10, 40) * (1 - np.eye(8, dtype=int)),
    )


def colouring(size: int, rng: Generator) -> Tables:
    """Four colours, each at a price, and eight neighbours that it is dear to match."""
    return _on(
        _random_graph(size, 8, rng), rng.integers(0, 20, (size, 4)), lambda *_: 100 * np.eye(4, dtype=int)
    )


def frequencies(size: int, rng: Generator) -> Tables:
    """Masts in a plane choose among 16 channels at a price, and pay for being near in both."""
    graph = nx.random_geometric_graph(size, (2.5 / size) ** 0.5, seed=rng)
    apart = np.abs(np.subtract.outer(np.arange(16), np.arange(16)))
    return _on(
        graph,
        rng.integers(0, 30, (size, 16)),
        lambda *_: 10 ** rng.integers(1, 4) * (apart < rng.integers(1, 5)),
    )


def side_chains(size: int, rng: Generator) -> Tables:
    """Sites in space have 20 shapes. Near ones interact mildly, but a tenth of their pairs clash."""
    graph = nx.random_geometric_graph(size, (6 / size) ** (1 / 3), dim=3, seed=rng)

    def table(*_: int) -> np.ndarray:
        return rng.integers(0, 40, (20, 20)) + 10_000 * (rng.random((20, 20)) < 0.1)

    return _on(graph, rng.integers(0, 400, (size, 20)), table)


KINDS: dict[Callable[[int, Generator], Tables], tuple[int, ...]] = {
    dense: (16, 20),
    sparse: (30, 40),
    max_csp: (16, 20),
    labelling: (100, 400),
    colouring: (50, 70),
    frequencies: (30, 45, 60),
    side_chains: (20, 30),
}
"""With sizes up to about the most that toulbar2 proves in a minute."""
