"""The Markdown that the manual is written in, as HTML. QGIS comes with no converter that keeps links to headings."""

from __future__ import annotations

import re
from html import escape
from typing import Callable

Address = Callable[[str], str]
"""A function from the address that a link or a picture has in the text to the address to use."""

_BLOCK = re.compile(
    r"^```[^\n]*\n(?P<code>.*?)^```$|^(?P<heading>#[^\n]*)|(?P<text>(?:^(?!```)[^\n]+\n?)+)", re.S | re.M
)
_ITEM = re.compile(r"^(?:-|\d+\.) ", re.M)
_INLINE = re.compile(
    r"\\(?P<literal>[^\w\s])|`(?P<code>[^`]+)`|(?P<picture>!?)\[(?P<words>[^\[\]]*)\]\((?P<address>[^)\s]+)\)"
    r"|\*\*(?P<strong>.+?)\*\*|(?<![\w*])\*(?P<em>[^*\s][^*]*)\*(?!\w)|(?P<special>[&<>])",
    re.S,
)


def anchor(heading: str) -> str:
    """The anchor of a heading, as the links of the manual write it."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def to_html(text: str, address: Address) -> str:
    return "\n".join(_block(found, address) for found in _BLOCK.finditer(text))


def _block(found: re.Match[str], address: Address) -> str:
    if found["code"] is not None:
        return f"<pre>{escape(found['code'])}</pre>"
    if found["heading"]:
        marks, _, title = found["heading"].partition(" ")
        return f'<h{len(marks)} id="{anchor(title)}">{_inline(title, address)}</h{len(marks)}>'
    text = found["text"].strip()
    if text.startswith("|"):
        head, _, *rows = text.splitlines()
        body = "".join(_row(row, "td", address) for row in rows)
        return f"<table><thead>{_row(head, 'th', address)}</thead><tbody>{body}</tbody></table>"
    if _ITEM.match(text):
        tag = "ul" if text.startswith("-") else "ol"
        items = "".join(f"<li>{_inline(item, address)}</li>" for item in _ITEM.split(text)[1:])
        return f"<{tag}>{items}</{tag}>"
    return f"<p>{_inline(text, address)}</p>"


def _row(line: str, tag: str, address: Address) -> str:
    cells = re.split(r"(?<!\\)\|", line)[1:-1]
    return "<tr>" + "".join(f"<{tag}>{_inline(cell.strip(), address)}</{tag}>" for cell in cells) + "</tr>"


def _inline(text: str, address: Address) -> str:
    def marked(found: re.Match[str]) -> str:
        if found["code"]:
            return f"<code>{escape(found['code'])}</code>"
        if found["picture"]:
            return f'<img src="{escape(address(found["address"]))}" alt="{escape(found["words"])}">'
        if found["address"]:
            return f'<a href="{escape(address(found["address"]))}">{_inline(found["words"], address)}</a>'
        for tag in ("strong", "em"):
            if found[tag]:
                return f"<{tag}>{_inline(found[tag], address)}</{tag}>"
        return escape(found["literal"] or found["special"])

    return _INLINE.sub(marked, text)
