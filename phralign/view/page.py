"""One HTML file that holds its data, its style and its script, and asks nothing of the network."""

import base64
import hashlib
import json
from collections.abc import Mapping
from html import escape
from importlib.resources import files
from string import Template

_STYLES = "page.css card.css drawings.css"
_SCRIPTS = """
    elements.js direction.js marks.js search.js translations.js
    panes.js lines.js trees.js matrix.js text.js table.js curve.js selection.js card.js
    state.js overview.js keys.js page.js
"""


def render_page(title: str, data: Mapping[str, object]) -> bytes:
    script = '"use strict";\n' + _parts(_SCRIPTS)
    digest = "sha256-" + base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    # Without a "<", no text can end the element that holds the data.
    text = json.dumps(data, ensure_ascii=False, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    parts = {"title": escape(title), "style": _parts(_STYLES), "data": text, "script": script, "digest": digest}
    return Template(_parts("page.html")).substitute(parts).encode(errors="replace")


def _parts(names: str) -> str:
    return "\n".join(files("phralign.view.browser").joinpath(name).read_text("utf-8") for name in names.split())
