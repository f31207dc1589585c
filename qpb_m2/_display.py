"""How results look in Jupyter."""

from html import escape


def as_html(text: str) -> str:
    """Text as it would print. Labels are the user's data, so they are neither markup nor mathematics."""
    return f'<pre class="tex2jax_ignore mathjax_ignore" style="white-space: pre-wrap">{escape(text)}</pre>'
