"""An explorer as a self-contained web page."""

import json
import math
from html import escape
from importlib.resources import files
from typing import Any

import numpy as np

from .._solvers.runs import scaled_states, yardsticks
from .._solvers.shapes import can_jump
from .._systems.system import Flow
from .description import Description
from .javascript import field_of, script
from .pieces import SAMPLES, Panel

_SCRIPTS = ["chance", "dips", "solver", "diagnosis", "departures", "rests", "doubts"]
_SCRIPTS += ["chart", "pieces", "views", "sweeps", "player", "app"]
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'"
_NARROW = 520  # pixels, below which the views stack; style.css agrees
_PHONE = 660  # the height that fits on a small screen, under the site's header
# An untrusted notebook strips this style and the frame, and so shows the rest.
_FALLBACK = (
    "<style>.eco-explorer > p, .jp-OutputArea-child:has(.eco-explorer iframe) "
    "+ .jp-OutputArea-child { display: none }</style>"
    "<p><em>This is a still picture. To make it live, choose Run All Cells from the "
    "Run menu.</em></p>"
)


def _panel(panel: Panel) -> dict[str, Any]:
    styles = ("kind", "colour", "dashed", "filled", "text", "span")
    return {
        "kind": panel.view[0],
        "names": panel.view[1:] or panel.drag,
        "axes": panel.axes,
        "square": panel.square,
        "pieces": [
            {style: getattr(piece, style) for style in styles} | {"samples": SAMPLES}
            for piece in panel.pieces
        ],
    }


def _yardsticks(d: Description) -> dict[str, Any]:
    """For the states, the switches' levels and time. One digit is enough."""
    system, start = d.split(d.values)
    starts, values = np.array([start]), system._values[None]
    found = yardsticks(system, field_of(system), starts, values, d.duration)
    full, reached, [span] = ([float(f"{v:.0e}") for v in row.flat] for row in found)
    return {"sizes": reached, "fullSizes": full, "span": span}


def _settings(d: Description) -> str:
    formulas = d.system._formulas
    settings = {
        "isFlow": isinstance(d.system, Flow),
        "populations": d.system.populations,
        "states": d.system._names,
        "parameters": d.system._parameter_names,
        "scaled": scaled_states(d.system),
        **_yardsticks(d),
        "clocks": [change.is_number for change in d.system._changes],
        "noisy": formulas.noisy,
        "floors": [d.extinct_below.get(name) for name in d.system._names],
        "jumps": can_jump(formulas),
        "duration": d.duration,
        "values": d.values,
        "sliders": [[n, d.slider_label(n), *r] for n, r in d.sliders.items()],
        "views": [_panel(panel) for panel in d.panels],
        "captions": [words for _, words in d.captions],
        "cloud": d.cloud,
        "play": d.play,
        "presets": list(d.presets.items()),
        "labels": d.labels,
        "limits": d.limits,
        "follow": d.follow,
    }
    # With no "<" left, no label can close the script that holds it.
    return json.dumps(settings, ensure_ascii=False).replace("<", "\\u003c")


def _height(d: Description, wide: bool) -> int:
    """Pixels for the whole page. Its views stretch to take what the controls leave."""
    buttons = ["Pause", "Step", *d.presets, "Reset"]
    buttons += ["Release a cloud"] * bool(d.cloud)
    buttons += ["New noise"] * d.system._formulas.noisy
    length = sum(len(text) + 4 for text in buttons)
    views, sliders = len(d.panels), len(d.sliders)
    return (
        math.ceil(views / (2 if wide or views > 2 else 1)) * (270 if wide else 215)
        + math.ceil(sliders / (2 if wide else 1)) * 50
        + math.ceil(length / (78 if wide else 38)) * 38
        + 30 * d.follow
        + (76 if wide else 94)
    )


def static(name: str) -> str:
    return (files(__package__) / "static" / name).read_text(encoding="utf-8")


def document(title: str, settings: str, model: str) -> str:
    """The page, from its settings as JSON and the script that defines `rates`."""
    return "\n".join(
        [
            '<!doctype html><html lang="en"><meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            f"<title>{escape(title)}</title><style>{static('style.css')}</style><body>",
            f'<script type="application/json" id="settings">{settings}</script>',
            f"<script>{model}</script>",
            *(f"<script>{static(f'{name}.js')}</script>" for name in _SCRIPTS),
        ]
    )


def frame(d: Description) -> str:
    """The page inside a sandboxed iframe, as HTML."""
    # Quotes stay as they are in a single-quoted attribute, which keeps it short.
    page = document(d.title, _settings(d), script(d))
    page = escape(page, quote=False).replace("'", "&#39;")
    # A sandboxed page cannot resize its frame, so the height switches with the width.
    wide, narrow = _height(d, True), min(_height(d, False), _PHONE)
    switch = f"({_NARROW}px - 100cqw) * {9999 if narrow > wide else -9999}"
    height = f"clamp({min(wide, narrow)}px, {switch}, {max(wide, narrow)}px)"
    return (
        '<div class="eco-explorer" style="container-type: inline-size; width: 100%">'
        f'<iframe sandbox="allow-scripts" title="{escape(d.title)}" '
        f'style="display: block; width: 100%; border: 0; height: {height}" '
        f"srcdoc='{page}'></iframe>{_FALLBACK}</div>"
    )
