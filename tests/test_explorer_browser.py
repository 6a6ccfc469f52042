"""Explorers in Chromium: alone, and on the built site."""

import numpy as np
import pytest
import sympy as sp
from browsing import move, opened, outcome, pictures, until
from pytest import approx
from sympy.stats import Normal, Poisson
from systems import (
    DILEMMA,
    DOUBLING,
    DRY_SOURCES,
    EVENTS,
    INFLOWS,
    THREE_WAY,
    TROUGHS,
    a,
    henon,
    lorenz,
    ricker,
    seasonal,
    t,
    there_and_back,
    when,
    x,
    y,
    z,
)

import ecochapters as eco

PAGES = ["intro", "primer", "flows", "bifurcations", "counts", "methods"]
PAGES += ["yamamura", "sinha", "ritchie", "mccann", "crisis", "toro", "routes"]
FITS = """() => [document.documentElement, document.body].every(
    (e) => e.scrollWidth <= innerWidth && e.scrollHeight <= innerHeight)"""
PRESS = """(name) => [...document.querySelectorAll("button")].find(
    (button) => button.textContent === name).click()"""
models = eco.models


awkward = (
    sp.Abs(x - 1) / 3
    + sp.Heaviside(x - 1) / 5
    + sp.Mod(x, 0.7)
    + sp.sign(x) / 9
    + x**1.5 / 9
)
CASES = {
    "malthus": (models.yamamura_malthus(), [1], 5),
    "harvest": (models.yamamura_harvest().at(f=-1.5), [2], 10),
    "competition": (models.yamamura_competition(), [0.1, 0.2], 20),
    "predation": (models.yamamura_predation().at(a=2), [1, 1], 50),
    "sinha": (models.sinha().at(L=0.8), [0.3], 20),
    "single": (models.ritchie_single(), [2], 20),
    "ritchie": (models.ritchie_predation(), [2, 0.5], 20),
    "rivals": (models.ritchie_competition(), [0.6, 0.5], 20),
    "mccann": (models.mccann(), [0.3, 0.38, 0.45], 100),
    "no predator": (models.mccann(), [0.3, 0.38, 0], 100),
    **{
        r: (models.toro(r), [100, 2, 4000], 3)
        for r in ("linear", "spline", "reconstruction")
    },
    "euler": (models.toro("spline").euler(0.05), [100, 2, 4000], 40),
    "lorenz": (lorenz, [1, -1, 1], 3),
    "diverging": (henon, [5, 0], 20),
    "awkward": (eco.Map({x: sp.Max(awkward, 0.2)}), [1.3], 10),
}


@pytest.mark.parametrize("name", CASES)
def test_javascript_agrees_with_python(name, show):
    system, start, duration = CASES[name]
    with show(eco.explorer(system, start, duration, views=["series"])) as frame:
        theirs = frame.evaluate("() => run")
    ours = eco.trajectory(system, start, duration)
    assert (theirs["outcome"], theirs["t"][-1]) == (ours.outcome, approx(ours.t[-1]))
    for k in np.searchsorted(theirs["t"], np.linspace(0, 0.9, 6) * ours.t[-1]):
        exact = eco.trajectory(system, start, theirs["t"][k]).states[-1]
        assert [column[k] for column in theirs["columns"]] == approx(
            exact, rel=1e-6, abs=0
        )


@pytest.mark.parametrize(("rate", "duration", "area"), EVENTS, ids=str)
def test_javascript_steps_over_no_event(rate, duration, area, show):
    with show(eco.explorer(eco.Flow({x: rate, t: 1}), [0, 0], duration)) as frame:
        assert frame.evaluate("() => run.columns[0].at(-1)") == approx(area, rel=1e-5)


@pytest.mark.parametrize(("rate", "end", "area"), EVENTS[16:], ids=str)
def test_javascript_steps_over_no_pulse_in_a_state(rate, end, area, show):
    flow = eco.Flow({x: rate * (2 * end - t), t: 2 * end - t})
    with show(eco.explorer(flow, [0, 0], np.log(2))) as frame:
        assert frame.evaluate("() => run.columns[0].at(-1)") == approx(area, rel=1e-5)


@pytest.mark.parametrize(
    ("rate", "duration", "area"),
    [*INFLOWS[16::2], (sp.sqrt(sp.Max(0, t / 3 - 2)), 9, 2)],
    ids=str,
)
def test_javascript_lets_an_event_fill_an_empty_population(rate, duration, area, show):
    flow = eco.Flow({x: rate, t: 1}, populations=True)
    with show(eco.explorer(flow, [0, 0], duration)) as frame:
        assert frame.evaluate("() => run.columns[0].at(-1)") == approx(area, rel=1e-5)


def test_a_kept_orbit_diagram_looks_like_one_painted_afresh(show):
    logistic = eco.Map({x: a * x * (1 - x)}, {a: 3.2})
    options = {"sliders": {a: (2.8, 4, 0.01)}, "views": ["diagram"]}

    def settled(frame):
        seen = []
        while len(seen) < 3 or seen[-3] != seen[-1]:
            frame.wait_for_timeout(300)
            seen.append(pictures(frame))
        return seen[-1]

    with show(eco.explorer(logistic, [0.3], 200, **options)) as frame:
        first = settled(frame)
        move(frame, "a", 3.7)
        kept = settled(frame)
        frame.page.emulate_media(color_scheme="dark")
        dark = settled(frame)
    fresh = eco.explorer(logistic.at(a=3.7), [0.3], 200, **options)
    with show(fresh) as frame:
        assert first != kept == settled(frame)
    with show(fresh, color_scheme="dark") as frame:
        assert kept != dark == settled(frame)


def test_a_population_that_fades_away_is_not_said_to_persist(show):
    fading = eco.Flow({x: -a * x}, {a: 0.1}, populations=True)
    with show(eco.explorer(fading, [1], 100)) as frame:
        assert outcome(frame) == "x: dwindling, and down to 4.54e−5 by the end."


@pytest.mark.parametrize(
    ("rate", "start", "floor", "time"),
    [
        (-sp.sin(x), np.pi / 2, 1e-100, np.log(2e100)),
        (-sp.sqrt(x), 1, 0, 2),
        (-x - 1, 1, 0, np.log(2)),
        (-when(x > 0, 1), 1, 0, 1),
    ],
    ids=str,
)
def test_javascript_gets_the_time_of_an_extinction(rate, start, floor, time, show):
    flow = eco.Flow({x: rate}, populations=True)
    with show(eco.explorer(flow, [start], 900, extinct_below={x: floor})) as frame:
        found = frame.evaluate("() => [run.outcome, run.t.at(-1)]")
    assert found == ["extinct", approx(time, rel=1e-4)]


@pytest.mark.filterwarnings("ignore:. (is|was) counted as extinct")
@pytest.mark.parametrize(
    ("kind", "sides", "start", "words"),
    [
        (eco.Flow, {x: z - 2 * x, y: x - 2 * y, z: y - 2 * z}, [1, 2, 1], "Settles"),
        (eco.Map, {x: x / 3}, [1], "too small"),
        (eco.Map, {x: x * sp.exp(8 * (1 - x))}, [0.125], "too small"),
        (eco.Map, {x: x * sp.exp(8 * (1 - x))}, [200], "too small"),
        (eco.Map, {x: 3 * y, y: x / 2}, [250, 0], "would refill"),
        (eco.Map, {x: sp.Max(0, 2 * x - 1)}, [0.9], "extinct in generation 4"),
        (eco.Map, {x: 4 * x * (1 - x)}, [0.5], "extinct in generation 2"),
        (eco.Map, {x: y - x, y: y}, [2, 1], "extinct in generation 1"),
    ],
    ids=str,
)
def test_only_a_true_zero_is_called_extinct(kind, sides, start, words, show):
    with show(eco.explorer(kind(sides, populations=True), start, 5000)) as frame:
        assert words in outcome(frame)


@pytest.mark.parametrize(
    ("rule", "trusted"),
    [
        (x * sp.exp(8 * (1 - x)), False),
        (x / (1 + x) * (0.6 + when(y > 2000, 1.4)), False),
        (x / (1 + x) * (0.4 + when(y > 2000, 1.6)), False),
        (x / (1 + x) * (0.6 + when(y > 1000, 1.4)), True),
        (x / (1 + x) * (0.6 + when(y > 2000, 1.4)) + when(y > 1999, 0.1), True),
        (when(y < 5, x) + when(y > 5, 2 * x), True),
        (x / 3, True),
        (x * sp.exp(8 * (1 - x) + Normal("e", 0, 0.05)), False),
        (x * sp.exp(3 * (1 - x) + Normal("e", 0, 0.05)), True),
        (Poisson("young", x / 2), True),
    ],
    ids=str,
)
def test_a_map_that_would_regrow_from_underflow_is_not_trusted(rule, trusted, show):
    with show(eco.explorer(eco.Map({x: rule, y: y + 1}), [0.3, 0], 4000)) as frame:
        assert ("rounding decides" not in outcome(frame)) == trusted


@pytest.mark.parametrize(("bad_years", "trusted"), [(400, True), (1000, False)])
def test_a_stage_that_was_once_empty_can_still_underflow(bad_years, trusted, show):
    births = 0.1 + when(z > bad_years, 5.9)
    biennial = eco.Map({x: births * y / (1 + y), y: x / 2, z: z + 1})
    with show(eco.explorer(biennial, [1, 0, 0], 4000)) as frame:
        assert ("too small" not in outcome(frame)) == trusted


@pytest.mark.parametrize(
    "births",
    [(0.2 + when(z > 260, 2.8)) * sp.sqrt(x * y) / (1 + x), x * y / (x + y)],
    ids=str,
)
def test_two_sexes_whose_product_underflows_are_not_trusted(births, show):
    sexes = eco.Map({x: births, y: births, z: z + 1})
    with show(eco.explorer(sexes, [1, 1, 0], 1500)) as frame:
        assert "too small to compute" in outcome(frame)


EATEN = x * y / (1 + x)
ENRICHED = eco.Flow({x: x * (1 - x / z) - EATEN, y: EATEN - y / 2, z: 2e-4})
FLIPPING = eco.Map({x: x * sp.exp(z * (1 - x)), y: y, z: z + 1e-3})
TIPPING = eco.Flow({x: x * (1 - x) - z / 8 * x / (0.01 + x), y: -y, z: 1e-3})
FORCED = eco.Map({x: 4 * x * (1 - x), y: y, z: z + 1})


@pytest.mark.parametrize(
    ("model", "start", "duration", "trusted"),
    [
        (ENRICHED, [1, 1, 2], 4000, True),  # short of the Hopf bifurcation, at z = 3
        (ENRICHED, [1, 1, 2], 12_000, False),
        (FLIPPING, [0.3, 1, 1], 900, True),
        (FLIPPING, [0.3, 1, 1], 1400, False),
        (TIPPING, [1, 1, 0], 3000, True),
        (eco.Flow({x: x**3, y: -y, z: 1}), [0.1, 1, 0], 100, True),
        (FORCED, [0.3, 1, 0], 1000, True),
        (DILEMMA, [0.5, 0.5], 4, True),
        (DILEMMA, [0.5, 0.5], 15, False),
        (DILEMMA, [0.9, 0.1], 50, False),
        (DOUBLING, [1, 1, 0, 2.5], 3000, True),
        (eco.Flow({**DOUBLING.equations, a: 1e-4}), [1, 1, 0, 2.5], 7000, False),
        (lorenz, [1, 1, 1], 100, True),
        (THREE_WAY, [0.5, 0.3], 80, True),
        (THREE_WAY, [0.5, 0.3], 600, False),
        (seasonal(52).at(a=1000, b=12), [2.5, 0], 2000, True),
        (seasonal(52).at(a=1000, b=40), [2.5, 0], 2000, False),
        (seasonal(7.3).at(a=90_000, b=21), [2.5, 0], 180_000, False),
        (eco.Map({x: 4 * x * (1 - x), t: t + 1}), [0.3, 0], 180_000, True),
        (
            eco.Map({x: (2.8 + when(t > 99, 1.1)) * x * (1 - x), t: t + 1}),
            [0.3, 0],
            999,
            True,
        ),
    ],
)
def test_a_departure_by_rounding_is_not_trusted(model, start, duration, trusted, show):
    with show(eco.explorer(model, start, duration)) as frame:
        assert ("rounding decides" not in outcome(frame)) == trusted


@pytest.mark.parametrize(
    ("sides", "start", "words"),
    [
        ({x: x + when(t < 1, 1), t: t + 0.1}, [1, 0], "exactly on an edge"),
        ({x: x + when(t < 0.95, 1), t: t + 0.1}, [1, 0], "Settles at x = 11"),
        ({x: x + when(sp.Mod(t, 12) < 6, 1), t: t + 1}, [1, 0], "Persists"),
        ({x: sp.floor(0.7 * x * y), y: y}, [90, 1], "exactly on an edge"),
        ({x: sp.floor(0.7 * x * y + 1e-9), y: y}, [90, 1], "extinct"),
        ({x: sp.floor(0.7 * x * y) + Poisson("e", 30), y: y}, [90, 1], "on an edge"),
        ({x: x - 0.1}, [1], "exactly on an edge"),
        ({x: 3 * x * (1 - y) / (1 + x), y: y + 0.1}, [1, 0], "exactly on an edge"),
        ({x: x - 0.1}, [0.95], "extinct in generation 10"),
        ({x: 3 * x * (1 - x / 49)}, [49], "but for a residue"),
        ({x: x * sp.exp(3 * (1 - x))}, [30], "Persists"),
        ({x: 1 - abs(2 * x - 1)}, [2**-0.5], "binary digits"),
        ({x: 1 - abs(2 * x - 1)}, [0.375], "extinct in generation 4"),
        ({x: sp.Min(1.7 * x, 8)}, [2**-0.5], "Settles at x = 8"),
        ({x: x * sp.exp(0.3 * (1 - x)), y: y + when(x > 1, 1)}, [0.1, 1], "Settles"),
    ],
    ids=str,
)
def test_a_map_that_rounding_decides_says_why(sides, start, words, show):
    with show(eco.explorer(eco.Map(sides, populations=True), start, 200)) as frame:
        assert words in outcome(frame)


@pytest.mark.parametrize("length", [3, 7, 10, 13])
def test_a_stock_runs_out_as_the_season_closes(length, show):
    rule = sp.Piecewise((-100 / length, t < length), (x * (1 - x / 100), True))
    model = eco.Flow({x: rule, t: 1}, populations=True)
    with show(eco.explorer(model, [100, 0], 200)) as frame:
        ended = frame.evaluate("[run.outcome, run.t.at(-1)]")
    assert ended == ["extinct", approx(length)]


def test_a_decay_reaches_a_level_that_it_meets_exactly(show):
    decay = eco.explorer(eco.Map({x: 0.1 * x}), [1], 10, extinct_below={x: 0.001})
    with show(decay) as frame:
        assert "extinct in generation 3" in outcome(frame)


def test_a_period_in_whole_numbers_is_never_misread(show):
    tally = eco.Map({x: x + when(sp.Eq(sp.Mod(t + 3, 49), 0), 1), t: t + 1})
    with show(eco.explorer(tally, [0, 0], 4900)) as frame:
        assert frame.evaluate("() => run.columns[0].at(-1)") == 100


def test_the_doubt_appears_by_itself_and_in_a_cloud(show):
    with show(eco.explorer(ENRICHED, [1, 1, 2], 12_000, cloud=0.01)) as frame:
        frame.get_by_text("rounding decides").wait_for()
        frame.evaluate(PRESS, "Release a cloud")
        until(frame, "() => releaseCloud(origin).length === CLOUD")
        assert "rounding decides" in outcome(frame)


def test_a_diagram_or_map_leaves_such_a_run_blank(show):
    with show(eco.explorer(ENRICHED, [1, 1, 2], 4000)) as frame:
        persists = "(z) => persists(oneOfMany({ ...values, z }, 0))"
        assert frame.evaluate(persists, 2) is True
        assert frame.evaluate(persists, 2.6) is None


@pytest.mark.parametrize(("source", "way"), DRY_SOURCES, ids=str)
def test_a_source_that_starts_on_a_corner_causes_no_extinction(source, way, show):
    flow = eco.Flow({x: way * x, y: source}, populations=True)
    with show(eco.explorer(flow, [5, 0], 3)) as frame:
        assert frame.evaluate("() => run.outcome") == "persisted"


@pytest.mark.parametrize("populations", [False, True])
@pytest.mark.parametrize("sides", TROUGHS, ids=str)
def test_a_deep_trough_is_followed_or_the_run_is_stopped(sides, populations, show):
    flow = there_and_back(sides, populations).at(a=300)
    with show(eco.explorer(flow, [1, 1, 0], 600)) as frame:
        assert frame.evaluate("() => run.columns[0].at(-1)") == approx(1, rel=1e-5)
        deeper = "() => inWords(orbit({ ...values, a: 1000 }, { duration: 2000 }))"
        assert "too small to compute" in frame.evaluate(deeper)


def test_a_ratio_of_states_too_small_to_compute_is_not_trusted(show):
    stages = eco.Flow({x: y / 4 - x, y: x - y, z: x / (x + y) - z})
    with show(eco.explorer(stages, [1, 1, 0], 1000)) as frame:
        assert frame.evaluate("() => run.columns[2].at(-1)") == approx(1 / 3)
        assert "too small" not in outcome(frame)
        longer = "() => inWords(orbit(values, { duration: 2000 }))"
        assert "the other states depend on it" in frame.evaluate(longer)


def test_an_empty_population_outlasts_a_harvest_that_ends_as_it_starts(show):
    flow = eco.Flow({x: -sp.floor(y), y: -y}, populations=True)
    with show(eco.explorer(flow, [0, 1], 3)) as frame:
        assert frame.evaluate("() => run.outcome") == "persisted"
        assert frame.evaluate("() => orbit({ x: 0, y: 1.001 }).outcome") == "extinct"
    harvested = eco.Flow({x: sp.Max(0, x) - y, y: -y}, populations=True)
    with show(eco.explorer(harvested, [0, 1], 3)) as frame:
        assert frame.evaluate("() => run.outcome") == "extinct"


def test_a_run_trapped_on_a_switch_says_so(show):
    harvested = eco.Flow({x: x * (1 - x / 100) - when(x > 50, a)}, {a: 40})
    with show(eco.explorer(harvested, [10], 100)) as frame:
        assert "trapped on a switch" in outcome(frame)
        assert move(frame, "a", 16) == "Settles at x = 80."


def test_noise_has_its_distribution_and_changes_only_when_asked(show):
    noisy = eco.Map({x: Normal("e", 1, 2), y: Poisson("k", a)}, {a: 3})
    with show(eco.explorer(noisy, [1, 3], 20_000, sliders={a: (0, 5000, 1)})) as frame:
        first = frame.evaluate("() => run.columns[0]")
        assert [np.mean(first), np.std(first)] == approx([1, 2], abs=0.05)
        for mean in (3, 140, 5000):
            move(frame, "a", mean)
            same, counts = frame.evaluate("() => run.columns")
            assert same == first
            assert np.mean(counts[1:]) == approx(mean, abs=0.03 * mean**0.5)
            assert np.var(counts[1:]) == approx(mean, rel=0.05)
        frame.get_by_role("button", name="New noise").click()
        outcome(frame)
        assert (
            abs(np.corrcoef(first, frame.evaluate("() => run.columns[0]"))[0, 1]) < 0.03
        )


def test_outcomes_are_put_in_words(show):
    sliders = {"R": (1, 3), "L": (0, 2)}
    with show(eco.explorer(ricker, [0.3], 400, sliders=sliders)) as frame:
        assert outcome(frame) == "Persists, repeating every 4 generations."
        assert move(frame, "L", 0.6) == "x: extinct in generation 3."
        assert move(frame, "L", 1).startswith("Persists, with x moving between 0.1")
        assert move(frame, "L", 1.5) == "Settles at x = 0.403."


def test_a_collapsed_fishery_stays_collapsed(show):
    fishery = eco.explorer(
        models.yamamura_harvest(), [2], 40, sliders={"f": (-2, 1)}, follow=True
    )
    with show(fishery) as frame:
        assert "extinct" in move(frame, "f", -1.2)
        assert "extinct" in move(frame, "f", 0)
        frame.get_by_role("button", name="Reset").click()
        assert outcome(frame) == "Settles at N = 2."


def test_labels_stay_text(show):
    nasty = "</script><img src=x onerror=alert(1)> \"double\" 'single' &amp; <!-- $"
    odd = sp.Symbol(nasty)
    explorer = eco.explorer(
        eco.Map({odd: a * odd}, {a: 0.5}),
        [1],
        9,
        labels={a: nasty},
        presets={nasty: {a: 0}},
        title=nasty,
    )
    with show(explorer) as frame:
        assert frame.get_by_role("slider", name=nasty).count() == 1
        frame.get_by_role("button", name=nasty).click()
        assert outcome(frame) == f"Settles at {nasty} = 0."
        assert frame.locator("img").count() == 0
        assert frame.frame_element().get_attribute("title") == nasty
    assert explorer._repr_png_()[0]


def test_keyboard_and_touch(show):
    options = {"sliders": {"r": (0, 50, 1)}, "views": ["orbit3d", "diagram", "phase"]}
    with show(eco.explorer(lorenz, [1, 1, 1], 10, **options), has_touch=True) as frame:
        frame.get_by_role("slider").press("ArrowRight")
        assert frame.evaluate("() => values.r") == 29
        outcome(frame)
        before, canvases = pictures(frame)[0], frame.locator("canvas")
        canvases.nth(0).press("ArrowLeft")
        outcome(frame)
        assert pictures(frame)[0] != before
        canvases.nth(1).tap(position={"x": 2, "y": 100})
        assert frame.evaluate("() => values.r") == 0
        canvases.nth(2).tap()
        assert frame.evaluate("() => values.x") != 1


def test_the_colours_follow_the_sites_theme(browser, site):
    address = (site / "book/sinha.html").as_uri()
    with opened(browser, address, color_scheme="null") as page:  # no emulation
        backgrounds = []
        for theme in ("light", "dark"):
            page.evaluate(
                "(t) => { document.documentElement.dataset.theme = t }", theme
            )
            page.locator(".eco-explorer iframe").first.screenshot()  # waits for a frame
            backgrounds.append(page.frames[1].evaluate("() => colour('paper')"))
        assert backgrounds == ["#fff", "#1b1f24"]


@pytest.mark.parametrize("width", [360, 1280])
@pytest.mark.parametrize("name", PAGES)
def test_every_slider_and_preset_on_the_site(name, width, browser, site):
    viewport = {"width": width, "height": 800}
    with opened(
        browser, (site / f"book/{name}.html").as_uri(), viewport=viewport
    ) as page:
        assert page.frames[1:] and not page.locator(".eco-still:visible").count()
        assert "widget-view" not in page.content()
        if width > 360:
            assert page.frames[1].frame_element().bounding_box()["y"] < 2 * 800
        for frame in page.frames[1:]:
            assert frame.frame_element().get_attribute("sandbox") == "allow-scripts"
            if width == 360:  # with room for the site's header, on a small phone
                assert frame.frame_element().bounding_box()["height"] <= 660
            for slider in frame.get_by_role("slider").all():
                seen = set()
                for key in ("Home", "End"):
                    slider.press(key)
                    words = outcome(frame)
                    assert not any(
                        bad in words for bad in ("NaN", "undefined", "Stopped")
                    )
                    assert frame.evaluate(FITS)
                    seen.add(tuple(pictures(frame)))
                assert len(seen) == 2
                frame.evaluate(PRESS, "Reset")
            for name in frame.get_by_role("button").all_inner_texts():
                frame.evaluate(PRESS, name)
                assert outcome(frame).endswith((".", "…"))
            frame.evaluate("() => { clouded = false; setPlaying(false) }")
            assert all(
                c.bounding_box()["height"] > 180 for c in frame.locator("canvas").all()
            )


@pytest.mark.parametrize("reader", ["print", "no script"])
def test_a_still_figure_stands_in(reader, browser, site):
    address = (site / "book/sinha.html").as_uri()
    with browser.new_context(java_script_enabled=reader == "print") as context:
        page = context.new_page()
        page.goto(address)
        page.emulate_media(media="print" if reader == "print" else "screen")
        assert page.get_by_alt_text("The harvested Ricker map, with").is_visible()
        assert not page.locator(".eco-explorer iframe:visible").count()
