import itertools
from io import BytesIO

import networkx as nx
import numpy as np
import pytest

from benchmarks.families import instance
from qpb_m2 import Model, detect, presolve, solve
from qpb_m2.integrations import plot
from tests import generate

MARKUP = "<b>$x_{$</b>"


def penalties(*groups):
    qubo = {}
    for pair in itertools.chain.from_iterable(itertools.combinations(group, 2) for group in groups):
        qubo[pair] = qubo.get(pair, 0) + 20
    return Model.from_qubo(qubo)


def test_a_doubled_row_penalty_and_a_missing_column_penalty_show():
    rows = [[f"{worker}_{job}" for job in "xyz"] for worker in ("ann", "bo", "cy")]
    assert str(detect(penalties(*rows, *rows))).splitlines()[1:] == [
        "3 squares of 3 terms, with weight 20:",
        "  20 * (ann_x + ann_y + ann_z)^2",
        "  20 * (bo_x + bo_y + bo_z)^2",
        "  20 * (cy_x + cy_y + cy_z)^2",
        "Each variable is in 1 square.",
    ]
    right = str(detect(penalties(*rows, *zip(*rows, strict=True))))
    assert "10 * (ann_x + bo_x + cy_x)^2" in right
    assert "Each variable is in 2 squares." in right


def test_spins_and_tables_are_shown_in_their_own_terms():
    assert "1.5 * (a - b)^2" in str(detect(Model.from_ising({}, {("a", "b"): -3})))
    unary = {name: dict.fromkeys(("am", "pm", "off"), 0) for name in ("ann", "bo")}
    assert "2 * ([ann = am] + [bo = am])^2" in str(
        detect(Model.from_tables(unary, {("ann", "bo"): np.diag([4, 0, 0])}))
    )


@pytest.mark.parametrize("family", ["assignment", "laminar", "forest"])
def test_a_long_explanation_is_shortened(family):
    lines = str(detect(Model.from_qubo(*instance(family, 900).qubo()))).splitlines()
    assert len(lines) < 25
    assert max(map(len, lines)) < 110


def test_a_witness_is_shown_with_its_couplings():
    text = str(
        detect(Model.from_ising({}, dict.fromkeys(nx.cycle_graph("abcde").edges, 3) | {("a", "tail"): 1}))
    )
    assert "5 variables: a, b, e, c, d" in text
    assert "coupling of a and e: 3" in text
    assert "tail" not in text


def test_labels_stay_text_in_a_notebook():
    model = Model.from_qubo({(MARKUP, "y"): 1})
    for shown in (detect(model), solve(model)):
        assert "&lt;b&gt;$x_{$" in shown._repr_html_()
        assert "<b>" not in shown._repr_html_()
    assert "0 of 2 variables left" in presolve(model)._repr_html_()


def test_the_network_conserves_flow_and_holds_the_couplings(rng, cases):
    for _ in cases(40):
        matrix = generate.member(rng, 8)
        model = Model.from_qubo(matrix)
        graph = detect(model).to_networkx(dict(enumerate(rng.integers(0, 2, 8))))
        assert all(graph.in_degree(node, "flow") == graph.out_degree(node, "flow") for node in graph)
        tree = nx.Graph([(u, v, data) for u, v, data in graph.edges(data=True) if data["kind"] == "cut"])
        tree.add_nodes_from(graph)
        paths = {
            data["variable"]: set(itertools.pairwise(nx.shortest_path(tree, u, v)))
            for u, v, data in graph.edges(data=True)
            if "variable" in data
        }
        for i, j in itertools.combinations(range(8), 2):
            shared = sum(
                tree[u][v]["weight"] * (((u, v) in paths[j]) - ((v, u) in paths[j])) for u, v in paths[i]
            )
            assert shared == matrix[i, j]


def rendered(figure):
    figure.savefig(BytesIO(), format="png")
    return figure


@pytest.mark.parametrize("size", [9, 900])
def test_the_recovered_order_undoes_a_disguise(size):
    figure = rendered(plot.couplings(detect(Model.from_qubo(*instance("assignment", size).qubo()))))
    given, recovered = (axes.images[0].get_array() for axes in figure.axes[:2])
    assert given.min() < 0 == recovered.min()
    assert recovered[0, 1] > 0


def test_every_picture_renders_with_awkward_labels_and_sizes(rng):
    members = [
        Model.from_qubo({(MARKUP, "y"): 1, ("alone", "alone"): -1}),
        Model.from_qubo({}),
        Model.from_qubo(*instance("routing", 300).qubo()),
    ]
    for model in [*members, Model.from_tables(*generate.table_member(rng, [3, 1, 2]))]:
        rendered(plot.couplings(detect(model)))
        assert (
            f"value {solve(model).value:g}"
            in rendered(plot.network(detect(model), solve(model))).axes[0].get_title()
        )
    outsider = detect(Model.from_qubo(dict.fromkeys(nx.cycle_graph([MARKUP, 1, 2, 3, 4]).edges, 1)))
    assert MARKUP in [text.get_text() for text in rendered(plot.witness(outsider)).axes[0].texts]
    with pytest.raises(ValueError, match="not in the class"):
        plot.network(outsider)
