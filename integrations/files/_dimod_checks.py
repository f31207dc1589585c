"""Checks what dimod's compiled readers take on trust. A ValueError says what is wrong."""

import json
import re
import zipfile
from collections.abc import Iterator
from io import BytesIO
from typing import Any

import numpy as np

from ._limits import MAX_BYTES, MAX_ENTRIES, MAX_VARIABLES, require_within

MAGIC = re.compile(rb"DIMOD(BQM|CQM|DQM|QM|EXPR)..(....)", re.DOTALL)

Header = dict[str, Any]


def require_within_limits(variables: Any, entries: Any) -> None:
    require_within(variables, MAX_VARIABLES, "variables")
    require_within(entries, MAX_ENTRIES, "entries")


def require_sound(data: bytes, outer_variables: int = 0) -> None:
    """`outer_variables` are those of the CQM that this is an expression of."""
    start = MAGIC.match(data)
    if start is None:
        raise ValueError("no header")
    kind, body = start[1], start.end() + int.from_bytes(start[2], "little")
    header = json.loads(data[start.end() : body])
    variables, entries = header.get("shape") or (
        header["num_variables"],
        header.get("num_biases") or header.get("num_case_interactions", 0),
    )
    require_within_limits(max(variables, header.get("num_cases", 0)), entries)
    if kind == b"BQM":
        _require_symmetric(data, body, header)
    elif kind == b"QM":
        _require_ordered_neighbours(data, body, header)
    elif kind == b"EXPR":
        _require_sound_expression(data, body, header, outer_variables)
    elif zipfile.is_zipfile(BytesIO(data)):
        archive = zipfile.ZipFile(BytesIO(data))
        require_within(
            sum(member.file_size for member in archive.infolist()), MAX_BYTES, "bytes when unpacked"
        )
        for name in archive.namelist():
            if name == "objective" or name.endswith("/lhs"):
                if (part := archive.read(name)).startswith((b"DIMODCQM", b"DIMODDQM")):
                    raise ValueError("one model holds another")
                require_sound(part, variables)


def _require_symmetric(data: bytes, at: int, header: Header) -> None:
    """A BQM lists each coupling from both ends, so the file must equal its own transpose."""
    (variables, entries), bias = header["shape"], np.dtype(header["dtype"])
    own = np.frombuffer(data, [("start", header["ntype"]), ("bias", bias)], variables, at + bias.itemsize)
    listed = np.frombuffer(
        data, [("to", header["itype"]), ("bias", bias)], 2 * entries, at + bias.itemsize + own.nbytes
    )
    starts = own["start"].astype(np.int64).clip(-1, 2 * entries + 1)  # version 1 has unsigned integers
    row, to = np.repeat(np.arange(variables), np.diff(starts, append=2 * entries)), listed["to"]
    mirrored = np.lexsort((row, to))
    if (row == to).any() or (to[mirrored] != row).any() or (row[mirrored] != to).any():
        raise ValueError("its neighbourhoods do not match")


def _sections(data: bytes, at: int) -> Iterator[tuple[bytes, bytes]]:
    while at < len(data):
        name = data[at : at + 4]
        begin = at + (12 if name == b"QUAD" else 8)  # after the name and the length
        at = begin + int.from_bytes(data[at + 4 : begin], "little")
        if at > len(data):
            raise ValueError("a section is cut short")
        yield name, data[begin:at]


def _require_ordered_neighbours(data: bytes, at: int, header: Header) -> None:
    """A quadratic model has a section for each variable, with its earlier neighbours in order."""
    neighbourhoods = (section for name, section in _sections(data, at) if name == b"NEIG")
    for variable, section in enumerate(neighbourhoods):
        degree = int(np.frombuffer(section, np.int64, 1)[0])
        to = np.frombuffer(section, [("to", header["itype"]), ("bias", header["dtype"])], degree, 8)["to"]
        if degree < 0 or (np.diff(to, prepend=-1, append=variable + 1) <= 0).any():
            raise ValueError("a neighbour is out of order")


def _require_sound_expression(data: bytes, at: int, header: Header, outer_variables: int) -> None:
    """It lists its variables, and then its products as a lower triangle by rows."""
    variables, entries = header["shape"]
    if min(variables, entries) < 0 or header["dtype"] != "float64":
        raise ValueError("an expression has a bad header")
    for name, section in _sections(data, at):
        if name == b"INDX":
            indices = np.frombuffer(section, np.int32, variables)
            if ((indices < 0) | (indices >= outer_variables)).any():
                raise ValueError("an expression has an unknown variable")
        elif name == b"QUAD":
            products = np.frombuffer(section, [("u", np.int32), ("v", np.int32), ("bias", float)], entries)
            u, v = products["u"].astype(np.int64), products["v"]
            if ((v < 0) | (v > u) | (u >= variables)).any() or (np.diff(u * variables + v) <= 0).any():
                raise ValueError("a product is out of order")
