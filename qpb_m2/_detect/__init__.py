"""The test for QR-M2-convexity, and what it can show of a yes or a no."""

from qpb_m2._detect.as_rows import AsRows, as_rows
from qpb_m2._detect.describe import column_name, column_units, text_of, witness_couplings
from qpb_m2._detect.detection import Detection, detect, findings_of
from qpb_m2._detect.literals import Lift, lift
from qpb_m2._detect.penalty import Penalty
from qpb_m2._detect.recovered import Recovered, recover, rows_of

__all__ = [
    "AsRows",
    "Detection",
    "Lift",
    "Penalty",
    "Recovered",
    "as_rows",
    "column_name",
    "column_units",
    "detect",
    "findings_of",
    "lift",
    "recover",
    "rows_of",
    "text_of",
    "witness_couplings",
]
