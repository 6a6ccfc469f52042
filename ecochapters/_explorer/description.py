"""What an explorer shows, checked once and shared by its three forms."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._checks import interval, number, numbers, positive
from .._solvers.runs import Thresholds, extinction_floors
from .._solvers.solve import span
from .._systems.system import (
    Flow,
    Start,
    System,
    position,
    require,
    require_deterministic,
)
from .pieces import Panel, Piece, standard, standardised

Values = dict[str, float]  # every parameter, and every state's start, by name

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉", "_{}")


@dataclass(frozen=True)
class Description:
    system: System
    duration: float
    title: str
    values: Values
    sliders: dict[str, tuple[float, float, float]]  # low, high, step
    panels: list[Panel]  # each view is a kind, then the names on its axes
    presets: dict[str, Values]
    labels: dict[str, str]
    limits: dict[str, tuple[float, float]]
    extinct_below: Values
    follow: bool
    captions: list[tuple[Any, str]]  # a condition, and its words
    cloud: float
    play: str

    def split(self, values: Values) -> tuple[System, list[float]]:
        """The system at these values, and its start."""
        system = self.system.at(**{n: values[n] for n in self.system._parameter_names})
        return system, [values[name] for name in system._names]

    def slider_label(self, name: str) -> str:
        return self.labels[name] + " at the start" * (name in self.system._names)


def describe(
    system: System,
    start: Start,
    duration: float,
    *,
    sliders: Mapping[Any, Sequence[float]] | None,
    views: Sequence[Any] | None,
    presets: Mapping[str, Mapping[Any, float]] | None,
    labels: Mapping[Any, str] | None,
    limits: Mapping[Any, Sequence[float]] | None,
    extinct_below: Thresholds,
    follow: bool,
    title: str,
    captions: Sequence[tuple[Any, str]],
    cloud: float,
    play: str,
) -> Description:
    require(system)
    states, names = system._names, system._names + system._parameter_names
    given = [*system._state(start).tolist(), *system._values.tolist()]
    values = dict(zip(names, given, strict=True))

    def named(mapping: Mapping[Any, Any] | None, role: str) -> dict[str, Any]:
        if mapping is not None and not isinstance(mapping, Mapping):
            raise TypeError(f"{role} must be a dictionary keyed by name")
        items = (mapping or {}).items()
        return {names[position(k, names, f"name in {role}")]: v for k, v in items}

    if sliders is None:
        sliders = {
            name: sorted((0, 2 * values[name] or 1))
            for name in system._parameter_names or states
        }
    ranges = {n: _slider(n, given) for n, given in named(sliders, "sliders").items()}
    cases = {
        str(case): {
            n: number(v, f"{n} in {case!r}") for n, v in named(p, "presets").items()
        }
        for case, p in (presets or {}).items()
    }
    for chosen in (values, *cases.values()):
        for name, (low, high, _) in ranges.items():
            if not low <= chosen.get(name, low) <= high:
                raise ValueError(f"{name} = {chosen[name]:g} lies outside its slider")
        for name in states if system.populations else ():
            if min(chosen.get(name, 0), ranges.get(name, (0,))[0]) < 0:
                raise ValueError(f"the start of the population {name} is negative")
    floors = extinction_floors(system, extinct_below).tolist()
    if views is None:
        views = _default_views(system)
    if isinstance(views, str) or not views:
        raise ValueError(
            'views must be a list of at least one view, such as ["series"]'
        )
    if play not in ("finished", "waiting", "auto"):
        raise ValueError(f"play must be 'finished', 'waiting' or 'auto', not {play!r}")
    if not 0 <= number(cloud, "cloud") < 1:
        raise ValueError(f"cloud must be a share from 0 up to 1, not {cloud}")
    return Description(
        system=system,
        duration=positive(span(system, duration, "duration"), "duration"),
        title=str(title),
        values=values,
        sliders=ranges,
        panels=[_panel(system, view, ranges) for view in views],
        presets=cases,
        labels={n: _readable(n) for n in names}
        | {n: str(text) for n, text in named(labels, "labels").items()},
        limits={
            n: interval(pair, f"limits for {n}")
            for n, pair in named(limits, "limits").items()
        },
        extinct_below={
            n: f for n, f in zip(states, floors, strict=True) if math.isfinite(f)
        },
        follow=bool(follow),
        captions=[(standard(system, test), str(words)) for test, words in captions],
        cloud=float(cloud),
        play=play,
    )


def _default_views(system: System) -> list[str]:
    states, is_flow = len(system.equations), isinstance(system, Flow)
    if states > 2:
        return ["series", "orbit3d"]
    if is_flow and states == 2:
        return ["series", "phase"]
    if not is_flow and states == 1 and not system._formulas.noisy:
        return ["series", "cobweb"]
    return ["series"]


def _readable(name: str) -> str:
    return name.translate(_SUBSCRIPTS) if re.fullmatch(r"\w+\{?\d+\}?", name) else name


def _slider(name: str, given: Sequence[float]) -> tuple[float, float, float]:
    entries = np.atleast_1d(numbers(given, f"the slider for {name}")).tolist()
    low, high = interval(
        entries[:2] if len(entries) == 3 else entries, f"the slider for {name}"
    )
    if len(entries) == 3:
        return low, high, positive(entries[2], f"the step of {name}")
    return low, high, 10.0 ** math.floor(math.log10((high - low) / 100))


def _panel(system: System, given: Any, sliders: Mapping[str, Any]) -> Panel:
    if isinstance(given, Piece):
        raise TypeError(f"a {given.kind} is no view: put it inside plane or over")
    panel = given if isinstance(given, Panel) else Panel(given)
    view = ("plane",) if panel.axes else _view(system, panel.view, sliders)
    if panel.pieces and view[0] == "orbit3d":
        raise ValueError("curves and points need a flat view, not orbit3d")
    moved = tuple(sliders)
    return replace(
        panel,
        view=view,
        pieces=tuple(standardised(system, piece) for piece in panel.pieces),
        drag=tuple(
            moved[position(name, moved, "slider to drag")] for name in panel.drag
        ),
    )


def _view(system: System, view: Any, sliders: Mapping[str, Any]) -> tuple[str, ...]:
    """Fill in a view's axes, and check that the system can have it."""
    kind, *axes = [
        getattr(a, "name", a) for a in ([view] if isinstance(view, str) else view)
    ]
    states, moved = system._names, tuple(sliders)
    choices = {
        "series": [states] * (len(axes) or len(states)),
        "cobweb": [states],
        "returns": [states],
        "phase": [states] * 2,
        "orbit3d": [states] * 3,
        "diagram": [tuple(n for n in moved if n not in states), states],
        "map": [moved] * 2,
    }
    if kind not in choices:
        raise ValueError(f"unknown view {kind!r}; choose from: {', '.join(choices)}")
    if kind == "cobweb" and (isinstance(system, Flow) or len(states) > 1):
        raise ValueError("the cobweb view needs a map with one state")
    if kind == "returns" and not isinstance(system, Flow):
        raise ValueError(
            "the returns view needs a flow: for a map, use cobweb or phase"
        )
    if kind == "cobweb":
        require_deterministic(system, "the cobweb view")
    for allowed in choices[kind][len(axes) :]:
        axes += [name for name in allowed if name not in axes][:1]
    if len(axes) != len(choices[kind]) or len(set(axes)) < len(axes):
        need = "sliders or states" if kind in ("diagram", "map") else "states"
        raise ValueError(f"the {kind} view needs {len(choices[kind])} different {need}")
    for name, allowed in zip(axes, choices[kind], strict=True):
        position(name, allowed, f"axis of the {kind} view")
    return (kind, *axes)
