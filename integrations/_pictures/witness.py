"""The few variables that keep a model out of the class."""

import networkx as nx
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from qpb_m2 import Detection
from qpb_m2._internal import column_name, findings_of, witness_couplings

from . import NEGATIVE, PLAIN, POSITIVE, Picture

MAX_LABELLED = 30


def witness(detection: Detection) -> Picture:
    """The witness on a circle, with the couplings among its variables."""
    if detection.is_m2_convex:
        raise ValueError("the model is in the class, so it has no witness")
    findings = findings_of(detection)
    objective, variables = findings.objective, findings.witness()
    columns, ends, values = witness_couplings(objective, variables)
    graph = nx.Graph(ends.tolist())
    graph.add_nodes_from(columns.tolist())
    around = list(nx.dfs_preorder_nodes(graph)) if findings.starts is None else columns.tolist()
    angles = np.linspace(0, 2 * np.pi, len(around), endpoint=False)
    place = dict(zip(around, np.c_[np.sin(angles), np.cos(angles)], strict=True))

    figure = Picture(figsize=(6, 6), layout="constrained")
    axes = figure.subplots()
    axes.set(
        aspect="equal",
        xlim=(-1.4, 1.4),
        ylim=(-1.25, 1.25),
        title=f"{len(variables):,} variables that are out of the class together",
    )
    axes.set_axis_off()
    colours = [POSITIVE if value > 0 else NEGATIVE for value in values]
    axes.add_collection(
        LineCollection([(place[i], place[j]) for i, j in ends], colors=colours, linewidths=1.8)
    )
    if len(around) <= MAX_LABELLED:
        for column, spot in place.items():
            box = {"boxstyle": "round,pad=0.4", "facecolor": "#f0f0f0", "edgecolor": "#555555"}
            axes.text(*spot, column_name(objective, column), ha="center", va="center", bbox=box, **PLAIN)
    if len(values) <= MAX_LABELLED:
        for (i, j), value, colour in zip(ends, values, colours, strict=True):
            box = {"facecolor": "white", "edgecolor": "none", "pad": 1}  # type: ignore[dict-item]
            axes.text(
                *(0.58 * place[i] + 0.42 * place[j]),
                f"{value:.8g}",
                color=colour,
                ha="center",
                va="center",
                bbox=box,
            )
    key = [Line2D([], [], color=colour) for colour in (POSITIVE, NEGATIVE)]
    figure.legend(
        key, ["positive coupling", "negative coupling"], loc="outside lower center", ncols=2, frameon=False
    )
    return figure
