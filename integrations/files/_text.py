"""From bytes as people save them to numbered lines and numbers."""

import codecs
import gzip
import io
import math
import re
import sys
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple

from qpb_m2 import ModelError
from qpb_m2._internal import shortened

MAX_BYTES = 2**31
MAX_VARIABLES = 10_000_000
MAX_ENTRIES = 200_000_000

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_SIGNED_NUMBER = re.compile(rf"[+-]?{NUMBER}")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Line(NamedTuple):
    number: int
    text: str

    def error(self, message: str) -> ModelError:
        return ModelError(f"line {self.number}: {message}")

    def shown(self) -> str:
        return repr(shortened(self.text))

    def fields(self) -> list[str]:
        """Split at semicolons, which allow decimal commas; or at spaces and tabs; or else at commas."""
        if ";" in self.text:
            return [field.strip().replace(",", ".") for field in self.text.rstrip("; ").split(";")]
        spaced = self.text.replace(", ", " ").split()
        return spaced if len(spaced) > 1 else self.text.rstrip(",").split(",")

    def real(self, field: str) -> float:
        if not _SIGNED_NUMBER.fullmatch(field):
            hint = (
                "; write a decimal point, and no thousands separator"
                if re.fullmatch(r"[-+0-9.,']+[0-9]", field)
                else ""
            )
            raise self.error(f"{shortened(field)!r} is not a number{hint}")
        value = float(field)
        if not math.isfinite(value):
            raise self.error(f"{shortened(field)} is beyond what float64 can hold")
        if (
            abs(value) >= 2**53
            and field.lstrip("+-").isdigit()
            and int(abs(value)) != int(field.lstrip("+-0"))
        ):
            raise self.error(f"{shortened(field)} is an integer that float64 cannot hold exactly")
        return value

    def whole(self, field: str, noun: str, least: int, most: int) -> int:
        value = self.real(field)
        if not (value.is_integer() and least <= value <= most):
            raise self.error(
                f"{noun} is {shortened(field)}, but must be a whole number from {least:,} to {most:,}"
            )
        return int(value)

    def size(self, field: str, noun: str, limit: int) -> int:
        """A size from a header, checked before anything is allocated for it."""
        if is_number(field) and float(field) > limit:
            raise self.error(f"the header claims {shortened(field)} {noun}, and the limit is {limit:,}")
        return self.whole(field, f"the number of {noun}", 0, limit)


def is_number(field: str) -> bool:
    return _SIGNED_NUMBER.fullmatch(field) is not None


def load(path: str | Path) -> bytes:
    """A file's bytes, or those of standard input for "-", unpacked if they are gzip's."""
    if str(path) == "-":
        data = _read_limited(sys.stdin.buffer)
    else:
        with open(path, "rb") as file:
            data = _read_limited(file)
    if data.startswith((b"\xfd7zXZ", b"BZh9", b"PK\x03\x04")):
        raise ModelError("this is an xz, bzip2 or zip archive; unpack it first, or use gzip")
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        return _read_limited(gzip.GzipFile(fileobj=io.BytesIO(data)))
    except (OSError, EOFError, zlib.error) as error:
        raise ModelError(f"the gzip data is truncated or damaged ({error})") from None


def _read_limited(stream: IO[bytes] | gzip.GzipFile) -> bytes:
    chunks, size = [], 0
    while chunk := stream.read(2**24):
        chunks.append(chunk)
        if (size := size + len(chunk)) > MAX_BYTES:
            raise ModelError(f"the file holds more than the limit of {MAX_BYTES:,} bytes")
    return b"".join(chunks)


def decode(data: bytes) -> str:
    """Text with plain line ends. Bytes that are not UTF-8 pass as surrogates, harmless in a comment."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:2].count(0) == 1:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding, "surrogateescape" if encoding == "utf-8" else "strict")
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise ModelError(f"line {line}: the {encoding.upper()} text is truncated or damaged") from None
    return (
        text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n").replace("\u2212", "-")
    )


def lines_of(text: str) -> Iterator[Line]:
    """The lines that are not blank, trimmed."""
    return (
        Line(number, trimmed) for number, raw in enumerate(text.split("\n"), 1) if (trimmed := raw.strip())
    )


def require_readable(label: str, line: Line) -> str:
    if not label.isascii() and re.search("[\udc80-\udcff]", label):
        raise line.error(f"the name {shortened(label)!a} is not UTF-8; save the file as UTF-8")
    return label
