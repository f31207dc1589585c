"""The test for QR-M2-convexity, and what it can show of a yes or a no."""

from qpb_m2._api.detect.describe import column_name, column_units, counted, text_of, witness_couplings
from qpb_m2._api.detect.detection import Detection, detect, findings_of
from qpb_m2._api.detect.literals import Lift, lift
