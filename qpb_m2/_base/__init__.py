"""What every folder needs: errors, the clock, and how values print."""

from qpb_m2._base.deadline import NEVER, TIME_LIMIT, Deadline
from qpb_m2._base.display import as_html, as_text, shortened
from qpb_m2._base.errors import HostError, ModelError

__all__ = ["NEVER", "TIME_LIMIT", "Deadline", "HostError", "ModelError", "as_html", "as_text", "shortened"]
