"""Playing an explorer, its cloud, and the pieces of `ecochapters.live`."""

import numpy as np
import pytest
import sympy as sp
from browsing import move, opened, outcome, pictures, until
from pytest import approx
from systems import a, b, logistic, lotka, ricker, spring, x, y

import ecochapters as eco
from ecochapters import live

FRAMES = """(count) => new Promise(function next(done) {
  count-- ? requestAnimationFrame(() => next(done)) : done();
})"""
# Where each dot is drawn, in the units of its axes.
DOTS = """() => {
  const [drawn, marker] = [[], Chart.prototype.marker];
  Chart.prototype.marker = (x, y) => drawn.push([x, y]);
  paint();
  Chart.prototype.marker = marker;
  return drawn;
}"""


def press(frame, name):
    frame.get_by_role("button", name=name, exact=True).click()
    return outcome(frame)


def test_time_can_be_played_paused_and_stepped(show):
    with show(eco.explorer(logistic.at(r=3), [0.1], 200, play="waiting")) as frame:
        assert outcome(frame) == "Press Play, or Step."
        press(frame, "Step"), press(frame, "Step")
        in_series, _, in_cobweb = frame.evaluate(DOTS)
        second = 3 * 0.27 * 0.73
        assert in_series == approx([2, second]) and in_cobweb == approx([second] * 2)
        press(frame, "Play")
        until(frame, "time > 4")
        press(frame, "Pause")
        paused = frame.evaluate("time"), pictures(frame)
        frame.evaluate(FRAMES, 5)
        assert (frame.evaluate("time"), pictures(frame)) == paused
        frame.evaluate("() => { time = 199.9; setPlaying(true) }")
        frame.get_by_text("Carries on").wait_for()
        assert frame.get_by_role("button", name="Play").count() == 1


def test_a_cloud_spreads_in_chaos_and_dies_one_by_one(show):
    leaking = eco.explorer(ricker.at(L=0.32), [0.3], 400, sliders={"L": (0, 1)})
    with show(leaking) as frame:
        press(frame, "Release a cloud")
        frame.get_by_text("of the cloud's 40 runs").wait_for()
        press(frame, "Pause")
        runs = frame.evaluate("releaseCloud(origin)")
        starts = [run["columns"][0][0] for run in runs]
        assert len(set(starts)) == 40 and starts == approx([0.3] * 40, rel=0.001)
        assert len({run["t"][-1] for run in runs}) > 20
        frame.evaluate("time = 50")
        alive = sum(run["t"][-1] > 50 for run in runs)
        assert 0 < alive < 40 and outcome(frame).startswith(f"{alive} of the cloud's")


@pytest.mark.parametrize("motion", ["reduce", "no-preference"])
def test_nothing_moves_unasked_under_reduced_motion(show, motion):
    eager = eco.explorer(lotka, [2, 1], 50, play="auto")
    with show(eager, reduced_motion=motion) as frame:
        until(frame, "isSeen()")
        frame.evaluate(FRAMES, 3)
        assert frame.evaluate("playing") == (motion != "reduce")


def test_nothing_runs_out_of_sight(browser, tmp_path):
    views = ["series", "diagram"]
    html = eco.explorer(logistic, [0.3], 2000, views=views, play="auto")._repr_html_()
    path = tmp_path / "long.html"
    path.write_text(
        f'<meta charset="utf-8"><p style="height: 3000px"></p>{html}', "utf-8"
    )
    with opened(browser, path.as_uri()) as page:
        frame = page.frames[1]
        until(frame, "postponed.length === 3")
        assert frame.evaluate("time") == 0
        frame.frame_element().scroll_into_view_if_needed()
        until(frame, "time > 0")
        page.evaluate("scrollTo(0, 0)")
        until(frame, "!isSeen()")
        page.evaluate(FRAMES, 5)
        stopped = frame.evaluate("time")
        page.evaluate(FRAMES, 10)
        assert frame.evaluate("time") == stopped < 2000


def test_a_run_in_play_carries_on_from_where_it_is(show):
    decay = eco.Flow({x: a - x}, {a: 0})
    with show(eco.explorer(decay, [1], 10, follow=True)) as frame:
        frame.evaluate("() => { time = 1; playing = true; change({a: 0.5}); paint() }")
        assert frame.evaluate("run.columns[0][0]") == approx(np.exp(-1), abs=1e-3)


def dragged():
    s = sp.Symbol("s")
    pieces = live.point(a, b), live.point(x + a, sp.Mod(y, 5)), live.trace(x, y)
    pieces += live.curve(s, sp.sqrt(s), (s, -1, 1)), live.path([(0, 0), (a, b)])
    plane = live.plane(("a", -2, 2), ("b", -2, 2), *pieces, drag=[a, b])
    system = eco.Flow(spring.equations, {a: 1, b: 0.5})
    options = {"sliders": {a: (-2, 2), b: (-2, 2)}, "views": [plane]}
    captions = [(a < 0, "Left."), (x > 9, "Never.")]
    return eco.explorer(system, [1, 0], 2, captions=captions, **options)


def test_pieces_follow_the_sliders_the_run_and_every_kind_of_pointer(show):
    with show(dragged(), has_touch=True) as frame:
        moving = [np.cos(2) + 1, 5 - np.sin(2)]
        assert frame.evaluate(DOTS) == [[1, 0.5], approx(moving)]
        assert (
            outcome(frame).startswith("Carries on") and move(frame, "a", -1) == "Left."
        )
        canvas, mouse = frame.locator("canvas"), frame.page.mouse
        canvas.press("ArrowUp")
        assert frame.evaluate("[values.a, values.b]") == approx([-1, 0.58])
        box = canvas.bounding_box()
        mouse.move(box["x"] + 100, box["y"] + 100)
        mouse.down()
        mouse.move(box["x"] + box["width"] - 2, box["y"] + 2)
        assert frame.evaluate("[values.a, values.b]") == [2, 2]
        mouse.up()
        canvas.tap(position={"x": 2, "y": box["height"] - 2})
        assert frame.evaluate("[values.a, values.b]") == [-2, -2]


def test_a_piece_survives_a_huge_coefficient_as_an_equation_does(show):
    steep = live.point(x, sp.exp(1000.0 - 999 * x))
    view = live.plane(("x", 0, 2), ("y", 0, 3), steep)
    with show(eco.explorer(eco.Map({x: x}), [1], 2, views=[view])) as frame:
        assert frame.evaluate(DOTS) == [approx([1, np.e])]


def test_the_still_has_the_pieces_too():
    plain = live.plane(("a", -2, 2), ("b", -2, 2))
    empty = eco.explorer(spring, [1, 0], 2, views=[plain])
    assert len(dragged()._repr_png_()[0]) > 1.2 * len(empty._repr_png_()[0])


def test_the_returns_view_has_the_troughs(show):
    chain, start = eco.models.mccann().at(K=0.99), [0.3, 0.38, 0.45]
    lows = eco.crossings(chain, start, 400, chain.equations["P"], direction=1)["P"]
    with show(eco.explorer(chain, start, 400, views=[("returns", "P")])) as frame:
        assert frame.evaluate(DOTS) == [approx(lows[-2:], abs=1e-4)]


def test_a_run_that_is_settling_is_not_called_a_cycle(show):
    with show(eco.explorer(logistic.at(r=2.8), [0.1], 30)) as frame:
        assert outcome(frame) == "Is settling, near x = 0.643."


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: {"views": [live.over("series", live.point(b, 0))]}, "undeclared b"),
        (
            lambda: {"views": [live.plane(("x", 0, 1), ("y", 0, 1), drag=[x])]},
            "to drag",
        ),
        (lambda: {"views": [live.plane((0, 1), (0, 1))]}, r"\(label, low, high\)"),
        (lambda: {"views": [live.over("series", x)]}, "expected a curve"),
        (lambda: {"views": [live.point(0, 0, "pink")]}, "unknown colour"),
        (lambda: {"views": [live.point(0, 0)]}, "inside plane or over"),
        (lambda: {"views": ["returns"]}, "needs a flow"),
        (lambda: {"play": "now"}, "play must be"),
        (lambda: {"cloud": 2}, "cloud must be"),
    ],
)
def test_a_bad_piece_is_refused(make, words):
    with pytest.raises((TypeError, ValueError), match=words):
        eco.explorer(ricker, [0.3], 50, **make())
