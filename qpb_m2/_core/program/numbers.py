"""Turns the user's numbers into float64, and says how exact they are."""

import math
import numbers
from collections.abc import Callable
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from qpb_m2._core import Floats, Indices, ModelError
from qpb_m2._core.program import kernel

ROUNDOFF = 2.0**-53
"""The largest relative error of one float64 operation."""

EXACT_INTEGERS = 2.0**53
"""Float64 holds every integer below this."""

SPARE = 256
"""A fraction that leaves the type's last 8 bits zero is taken to be meant, and not to be rounded."""

Namer = Callable[[int], str]
"""Names the entry at a flat position, for an error message."""


class Extent(NamedTuple):
    """How finely some numbers are spaced, and how large they are."""

    grid: float  # a power of two that divides them all
    largest: float
    total: float  # of the magnitudes

    @classmethod
    def of(cls, *arrays: Floats) -> "Extent":
        return cls(*kernel.measure(np.concatenate(arrays) if len(arrays) > 1 else arrays[0]))

    def is_exact(self, roundoff: float = ROUNDOFF) -> bool:
        """Whether no rounding shows: integers that the type holds, or fractions with 8 bits to spare."""
        spacing = self.largest * roundoff
        return spacing < self.grid / SPARE or (self.grid >= 1 and spacing < 1)

    def sums_exactly(self) -> bool:
        return self.total < EXACT_INTEGERS * self.grid


def sum_by(keys: Indices, values: Floats, size: int) -> Floats:
    """`np.bincount` with weights, but only the totals are rounded."""
    return kernel.sum_by(keys.astype(np.int32), np.ascontiguousarray(values, float), size)


def roundoff_of(dtype: np.dtype[Any]) -> float:
    """The relative error with which a type stores a real number, float64's at least."""
    return 2.0 ** -(np.finfo(dtype).nmant + 1) if dtype.kind == "f" and dtype.itemsize < 8 else ROUNDOFF


class _Refused(Exception):
    """Says what is wrong with a number. Naming it can be slow, so that waits until it is at fault."""


def _as_float(value: object) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, numbers.Real | Decimal | np.bool_):
        raise _Refused(f"is {value!r}, not a real number")
    try:
        number = float(value)
    except (OverflowError, ValueError):
        raise _Refused("is beyond what float64 can hold") from None
    if isinstance(value, numbers.Rational) and value.denominator == 1 and int(number) != int(value.numerator):
        raise _Refused(f"is {value}, an integer that float64 cannot hold exactly")
    return number


def _entry(value: object, name: Namer, position: int) -> float:
    try:
        return _as_float(value)
    except _Refused as fault:
        raise ModelError(f"{name(position)} {fault}") from None


def to_finite(value: object, name: str) -> float:
    number = value if type(value) is float else _entry(value, lambda _: name, 0)
    if not math.isfinite(number):
        raise ModelError(f"{name} is {number}, but must be finite")
    return number


def to_floats(values: Any, name: Namer) -> tuple[Floats, float]:
    """An array or a flat list as contiguous float64, with the roundoff of the type it came in.

    The result may be the array itself. NaN and infinity pass: see `require_finite`.
    """
    try:
        array = np.asarray(values)
    except ValueError:
        array = None
    if array is None or array.dtype.kind not in "biuf" or (array is not values and array.ndim != 1):
        items = values.ravel().tolist() if isinstance(values, np.ndarray) else values
        return np.array([_entry(item, name, k) for k, item in enumerate(items)], dtype=float), ROUNDOFF
    floats = np.require(array, np.float64, ["C", "A", "E"]).reshape(-1)
    if (array is not values or array.dtype.kind in "iu") and floats.size:
        given = array.reshape(-1) if array is values else values
        if not -EXACT_INTEGERS < floats.min() <= floats.max() < EXACT_INTEGERS:
            for k in np.flatnonzero((np.abs(floats) >= EXACT_INTEGERS) & np.isfinite(floats)).tolist():
                _entry(given[k], name, k)
    return floats, roundoff_of(array.dtype)


def require_finite(values: Floats, name: Namer) -> None:
    finite = np.isfinite(values)
    if not finite.all():
        position = int(finite.argmin())
        to_finite(float(values[position]), name(position))


def to_finite_floats(values: Any, name: Namer) -> Floats:
    """A float64 copy that holds finite numbers only."""
    floats = to_floats(values, name)[0]
    require_finite(floats, name)
    return floats.copy()
