"""The one call that makes a model live."""

import sys
from base64 import b64encode
from collections.abc import Mapping, Sequence
from typing import Any

from .._solvers.runs import Thresholds
from .._systems.system import Start, System
from . import page, still
from .description import Description, describe


class Explorer:
    """A live model. It displays as a web page, with a still figure as a fallback.

    >>> fishery = eco.explorer(eco.models.sinha(), [0.3], 50)
    >>> panel = fishery.widget()
    """

    def __init__(self, description: Description) -> None:
        self._description = description
        self._frame = page.frame(description)

    def widget(self) -> Any:
        """The same explorer as ipywidgets, which need a running kernel."""
        from .widgets import panel

        return panel(self._description)

    def __repr__(self) -> str:
        return f"Explorer({self._description.title})"

    def _ipython_display_(self) -> None:
        """Two outputs, since an untrusted notebook strips the page from the first."""
        from IPython.display import display

        display({"text/html": self._frame, "text/plain": repr(self)}, raw=True)
        if "google.colab" not in sys.modules:  # where the page cannot hide the still
            picture, about = self._repr_png_()
            display({"image/png": picture}, raw=True, metadata={"image/png": about})

    def _repr_html_(self) -> str:
        return self._frame

    def _repr_png_(self) -> tuple[str, dict[str, Any]]:
        d = self._description
        picture = still.picture(d, d.values, still.run(d, d.values))
        settings = ", ".join(
            f"{d.slider_label(n)} = {d.values[n]:g}" for n in d.sliders
        )
        about = {"alt": f"{d.title}, with {settings}.", "width": still.WIDTH}
        return b64encode(picture).decode(), about


def explorer(
    system: System,
    start: Start,
    duration: float,
    *,
    sliders: Mapping[Any, Sequence[float]] | None = None,
    views: Sequence[Any] | None = None,
    presets: Mapping[str, Mapping[Any, float]] | None = None,
    labels: Mapping[Any, str] | None = None,
    limits: Mapping[Any, Sequence[float]] | None = None,
    extinct_below: Thresholds = None,
    follow: bool = False,
    title: str = "Model explorer",
    captions: Sequence[tuple[Any, str]] = (),
    cloud: float = 0.001,
    play: str = "finished",
) -> Explorer:
    """Sliders and figures for any map or flow, which work with no server.

    The equations are translated to JavaScript and run in a sandboxed frame, in
    JupyterLab or on a static site. `.widget()` gives an ipywidgets version.

    `sliders` maps a parameter, or a state's start, to `(low, high)` or
    `(low, high, step)`. By default each parameter gets one. Each of `views` is a
    word, or a tuple that also names the axes:

    - `("series", "N", ...)`: states against time.
    - `"cobweb"`: for a map with one state. A click sets the start.
    - `("phase", "N", "P")`: a plane, with nullclines for a flow with two states.
      A click sets the start.
    - `("returns", "P")`: each of a flow's troughs against the one before.
    - `("orbit3d", "R", "C", "P")`: an orbit that can be turned.
    - `("diagram", "K", "P")`: an orbit diagram. A click sets the parameter.
    - `("map", "R", "L")`: the outcome over two sliders. A click sets both.

    The pieces in `ecochapters.live` add curves and points to these, or make new views.

    `presets` maps a button's text to the values it sets. `labels` maps names to
    plain text, and `limits` fixes the axis of a state. With `follow=True`, moving a
    parameter carries on from where the last run ended, which shows hysteresis.

    The run can be played, paused and stepped. It opens `"finished"`, or with
    `play="waiting"` at its start. `play="auto"` plays it once when it comes into view,
    unless the reader prefers reduced motion. A button releases 40 more runs, whose
    starts differ by up to the share `cloud`; `cloud=0` leaves the button out.
    `captions` is a list of `(condition, words)`. The first whose SymPy condition holds
    replaces the usual account of the run.

    A map with noise keeps the same draws as the sliders move, until its "New noise"
    button is pressed.

    >>> eco.explorer(eco.models.sinha(), [0.3], 50, sliders={"L": (0, 1.6)})
    Explorer(Model explorer)
    """
    description = describe(
        system, start, duration, sliders=sliders, views=views, presets=presets,
        labels=labels, limits=limits, extinct_below=extinct_below, follow=follow,
        title=title, captions=captions, cloud=cloud, play=play,
    )  # fmt: skip
    return Explorer(description)
