"""The words of an LP file, each with its line."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from ._text import NUMBER, Line, lines_of, require_readable

_SECTIONS = {
    "min": r"minimi[sz]e|minimum|min",
    "max": r"maximi[sz]e|maximum|max",
    "constraints": r"subject\s+to|such\s+that|s\.t\.|st\.?",
    "bounds": r"bounds?",
    "general": r"generals?|gen|integers?",
    "binary": r"binary|binaries|bin",
    "unsupported": r"semi-continuous|semis?|sos|general\s+constraints|lazy\s+constraints|user\s+cuts|pwlobj",
    "end": r"end",
}
SECTION = re.compile(
    "(?:"
    + "|".join(f"(?P<{name}>{_SECTIONS[name]})" for name in reversed(_SECTIONS))
    + r")(?:\s*:?$|\s+(?![\s:<>=]))",
    re.IGNORECASE,
)
_PLAIN = r"[^\s+\-*^<>=:\[\]]"
_TOKEN = re.compile(
    rf"(?P<number>{NUMBER})|(?P<relation><=|=<|>=|=>|==|[<>=])|(?P<sign>[+-])"
    rf"|(?P<name>(?![,/.]){_PLAIN}(?:{_PLAIN}|\[[^\s\[\]*^]*\])*)|(?P<mark>\S)"
)
INFINITY = ("inf", "infinity")


class Token(NamedTuple):
    kind: str
    text: str
    line: Line


def _tokens(text: str) -> Iterator[Token]:
    line = Line(1, "")
    for line in lines_of(text):
        rest = line.text.partition("\\")[0].rstrip()
        if section := SECTION.match(rest):
            yield Token("section", str(section.lastgroup), line)
            rest = rest[section.end() :]
        yield from (Token(str(token.lastgroup), token[0], line) for token in _TOKEN.finditer(rest))
    while True:
        yield Token("section", "nothing", line)


class Cursor:
    """The current token and the one after it. Past the end come sections named "nothing"."""

    def __init__(self, text: str) -> None:
        self._stream = _tokens(text)
        self.token, self.after = next(self._stream), next(self._stream)

    def advance(self) -> Token:
        taken, self.token, self.after = self.token, self.after, next(self._stream)
        return taken

    def skip(self, mark: str) -> bool:
        return self.token.kind == "mark" and self.token.text == mark and bool(self.advance())

    def unexpected(self, wanted: str) -> Exception:
        token = self.token
        if token.kind == "section" and token.text == "nothing":
            return token.line.error(f"the file ends where {wanted} should follow; it is truncated")
        found = token.line.shown() if token.kind == "section" else repr(token.text)
        hint = "; write a decimal point, and no thousands separator" if token.text == "," else ""
        return token.line.error(f"expected {wanted}, but found {found}{hint}")

    def take(self, kind: str, wanted: str) -> Token:
        if self.token.kind != kind:
            raise self.unexpected(wanted)
        return self.advance()

    def signs(self) -> float:
        sign = 1.0
        while self.token.kind == "sign":
            sign *= -1 if self.advance().text == "-" else 1
        return sign

    def number(self) -> float:
        _, text, line = self.take("number", "a number")
        return line.real(text)

    def limit(self) -> float:
        sign = self.signs()
        value = math.inf if self.token.text.lower() in INFINITY and self.advance() else self.number()
        return sign * (math.inf if value >= 1e30 else value)

    def label(self) -> str | None:
        if self.token.kind not in ("name", "number") or self.after.text != ":":
            return None
        _, name, line = self.advance()
        self.advance()
        return require_readable(name, line)
