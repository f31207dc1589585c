"""What the pictures share."""

from io import BytesIO
from typing import Any

try:
    from matplotlib.figure import Figure
except ImportError as error:
    raise ImportError("the pictures need matplotlib; run: pip install matplotlib") from error

POSITIVE, NEGATIVE, QUIET = "#b2182b", "#2166ac", "#b8b8b8"

PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
"""Labels are the user's data, so a dollar sign in one is not mathematics."""


class Picture(Figure):
    """A figure outside pyplot, so it opens no window, that a notebook can still show."""

    def _repr_png_(self) -> bytes:
        png = BytesIO()
        self.savefig(png, format="png")
        return png.getvalue()
