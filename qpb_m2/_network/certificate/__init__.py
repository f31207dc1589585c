"""Proofs, and their checker. Nothing here uses the code that recognises a model or finds a flow."""

from qpb_m2._network.certificate.certificate import Certificate
from qpb_m2._network.certificate.check import Verdict, check_infeasibility, check_optimum
