"""A Matrix Market file, as the Q of x'Qx.

SciPy's reader takes "1,5" and, in a file of integers, "1.5" for 1, so it is not used.
"""

import numpy as np

from qpb_m2 import Model
from qpb_m2._internal import Sense

from ._comments import Comments
from ._content import Content
from ._entries import Entries
from ._limits import MAX_ENTRIES, MAX_VARIABLES
from ._listing import Listing, Shape, Table
from ._text import Line, first_lines
from ._triples import triple

BANNER = (
    ("%%matrixmarket",),
    ("matrix",),
    ("coordinate", "array"),
    ("real", "double", "integer", "unsigned-integer", "pattern"),
    ("general", "symmetric"),
)
"""The words that may stand in each place of the first line."""


def read_market(content: Content, sense: Sense) -> Model:
    banner = next(first_lines(content.head), Line(1, ""))
    words = banner.text.lower().split()
    for word, allowed in zip([*words, *[""] * len(BANNER)], BANNER, strict=False):
        if word not in allowed:
            raise banner.error(
                f"expected {' or '.join(map(repr, allowed))} in the banner, but found {word[:50]!r}"
            )
    is_dense, is_symmetric = words[2] == "array", words[4] == "symmetric"

    listing = Listing(content, comments := Comments("%"))
    header = listing.require("the matrix's size")
    fields = header.fields()
    if len(fields) != 3 - is_dense:
        raise header.error(f"expected the matrix's size, but found {header.shown()}")
    size = header.size(fields[0], "variables", MAX_VARIABLES)
    if header.size(fields[1], "variables", MAX_VARIABLES) != size:
        raise header.error(f"the matrix must be square, but is {fields[0]} by {fields[1]}")
    if is_dense:
        entries = _dense(listing, header, size, is_symmetric)
    else:
        promised = header.size(fields[2], "entries", MAX_ENTRIES)
        table = listing.table(triple(1, size, has_value=words[3] != "pattern"))
        table.require_count(header, promised, "entries")
        entries = Entries.over(table, range(1, size + 1))
        entries.labels = range(size)  # as for any other matrix
    if is_symmetric:
        entries.require_each_pair_once()
        entries.count_pairs_twice()
    return entries.model(comments, sense)


def _dense(listing: Listing, header: Line, size: int, is_symmetric: bool) -> Entries:
    """The values run down each column, from the diagonal if the matrix is symmetric."""
    promised = header.size(str(size * (size + 1) // 2 if is_symmetric else size**2), "entries", MAX_ENTRIES)
    table = listing.table(Shape("a value", []))
    table.require_count(header, promised, "entries")
    ends = np.triu_indices(size) if is_symmetric else np.indices((size, size), np.int32).reshape(2, -1)
    return Entries(Table([*ends, *table.columns], table.lines), range(size))
