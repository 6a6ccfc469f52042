"""The page on which a reader types a model."""

import json
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

from .._explorer import page
from . import STATIC

MARKER = "<!-- generated: playground -->"


def _read(*names: str) -> str:
    folder = STATIC / "playground"
    return "\n".join((folder / name).read_text(encoding="utf-8") for name in names)


def _html() -> str:
    """The form and its scripts. They hold the explorer's page, less its settings."""
    rates = _read("rounding.js", "rates.js")
    halves = page.document("Your model", "\0", rates).split("\0")
    frame = json.dumps(halves).replace("<", "\\u003c")
    form, app = _read("form.html"), _read("parser.js", "python.js", "playground.js")
    scripts = f"const FRAME = {frame};\n{app}"
    return f'{form}<script>(() => {{"use strict";\n{scripts}\n}})();</script>'


def _fill(app: Sphinx, doctree: nodes.document) -> None:
    for raw in list(doctree.findall(nodes.raw)):
        if raw.astext().strip() == MARKER:
            raw.replace_self(nodes.raw(text=_html(), format="html"))


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("doctree-read", _fill)
    return {"parallel_read_safe": True}
