"""How values look when printed, and in Jupyter."""

from html import escape


def as_text(entry: object) -> str:
    """A float keeps every digit, and a whole one loses its ".0"."""
    return repr(entry).removesuffix(".0") if isinstance(entry, float) else str(entry)


def shortened(text: str, limit: int = 50) -> str:
    return text if len(text) <= limit else text[: limit - 3] + "..."


def as_html(text: str) -> str:
    """Text as it would print. Labels are the user's data, so they are neither markup nor mathematics."""
    return f'<pre class="tex2jax_ignore mathjax_ignore" style="white-space: pre-wrap">{escape(text)}</pre>'
