"""The three stages of the paper: decompose, laminarize and intersect."""

from qpb_m2._network.cycles.residual import Residual
from qpb_m2._network.decomposition.cuts import (
    TOO_MANY_CUTS,
    Cuts,
    NearCuts,
    decompose,
    decompose_components,
    decompose_nearly,
)
from qpb_m2._network.decomposition.tables import BadTable, decompose_tables
from qpb_m2._network.intersection.optimum import Base, Ending, Flow, FlowState, optimum
from qpb_m2._network.laminarization.domains import laminarize
from qpb_m2._network.laminarization.tree import NOT_LAMINAR, Tree, realize, unrealizable
from qpb_m2._network.network import Network, NoNetwork, assemble, cuts_over, find_network
from qpb_m2._network.recognise import Refusal, Structure, recognise
