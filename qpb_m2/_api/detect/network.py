"""The recognised flow network as a networkx graph."""

from typing import TYPE_CHECKING

import numpy as np

from qpb_m2._api.detect.literals import Objective
from qpb_m2._network import Structure
from qpb_m2._problem import Assignment, Choices

if TYPE_CHECKING:
    import networkx


def to_networkx(
    objective: Objective, structure: Structure, assignment: Assignment | None
) -> "networkx.MultiDiGraph":
    import networkx

    graph = networkx.MultiDiGraph()
    parent, literals, owner = structure.tree.parent, objective.literals(), objective.owners()
    size = objective.qubo.size
    if isinstance(objective.domains, Choices):
        # Each value's arc leaves from the node of its variable's first.
        heads, tails = structure.node, structure.node[np.searchsorted(owner, owner)]
    else:
        heads, tails = structure.node[:size], structure.node[size:]
    if (heads < 0).any():
        heads, tails = (np.where(ends < 0, len(parent), ends) for ends in (heads, tails))

    x = np.zeros(size) if assignment is None else objective.domains.encode(assignment, objective.qubo)
    arriving = np.bincount(heads, x, len(parent) + 1) - np.bincount(tails, x, len(parent) + 1)

    def flow(amount: float) -> dict[str, int]:
        return {} if assignment is None else {"flow": int(amount)}

    graph.add_nodes_from(range(len(parent)))
    for node in reversed(np.flatnonzero(parent >= 0).tolist()):
        arriving[parent[node]] += arriving[node]
        weight = float(structure.weights[structure.tree.row[node]])
        graph.add_edge(node, int(parent[node]), kind="cut", weight=weight, **flow(arriving[node]))
    for (variable, value), tail, head, amount in zip(
        literals, tails.tolist(), heads.tolist(), x, strict=False
    ):
        graph.add_edge(tail, head, kind="variable", variable=variable, value=value, **flow(amount))
    return graph
