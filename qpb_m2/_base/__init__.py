"""What every folder needs: errors, the clock, and how values print."""

from qpb_m2._base.deadline import ITEMS_PER_COUPLING, NEVER, Deadline
from qpb_m2._base.display import as_html, as_text, shortened
from qpb_m2._base.errors import HostError, ModelError

__all__ = [
    "ITEMS_PER_COUPLING",
    "NEVER",
    "Deadline",
    "HostError",
    "ModelError",
    "as_html",
    "as_text",
    "shortened",
]
