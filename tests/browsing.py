"""Opens built pages as a reader with no network would."""

from contextlib import contextmanager

from bs4 import BeautifulSoup

PHONE, DESKTOP = {"width": 360, "height": 740}, {"width": 1366, "height": 900}
TYPESET = """async () => {
  await window.MathJax?.startup.promise;
  await document.fonts.ready;
}"""
# MathJax shows an unknown command in red, and other mistakes as errors.
BAD_MATHS = """() => [
  ...document.querySelectorAll("mjx-merror, mjx-mtext[style*='red']"),
  ...[...document.querySelectorAll(".math")].filter(m => !m.querySelector("mjx-math")),
].map(element => (element.closest(".math") ?? element).textContent)"""


@contextmanager
def visit(browser, path, viewport=DESKTOP):
    """Open a page. An outside request, a missing file or a script error fails."""
    page = browser.new_page(viewport=viewport)
    faults = []

    def refuse(route):
        faults.append(f"outside request: {route.request.url}")
        route.abort()

    page.route(lambda url: not url.startswith(("file:", "data:", "blob:")), refuse)
    page.on("requestfailed", lambda request: faults.append(f"failed: {request.url}"))
    page.on("pageerror", lambda error: faults.append(f"script error: {error}"))
    try:
        page.goto(path.as_uri())
        page.evaluate(TYPESET)
        yield page
        assert not faults, faults
    finally:
        page.close()


def parse(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


@contextmanager
def opened(browser, address, **options):
    with browser.new_context(**options) as context:
        page, errors = context.new_page(), []
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda m: m.type == "error" and errors.append(m.text))
        page.goto(address)
        yield page
        assert not errors


def outcome(frame):
    # Paint and examine now, since a frame out of sight would wait.
    frame.evaluate("() => { paint(); examine(); paint() }")
    return frame.get_by_role("status").inner_text()


def pictures(frame):
    return frame.evaluate(
        "() => [...document.querySelectorAll('canvas')].map((c) => c.toDataURL())"
    )


def move(frame, name, value):
    frame.locator(f"input[name='{name}']").fill(str(value))
    return outcome(frame)


def until(frame, condition):
    """Playwright's own wait needs `eval`, which an explorer's page forbids."""
    for _ in range(1200):
        if frame.evaluate(condition):
            return
        frame.page.wait_for_timeout(50)
    raise TimeoutError(condition)
