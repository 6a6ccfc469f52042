"""An explorer's views drawn by Matplotlib, for print and for ipywidgets."""

import math
from typing import Any

import numpy as np
import sympy as sp

from .. import plots
from .._analyses.orbits import Trajectory, trajectory
from .._analyses.sections import crossings
from .._analyses.sweeps import lifetimes, orbit_diagram
from .._display import sharp
from .._systems.system import Flow, Map
from .description import Description, Values
from .pieces import ALONG, SAMPLES, Panel, Piece

WIDTH = 648  # on the page, in pixels
_SEED = 0  # the same noise each time, so that a stored picture does not change


def run(d: Description, values: Values) -> Trajectory:
    floors = d.extinct_below
    return trajectory(*d.split(values), d.duration, extinct_below=floors, seed=_SEED)


def in_words(d: Description, values: Values, orbit: Trajectory) -> str:
    for condition, words in d.captions:
        if _evaluate(d, values, [condition], orbit.states[-1])[0]:
            return words
    when = "at time" if isinstance(d.system, Flow) else "in generation"
    if orbit.outcome == "persisted":
        verb = "Persists" if d.system.populations else "Carries on"
        return f"{verb} to the end of the run."
    return f"{orbit.outcome.capitalize()} {when} {orbit.t[-1]:.6g}."


def picture(d: Description, values: Values, orbit: Trajectory) -> bytes:
    """All the views, as a PNG."""
    from matplotlib.figure import Figure

    columns = min(len(d.panels), 2)
    rows = math.ceil(len(d.panels) / columns)
    figure = Figure(figsize=(7.2, 3 * rows), dpi=WIDTH / 7.2, layout="constrained")
    for k, panel in enumerate(d.panels, 1):
        kind, *names = panel.view
        cells = (k, rows * columns) if k == len(d.panels) else k
        ax = figure.add_subplot(
            rows, columns, cells, projection="3d" if kind == "orbit3d" else None
        )
        _draw(d, values, orbit, kind, names, ax)
        _draw_pieces(d, values, orbit, panel, ax)
    figure.suptitle(_literal(in_words(d, values, orbit)), fontsize="medium", wrap=True)
    return sharp.png(figure)[0]


def _draw(
    d: Description,
    values: Values,
    orbit: Trajectory,
    kind: str,
    names: list[str],
    ax: Any,
) -> None:
    system, start = d.split(values)
    texts = [_literal(d.labels[name]) for name in names]
    limits = [d.limits.get(name) for name in names]
    floors: dict[str, Any] = {"extinct_below": d.extinct_below}
    options = floors | {"tolerance": 1e-7, "seed": _SEED}
    if kind == "series":
        if isinstance(system, Flow) and len(names) == 2:  # as their nullclines
            ax.set_prop_cycle(color=[plots.ORANGE, plots.GREEN])
        ax.plot(orbit.t, np.transpose([orbit[n] for n in names]), lw=0.9)
        if len(names) > 1:
            ax.legend(texts, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
        time = "time" if isinstance(system, Flow) else "generation"
        texts = [time, texts[0] if len(names) == 1 else "size"]
        limits = [None, limits[0] if len(names) == 1 else None]
    elif kind == "cobweb" and isinstance(system, Map):
        plots.cobweb(system, start, min(int(d.duration), 200), bounds=limits[0], ax=ax)
        texts = [f"{texts[0]} now", f"{texts[0]} next"]
    elif kind == "phase":
        box = [d.limits.get(n) or _reach(orbit[n]) for n in system._names]
        if isinstance(system, Flow) and tuple(names) == system._names:
            plots.phase_portrait(system, box, ax=ax)
        dots = "-" if isinstance(system, Flow) else "."
        ax.plot(*(orbit[n] for n in names), dots, color=plots.BLUE, lw=1, ms=2)
    elif kind == "returns" and isinstance(system, Flow):
        rate = system.equations[names[0]]
        lows = crossings(system, start, d.duration, rate, direction=1, **floors)
        if len(lows.t) > 1:
            plots.return_map(lows[names[0]], ax=ax, markersize=4)
        texts, limits = [f"trough of {texts[0]}", "next trough"], []
    elif kind == "orbit3d":
        plots.orbit3d(orbit, names, ax=ax)
        ax.tick_params(labelsize=7, pad=0)  # the panel is half a page wide
        ax.tick_params(axis="z", pad=4)
        ax.yaxis.get_major_locator().set_params(prune="lower")  # it meets x's last
        ax.zaxis.set_rotate_label(True)  # even a short one
        ax.zaxis.labelpad = 8
        ax.set_box_aspect(None, zoom=0.75)
    elif kind == "diagram":
        grid, half = (
            np.linspace(*d.sliders[names[0]][:2], 160),
            math.ceil(d.duration / 2),
        )
        orbit_diagram(
            system,
            names[0],
            grid,
            start,
            half,
            transient=half,
            variable=names[1],
            **options,
        ).plot(ax)
        ax.axvline(values[names[0]], color=plots.RED)
    elif kind == "map":
        across, up = (np.linspace(*d.sliders[name][:2], 80) for name in names)
        grids = values | {names[0]: across, names[1]: up[:, None]}
        _, outcomes = lifetimes(
            system,
            {name: grids[name] for name in system._names},
            d.duration,
            parameters={name: grids[name] for name in system._parameter_names},
            return_outcomes=True,
            **options,
        )
        ax.pcolormesh(across, up, outcomes != "persisted", cmap="Greys", vmin=0, vmax=4)
        ax.plot(*(values[name] for name in names), "o", color=plots.RED, clip_on=False)
        ax.set_title("grey: does not persist")
        limits = []
    for axis, text in zip("xyz", texts, strict=False):
        ax.set(**{f"{axis}label": text})
    for axis, pair in zip("xyz", limits, strict=False):
        if pair:
            ax.set(**{f"{axis}lim": pair})


def _draw_pieces(
    d: Description, values: Values, orbit: Trajectory, panel: Panel, ax: Any
) -> None:
    for axis, (text, low, high) in zip("xy", panel.axes, strict=False):
        ax.set(**{f"{axis}label": _literal(text), f"{axis}lim": (low, high)})
    if panel.square:
        ax.set_aspect(1)
    if panel.pieces:
        ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())  # pieces do not move the axes
    for piece in panel.pieces:
        states = orbit.states.T if piece.kind == "trace" else orbit.states[-1]
        places = _evaluate(
            d, values, piece.places, states, np.linspace(*piece.span, SAMPLES)
        )
        flat = np.array(np.broadcast_arrays(*places), dtype=float)
        _draw_piece(piece, flat[0::2].ravel(), flat[1::2].ravel(), ax)


def _draw_piece(piece: Piece, xs: Any, ys: Any, ax: Any) -> None:
    colour = getattr(plots, piece.colour.upper(), piece.colour)
    if piece.kind == "point":
        ax.plot(xs, ys, "o", color=colour, markersize=7 * piece.filled, zorder=5)
        offset = (6, 6) if piece.filled else (0, 0)
        style = {"color": colour, "size": 9, "ha": "left" if piece.filled else "center"}
        if np.isfinite([xs, ys]).all():
            place, text = (xs[0], ys[0]), _literal(piece.text)
            ax.annotate(text, place, offset, textcoords="offset points", **style)
    elif piece.filled:
        ax.fill(xs, ys, facecolor=(colour, 0.15), edgecolor=colour, zorder=0)
    else:
        width = 1 if piece.dashed or piece.kind == "trace" else 2
        ax.plot(xs, ys, "--" if piece.dashed else "-", color=colour, lw=width)


def _evaluate(
    d: Description, values: Values, expressions: Any, states: Any, along: Any = 0
) -> list[Any]:
    system, formulas = d.split(values)[0], d.system._formulas
    symbols = [*formulas.x, *formulas.p, ALONG]
    function = sp.lambdify(symbols, list(expressions), "numpy", cse=True)
    with np.errstate(all="ignore"):
        return function(*states, *system._values, along)


def _literal(text: str) -> str:
    """Matplotlib would read a dollar sign as the start of a formula."""
    return text.replace("$", r"\$")


def _reach(values: Any) -> tuple[float, float]:
    return 1.1 * min(values.min(), 0), 1.1 * max(values.max(), 0) or 1
