"""The three stages of the paper: decompose, laminarize and intersect."""

from qpb_m2._network.decomposition.cuts import TOO_MANY_CUTS, Cuts, decompose, decompose_components
from qpb_m2._network.decomposition.tables import BadTable, decompose_tables
from qpb_m2._network.intersection.optimum import Base, Ending, Flow, optimum
from qpb_m2._network.laminarization.domains import laminarize
from qpb_m2._network.laminarization.tree import NOT_LAMINAR, Tree, realize, unrealizable
from qpb_m2._network.network import Network, NoNetwork, assemble, cuts_over, find_network, is_binding

__all__ = [
    "NOT_LAMINAR",
    "TOO_MANY_CUTS",
    "BadTable",
    "Base",
    "Cuts",
    "Ending",
    "Flow",
    "Network",
    "NoNetwork",
    "Tree",
    "assemble",
    "cuts_over",
    "decompose",
    "decompose_components",
    "decompose_tables",
    "find_network",
    "is_binding",
    "laminarize",
    "optimum",
    "realize",
    "unrealizable",
]
