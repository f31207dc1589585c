"""What every folder needs: array types, errors, the clock, the cores, and how values print."""

from qpb_m2._core.arrays import Floats, Indices, Mask, SignedRows
from qpb_m2._core.deadline import ITEMS_PER_COUPLING, NEVER, Deadline
from qpb_m2._core.display import as_html, as_text, shortened
from qpb_m2._core.errors import HostError, ModelError, checked_count
from qpb_m2._core.live_line import LiveLine
from qpb_m2._core.threads import THREADS, checked_threads, limited_threads
