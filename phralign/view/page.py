"""One HTML file that holds its data, its style and its script, and asks nothing of the network."""

import base64
import hashlib
import json
from collections.abc import Mapping
from html import escape
from importlib.resources import files
from string import Template

_SCRIPTS = ("drawing.js", "card.js", "page.js")


def render_page(title: str, data: Mapping[str, object]) -> bytes:
    script = '"use strict";\n' + "\n".join(map(_part, _SCRIPTS))
    digest = "sha256-" + base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    # Without a "<", no text can end the element that holds the data.
    text = json.dumps(data, ensure_ascii=False, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    parts = {"title": escape(title), "style": _part("page.css"), "data": text, "script": script, "digest": digest}
    return Template(_part("page.html")).substitute(parts).encode(errors="replace")


def _part(name: str) -> str:
    return files("phralign.view").joinpath(name).read_text(encoding="utf-8")
