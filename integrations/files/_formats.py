"""Chooses the reader for a file, and never guesses between formats that look alike."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

from qpb_m2 import Model, ModelError
from qpb_m2._internal import Sense

from . import _dimod, _triples
from ._csv import read_csv
from ._lp import read_lp
from ._lp_tokens import SECTION
from ._text import decode, is_number, lines_of, load
from ._wcsp import read_wcsp

READERS: dict[str, Callable[[str, Sense], Model]] = {
    "qbsolv": _triples.read_qbsolv,
    "coo": _triples.read_coo,
    "dimod": _dimod.read_json,
    "lp": read_lp,
    "csv": read_csv,
    "biqmac": _triples.read_symmetric,
    "maxcut": _triples.read_maxcut,
    "qs": _triples.read_symmetric,
    "wcsp": read_wcsp,
}

SUFFIXES = {
    ".qubo": "qbsolv",
    ".coo": "coo",
    ".json": "dimod",
    ".lp": "lp",
    ".csv": "csv",
    ".tsv": "csv",
    ".qs": "qs",
    ".wcsp": "wcsp",
}

MARKS = {"p qubo": "qbsolv", "# vartype": "coo", "# objectiveoffset": "qs"}

LOOK_ALIKES = (
    "a header 'n m' and lines 'i j w' can mean two things. Pass --format maxcut to maximise the weight "
    "of a cut, or --format biqmac to minimise x'Qx with each line off the diagonal counted twice. "
    "They differ in sign and by a factor of two"
)
BARE_TRIPLES = (
    "lines of three numbers can mean two things. Pass --format coo for 'i j bias', each counted once "
    "and minimised, or --format csv for a matrix. A max-cut or Biq Mac file, which differs in sign or "
    "by a factor of two, starts with 'n m'"
)


def read(path: str | Path, format: str | None = None, *, maximize: bool = False) -> Model:
    """The model in a file, which may be gzipped.

    `format` is "qbsolv", "coo", "dimod", "lp", "csv", "biqmac", "maxcut", "qs" or "wcsp". It is needed only
    where the name and the content leave it open. Raises `ModelError`, which names the file and the line.
    """
    with naming(path):
        return parse(load(path), Path(path).name, format, maximize)[0]


@contextmanager
def naming(path: str | Path) -> Iterator[None]:
    try:
        yield
    except ModelError as error:
        raise ModelError(f"{path}: {error}") from None


def parse(data: bytes, name: str, format: str | None, maximize: bool) -> tuple[Model, str]:
    """The model, and the format that it was read in."""
    sense: Sense = "max" if maximize else "min"
    if format is not None and format not in READERS:
        raise ModelError(f"the format {format!r} is unknown; choose from {', '.join(READERS)}")
    if _dimod.MAGIC.match(data):
        if format not in (None, "dimod"):
            raise ModelError(f"this is a binary file of dimod's, not {format}")
        return _dimod.read_binary(data, sense), "dimod"
    text = decode(data)
    if not text.strip():
        raise ModelError("the file is empty")
    format = format or SUFFIXES.get(Path(name.lower().removesuffix(".gz")).suffix) or _recognise(text)
    return READERS[format](text, sense), format


def _recognise(text: str) -> str:
    lines = list(islice(lines_of(text[: 2**20]), 1000))
    for line in lines:
        words = line.text.lower().replace("#", "# ").replace("=", " ").split()
        if marked := MARKS.get(" ".join(words[:2])):
            return marked
    body = [line for line in lines if line.text[0] not in "#\\"]
    if body and body[0].text[0] == "{":
        return "dimod"
    if body and (section := SECTION.match(body[0].text)) and section.lastgroup in ("min", "max"):
        return "lp"
    shapes = [[is_number(field) for field in line.fields()] for line in body[:3]]
    if (
        shapes[:1] == [[False, True, True, True, True]]
        and "," not in body[0].text
        and shapes[1:2] != shapes[:1]
    ):
        return "wcsp"
    if [True, True] in shapes[:2]:
        raise ModelError(LOOK_ALIKES)
    if [True] * 3 in shapes[:2]:
        raise ModelError(BARE_TRIPLES)
    raise ModelError(
        f"the format is not clear from the name or content; pass --format with one of {', '.join(READERS)}"
    )
