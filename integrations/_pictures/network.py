"""The recognised network, with a flow on it."""

from typing import Any

import networkx as nx
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from qpb_m2 import Detection, Result
from qpb_m2._internal import findings_of, text_of

from . import NEGATIVE, PLAIN, POSITIVE, QUIET, Picture

MAX_LABELLED = 30
MAX_ARCS = 5_000
"""Of the idle arcs, and of the used ones, at most about this many are drawn."""


def network(detection: Detection, result: Result | None = None) -> Picture:
    """The tree of squares, with an arc for each variable. A result's assignment is shown as flow."""
    graph = detection.to_networkx(None if result is None else result.assignment)
    edges = list(graph.edges(data=True))
    cuts, arcs = ([edge for edge in edges if edge[2]["kind"] == kind] for kind in ("cut", "variable"))
    place = _radial(graph, cuts)
    figure = Picture(figsize=(7.5, 7.5), layout="constrained")
    axes = figure.subplots()
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.1)
    axes.set_axis_off()

    def lines(chosen: list[Any], bend: float, **style: Any) -> None:
        """Arcs are curved, or those along a path of the tree would hide under it."""
        ends = np.array([(place[u], place[v]) for u, v, _ in chosen]).reshape(-1, 2, 1, 2)
        along, chord = np.linspace(0, 1, 12)[:, None], ends[:, 1] - ends[:, 0]
        curves = ends[:, 0] + along * chord + 4 * bend * along * (1 - along) * chord[..., ::-1] * [1, -1]
        axes.add_collection(LineCollection(curves, **style))

    is_small = len(arcs) <= MAX_LABELLED
    lines(
        cuts,
        0,
        colors=NEGATIVE,
        linewidths=2.5 if is_small else min(1.2, 12 / (1 + len(cuts)) ** 0.5),
        zorder=3,
    )
    axes.scatter(
        *np.array(list(place.values())).reshape(-1, 2).T, s=40 if is_small else 4, color=NEGATIVE, zorder=4
    )
    if is_small:
        _label(axes, place, cuts, arcs, findings_of(detection).starts is not None)
    else:
        for is_used, colour, ink in ((False, QUIET, 300), (True, POSITIVE, 100)):
            chosen = [arc for arc in arcs if bool(arc[2].get("flow")) == is_used]
            chosen = chosen[:: 1 + len(chosen) // MAX_ARCS]
            lines(
                chosen,
                0.3,
                colors=colour,
                linewidths=0.5 + 0.5 * is_used,
                alpha=min(1.0, max(0.08, ink / (1 + len(chosen)))),
                zorder=1 + is_used,
            )

    key = {"square (tree edge)": NEGATIVE, "variable": QUIET} | (
        {"variable that carries flow": POSITIVE} if result and result.assignment else {}
    )
    figure.legend(
        [Line2D([], [], color=colour) for colour in key.values()],
        list(key),
        loc="outside lower center",
        ncols=3,
        frameon=False,
    )
    axes.set_title(
        f"{len(cuts):,} squares and {len(arcs):,} arcs"
        + (f"; value {result.value:g}" if result and result.value is not None else "")
    )
    return figure


def _label(axes: Any, place: dict[int, Any], cuts: list[Any], arcs: list[Any], with_values: bool) -> None:
    box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none", "alpha": 0.85}
    text: dict[str, Any] = {"ha": "center", "va": "center", "bbox": box, "zorder": 5, "fontsize": 9, **PLAIN}
    for u, v, data in cuts:
        axes.text(*(place[u] + place[v]) / 2, f"{data['weight'] / 2:g}", color=NEGATIVE, **text)
    parallel: dict[frozenset[int], int] = {}
    for u, v, data in arcs:
        rank = parallel[frozenset((u, v))] = parallel.get(frozenset((u, v)), 0) + 1
        name = text_of(data["variable"]) + (f" = {text_of(data['value'])}" if with_values else "")
        colour, (dx, dy) = POSITIVE if data.get("flow") else QUIET, place[v] - place[u]
        bend = (0.25 + 0.22 * ((rank - 1) // 2)) * (-1) ** rank * (1 if u < v else -1)
        if u == v:  # a variable in no square
            spot = place[u] + [0, -0.07 * rank]
        else:
            style = {
                "connectionstyle": f"arc3,rad={bend}",
                "arrowstyle": "-|>",
                "mutation_scale": 14,
                "shrinkA": 4,
                "shrinkB": 4,
            }
            axes.add_patch(
                FancyArrowPatch(
                    place[u], place[v], color=colour, linewidth=1.2 + bool(data.get("flow")), **style
                )
            )
            spot = place[u] + 0.3 * np.array([dx, dy]) + 0.42 * bend * np.array([dy, -dx])
        axes.text(*spot, name, color=POSITIVE if data.get("flow") else "#555555", **text)


def _radial(graph: Any, cuts: list[Any]) -> dict[int, Any]:
    """Each tree around its centre, with its leaves evenly spread; several trees share a common centre."""
    forest = nx.Graph(edge[:2] for edge in cuts)
    forest.add_nodes_from(graph)
    centres = []
    for part in nx.connected_components(forest):
        end = list(nx.single_source_shortest_path_length(forest, min(part)))[-1]
        longest = nx.shortest_path(forest, end, list(nx.single_source_shortest_path_length(forest, end))[-1])
        centres.append(longest[len(longest) // 2])
    forest.add_edges_from(("middle", centre) for centre in centres)
    if not centres:
        return {}
    tree = nx.dfs_tree(forest, "middle")
    depth = {
        node: steps - (len(centres) == 1)
        for node, steps in nx.single_source_shortest_path_length(tree, "middle").items()
    }
    leaves = [node for node in tree if tree.out_degree(node) == 0]
    angle = dict(zip(leaves, np.linspace(0, 2 * np.pi, len(leaves), endpoint=False), strict=True))
    for node in reversed(list(tree)):
        if node not in angle:
            below = [angle[child] for child in tree[node]]
            angle[node] = (min(below) + max(below)) / 2
    reach = max(1, *depth.values())
    return {
        node: depth[node] / reach * np.array([np.cos(angle[node]), np.sin(angle[node])]) for node in graph
    }
