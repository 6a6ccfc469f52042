"""The playground, on the built site."""

import random
from urllib.parse import parse_qs, urlencode, urlsplit

import matplotlib.pyplot as plt
import numpy as np
import pytest
import sympy as sp
from browsing import BAD_MATHS, opened, outcome
from pytest import approx

import ecochapters as eco
from ecochapters._book import STATIC

LOGISTIC = "dN/dt = r*N*(1 - N/K)\nr = 0.5  # a year\nK = 10\nN(0) = 1"
models = eco.models
PRESETS = {
    "Yamamura: Malthus": models.yamamura_malthus(),
    "Yamamura: fishery": models.yamamura_harvest(),
    "Yamamura: competitors": models.yamamura_competition(),
    "Yamamura: predator": models.yamamura_predation(),
    "Sinha: harvest": models.sinha(),
    "Ritchie: one species": models.ritchie_single(),
    "Ritchie: predator": models.ritchie_predation(),
    "Ritchie: competitors": models.ritchie_competition(),
    "McCann: food chain": models.mccann(),
}


@pytest.fixture(scope="module")
def address(site):
    return (site / "book/playground.html").as_uri()


@pytest.fixture
def page(browser, address):
    with opened(browser, address) as opened_page:
        yield opened_page


def figure(page):
    frame = page.locator("#playground-figure iframe").element_handle().content_frame()
    frame.get_by_role("button", name="Play").wait_for()
    return frame


def enter(page, text):
    page.evaluate("document.querySelector('#playground-figure iframe')?.remove()")
    page.get_by_label("Equations").fill(text)


def run_the_code(page):
    """The names that the page's Python defines, once its orbit matches the page's."""
    theirs, names = figure(page).evaluate("run"), {}
    exec(page.locator("#playground-code").text_content(), names)
    model, run = names["model"], names["run"]
    plt.close("all")
    assert theirs["outcome"] == run.outcome
    # Only the opening of a chaotic run can agree.
    limit = min(run.t[-1], 30 if isinstance(model, eco.Map) else 100)
    for k in np.searchsorted(theirs["t"], np.linspace(0, 0.9, 4) * limit):
        exact = eco.trajectory(model, run.states[0], theirs["t"][k]).states[-1]
        assert [c[k] for c in theirs["columns"]] == approx(exact, rel=1e-5, abs=1e-9)
    return names


def test_a_deep_trough_is_followed(page):
    season = "cos(t/100)"
    rates = f"dx/dt = -{season}*(1 - exp(-x))\ndy/dt = -{season}*log(1 + y)"
    enter(page, rates + "\nx(0) = 1\ny(0) = 1")
    ends = "orbit(values, { duration: 100 * Math.PI }).columns.map((c) => c.at(-1))"
    assert figure(page).evaluate(ends)[:2] == approx([1, 1], rel=1e-5)


@pytest.mark.parametrize(
    "births",
    ["1 - 1/(1 + x)", "1 - (1 + x/2)^-2", "1 - 0.4^x", "sqrt(1 + 2*x) - 1"]
    + ["1 - (1 - x)*(1 - x^2)/(1 + x^4)", "(1 + tanh(t - 90))/9", "y - y*exp(-x)"]
    + ["1 - y/(y + x)", "0.6 - 0.4*exp(-x) - 0.2*exp(-3*x)", "1 - cos(sqrt(2*abs(x)))"]
    + ["2*(tanh(1 + x) - tanh(1))", "1 - max(0, 1 - x)", "log((y + x)/y)"],
)
def test_births_that_cancel_are_not_rounded_away(page, births):
    rates = f"dx/dt = (2 - 1.9*tanh(60 - t))*({births}) - x\ndy/dt = 1.1 - y"
    enter(page, rates + "\nx(0) = 1\ny(0) = 1")
    run = figure(page).evaluate("orbit(values, { duration: 78 })")
    x, y, t = sp.symbols("x y t")
    rate = (2 - 1.9 * sp.tanh(60 - t)) * sp.sympify(births) - x
    flow = eco.Flow({x: rate, y: 1.1 - y, t: 1})
    ours = eco.trajectory(flow, [1, 1, 0], 78, step=1)["x"]
    assert ours.min() < 1e-20
    assert run["columns"][0][-1] == approx(ours[-1], rel=1e-5, abs=0)
    assert run["outcome"] == "persisted"


CROWD = "".join(f"\nd{s}/dt = 1 - {s}\n{s}(0) = 1" for s in "uvw")


@pytest.mark.parametrize(
    "rule",
    [
        "dx/dt = 1 - (1 - exp(-x))/x - x",
        "dx/dt = 1 - sin(sqrt(abs(x)))/sqrt(abs(x)) - x",
        "dx/dt = 1 - (u + v + w)/(u + v + w + x) - x" + CROWD,
        "x(t+1) = 1 - log(1 + x)/x",
    ],
)
def test_other_terms_that_cancel_are_noticed(page, rule):
    enter(page, rule + "\nx(0) = 1\nduration = 100")
    assert "has terms that cancel" in figure(page).locator("body").inner_text()
    early = figure(page).evaluate("orbit(values, { duration: 10 }).outcome")
    assert early == "persisted"


@pytest.mark.parametrize("share", ["exp(-x)", "min(1, exp(-x))", "abs(x - 1)"])
def test_a_map_keeps_a_tiny_population(page, share):
    enter(page, f"x(t+1) = (1 - {share})/2\nx(0) = 1e-10")
    end = figure(page).evaluate("orbit(values, { duration: 100 }).columns[0].at(-1)")
    assert end == approx(1e-10 / 2**100, rel=1e-8, abs=0)


@pytest.mark.parametrize("quota, trusted", [(0.1, False), (0.25, True), (0.3, True)])
def test_a_stock_used_up_but_for_rounding_is_not_trusted(page, quota, trusted):
    enter(page, f"x(t+1) = x - {quota}\nx(0) = 1\npopulations = yes")
    assert ("rounding decides" not in outcome(figure(page))) == trusted


@pytest.mark.parametrize(
    "share, trusted",
    [
        ("max(0, cos(pi*t/12))", False),
        ("cos(pi*t/12)^2", False),
        ("(1 + cos(pi*t/12)/2)", True),
        ("exp(-t)", True),
    ],
)
def test_a_season_that_is_zero_but_for_rounding(page, share, trusted):
    rule = f"x(t+1) = 3*{share}*x/(1 + x)"
    enter(page, rule + "\nx(0) = 1\npopulations = yes\nduration = 35")
    assert ("rounding decides" not in outcome(figure(page))) == trusted


def test_the_logarithm_of_a_huge_sum_is_left_alone(page):
    smooth_maximum = "log(exp(20*x) + exp(20*y))/20"
    enter(page, f"x(t+1) = {smooth_maximum}\ny(t+1) = y\nx(0) = 3\ny(0) = 1")
    assert figure(page).evaluate("orbit(values).columns[0][1]") == approx(3)


def test_typing_gives_sliders_and_a_link_that_holds_them(page, browser):
    enter(page, LOGISTIC)
    frame = figure(page)
    assert frame.get_by_role("slider").count() == 3
    frame.locator("input[name=K]").fill("7")
    assert outcome(frame) == "Settles at N = 7."
    page.wait_for_url(lambda url: "K+%3D+7" in url)
    assert parse_qs(urlsplit(page.url).fragment) == {
        "model": [LOGISTIC.replace("10", "7")]
    }
    with opened(browser, page.url) as other:
        assert outcome(figure(other)) == "Settles at N = 7."
    page.get_by_role("button", name="eco code").click()
    assert "K: 7" in page.locator("#playground-code").inner_text()
    assert page.evaluate(BAD_MATHS) == []


def test_the_presets_are_the_books_models_and_their_code_agrees(page):
    buttons = page.locator("#playground-presets button")
    assert set(PRESETS) < set(buttons.all_inner_texts())
    for button in buttons.all():
        button.click()
        typed = run_the_code(page)["model"]
        if book := PRESETS.get(button.inner_text()):
            assert type(typed) is type(book) and list(typed.equations) == [
                *book.equations
            ]
            for symbol, side in book.equations.items():
                assert sp.simplify(typed.equations[symbol] - side) == 0


@pytest.mark.parametrize(
    ("text", "views"),
    [
        ("x(t+1) = r*x(t)*(1 - x(t))\nr = 14/5", 2),
        (
            "x' = -x^2 - 2^-x^2/3/2 - (1 - (2 - x)) + -(-1)\nx(0) = −0.5\nduration = 1",
            1,
        ),
        ("dlambda/dt = sp*e^(-t) - lambda*lambda_\ndrun/dt = sin(pi*t)*constructor", 2),
        ("dβ/dt = ln(1 + β) - sqrt(abs(β - 2)) + tanh(cos(t))**2\nβ(0) = 3", 1),
        ("dx/dt = max(0, 1 - 1e4*(t - 17.07)^2)\nx(0) = 0", 1),
        ("dx/dt = exp(-(1e4*(exp(-t/50) - 0.71))^2)\nx(0) = 0", 1),
        ("dx/dt = 1/(1 + exp(90*(17 - t))) - 1/(1 + exp(90*(17.01 - t)))\nx(0) = 0", 1),
        ("dx/dt = exp(-(1e3*(t - 17.07))^2)\nx(0) = 0", 1),
        ("dx/dt = 1/(1 + (1e3*(y - 2.07))^20)\ndy/dt = y/50\nx(0) = 0\ny(0) = 1", 2),
        ("dx/dt = tanh(1e4*(t - 17.07)) - tanh(1e4*(t - 17.071))\nx(0) = 0", 1),
        ("dx/dt = sqrt(max(0, min(t - 1, 3 - t)))\nx(0) = 0", 1),
        ("a(t+1) = b\nb(t+1) = c\nc(t+1) = max(a, b) - t/9\npopulations = yes", 2),
        ("dx/dt = x*(2*x - x^2 - 2*y)\ndy/dt = y*(2*x - 1)\npopulations = yes", 2),
    ],
)
def test_the_code_has_the_same_orbit(page, text, views):
    enter(page, text)
    assert figure(page).locator("canvas").count() == views
    run_the_code(page)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("dx/dt = x\n\nr = 2x", "Line 3: write * to multiply"),
        ("dx/dt = r(1 - x)", "Line 1: r is not a function"),
        ("dx/dt = (x", 'Line 1: expected ")"'),
        ("dx/dt = x\nr = 0,5", "Line 2: did not expect"),
        ("dx/dt = x\ny(t+1) = y", "Line 2: a model is either a flow or a map"),
        ("x(t+1) = x(t - 1)", "Line 1: only x(t)"),
        ("dx/dt = x\nx = 1", "Line 2: x has a rule"),
        ("dx/dt = x\nx(0) = 1/0", "Line 2: a value must be a number"),
        ("dx/dt = x\nduration = 1e9", "Line 2: the duration must be"),
        ("dx/dt = " + "(" * 31 + "x" + ")" * 31, "Line 1: this is nested more than 30"),
        ("dx/dt = " + "-" * 99 + "x", "Line 1: this is nested more than 30"),
        ("dx/dt = " + "x+" * 300 + "x", "Line 1: this is longer than 400"),
        ("#" * 4001, "longer than 4000 characters"),
        ("dx/dt = alert(1)", "Line 1: alert is not a function"),
        ("dx/dt = <img src=x onerror=alert(1)>", "Line 1: a line needs one"),
        ("dx/dt = x </script><b>", 'Line 1: did not expect "<"'),
    ],
    ids=lambda value: value[:25],
)
def test_a_mistake_is_shown_with_its_line(browser, address, text, words):
    with opened(browser, f"{address}#{urlencode({'model': text})}") as page:
        assert words in page.locator("#playground-message").inner_text()
        assert page.get_by_label("Equations").input_value() == text
        assert not page.locator(".playground :is(iframe, img, b)").count()


FUZZ = """(texts) => texts.map((text) => {
  try {
    return asPython(parse(text));
  } catch (error) {
    if (error instanceof Mistake) return null;
    throw new Error(`${text}: ${error}`);
  }
})"""


def test_any_text_is_a_model_or_a_mistake(browser):
    rng = random.Random(0)
    names = ["x", "y", "r", "t", "e", "2", "1e999", ".5", "constructor", "in", "pi"]
    noise = [*"()+-*/^,=#'\n<>\\\"`$é😀", "(t)", "(0)", "exp", "max", "__proto__", "d"]

    def formula(depth):
        if not depth or rng.random() < 0.2:
            return rng.choice(names)
        a, b = formula(depth - 1), formula(depth - 1)
        forms = [f"{a}{rng.choice('+-*/^')}{b}", f"({a})", f"-{a}", f"min({a}, {b})"]
        return rng.choice([*forms, forms[0], f"exp({a})"])

    texts = []
    for _ in range(5000):
        text = f"dx/dt = {formula(4)}\ny' = {formula(3)}\nr = 2\nx(0) = 1"
        for _ in range(rng.randrange(3)):
            place = rng.randrange(len(text))
            text = text[:place] + rng.choice(noise) + text[place + rng.randrange(2) :]
        texts.append(text)
    with opened(browser, "about:blank") as page:
        for name in ("parser.js", "python.js"):
            page.add_script_tag(path=STATIC / "playground" / name)
        programs = [code for code in page.evaluate(FUZZ, texts) if code]
    assert 500 < len(programs) < 4500
    allowed = {"sympy", "ecochapters", "symbols", "Flow", "trajectory", "plot"}
    allowed |= {"exp", "Min", "Max"}
    for program in programs:
        code = compile(program, "typed", "exec")
        declared = program.split("\n")[4].partition(" = ")[0].split(", ")
        assert set(code.co_names) <= allowed | {"sp", "eco", "model", "run", *declared}
