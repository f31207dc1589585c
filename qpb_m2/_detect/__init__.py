"""The test for QR-M2-convexity, and what it can show of a yes or a no."""

from qpb_m2._detect.describe import column_name, column_units, text_of, witness_couplings
from qpb_m2._detect.detection import Detection, detect, findings_of
from qpb_m2._detect.literals import Lift, lift

__all__ = [
    "Detection",
    "Lift",
    "column_name",
    "column_units",
    "detect",
    "findings_of",
    "lift",
    "text_of",
    "witness_couplings",
]
