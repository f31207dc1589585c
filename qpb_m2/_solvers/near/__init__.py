"""Models that are a network but for a few terms: finds the network, bounds by flow, and fixes the rest."""

from qpb_m2._solvers.near.fixing import Fixing
from qpb_m2._solvers.near.split import Split, split_of, split_of_found
