"""Every page of the real site, opened from file:// in a browser."""

import inspect
import json
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urldefrag, urljoin

import pytest
from browsing import BAD_MATHS, PHONE, parse, visit
from tiny_book import ROOT

import ecochapters
from ecochapters._book import sources

PAGES = sources.pages(ROOT)
# Whatever reaches past the screen's edge, unless it is in a box that scrolls.
OVERHANGING = """() => [...document.querySelectorAll("article *")].filter(element => {
  const edge = document.documentElement.clientWidth + 1;
  if (!element.checkVisibility() || element.closest("mjx-assistive-mml")) return false;
  for (let box = element; box.tagName !== "ARTICLE"; box = box.parentElement) {
    const scrolls = getComputedStyle(box).overflowX === "auto";
    if (scrolls && box.getBoundingClientRect().right <= edge) return false;
  }
  return element.getBoundingClientRect().right > edge;
}).slice(0, 3).map(element => element.outerHTML.slice(0, 200))"""


def check_on_a_phone(browser, path):
    with visit(browser, path, PHONE) as page:
        page.evaluate("document.querySelectorAll('details').forEach(d => d.open = 1)")
        assert page.evaluate(BAD_MATHS) == []
        assert page.evaluate(OVERHANGING) == []
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
        for image in page.locator("article img").all():
            assert image.evaluate("image => image.naturalWidth") > 0
            # Sphinx puts the file's name where alt text is missing.
            assert " " in image.get_attribute("alt").strip()

        page.locator(".primary-toggle:visible").click()
        page.locator("dialog[open] a.reference", has_text="What reproduced").click(
            trial=True, timeout=5000
        )


@pytest.mark.parametrize("name", PAGES)
def test_a_page_works_offline_on_a_phone(browser, site, name):
    check_on_a_phone(browser, site / f"{name}.html")


@pytest.mark.parametrize("name", sources.notebooks(ROOT))
def test_the_first_live_figure_is_within_two_screens(browser, site, name):
    with visit(browser, site / f"{name}.html") as page:
        top = page.locator(".eco-explorer").first.bounding_box()["y"]
        assert top < 2 * page.viewport_size["height"]


def test_wide_equations_scroll_and_solutions_open(browser, tiny):
    path = tiny / "_build/html/book/tiny.html"
    check_on_a_phone(browser, path)
    with visit(browser, path) as page:
        solution = page.get_by_text("Try a quokka.")
        assert not solution.is_visible()
        page.get_by_text("Solution", exact=True).click()
        assert solution.is_visible()


@pytest.fixture
def served(tiny):
    """The tiny site's address, below the server's root as on GitHub Pages."""
    handler = partial(SimpleHTTPRequestHandler, directory=tiny / "_build")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever).start()
        yield f"http://127.0.0.1:{server.server_port}/html"
        server.shutdown()


def test_the_download_is_the_original_notebook(browser, tiny, served):
    page = browser.new_page()
    page.goto(f"{served}/book/tiny.html")
    with page.expect_download() as download:
        page.get_by_text("Download this notebook").click()
    assert download.value.suggested_filename == "tiny.ipynb"
    assert download.value.path().read_bytes() == (tiny / "book/tiny.ipynb").read_bytes()
    page.close()


def test_the_root_opens_the_introduction(browser, site):
    page = browser.new_page()
    page.goto((site / "index.html").as_uri(), wait_until="commit")
    page.wait_for_url("**/book/intro.html")
    assert page.locator("article h1").is_visible()
    page.close()


def test_search_works_offline(browser, site):
    with visit(browser, site / "book/intro.html") as page:
        page.locator(".search-button-field:visible").first.click()
        page.keyboard.type("tolerance")
        page.keyboard.press("Enter")
        page.locator("ul.search a", has_text="What reproduced").first.wait_for()


def test_every_link_within_the_site_leads_somewhere(site):
    paths = [*(site / f"{name}.html" for name in PAGES), *site.glob("_modules/*.html")]
    pages = {path.as_uri(): parse(path) for path in paths}
    files = {path.as_uri() for path in sources.files_under(site)}
    broken = []
    for address, page in pages.items():
        for link in page.select("article a[href], .article-header-buttons a[href]"):
            target, anchor = urldefrag(urljoin(address, link["href"]))
            if target.startswith("file:") and (
                target not in files
                or (anchor and not pages[target].find(id=unquote(anchor)))
            ):
                broken.append((address.rpartition("/")[2], link["href"]))
    assert broken == []


def test_every_claim_shown_is_in_the_table_and_the_json(site):
    shown = [
        claim["id"].removeprefix("claim-")
        for name in PAGES
        for claim in parse(site / f"{name}.html").select("div.claim")
    ]
    shown = list(dict.fromkeys(shown))
    rows = json.loads((site / "claims.json").read_bytes())
    assert [row["id"] for row in rows] == shown
    links = parse(site / "book/reproduced.html").select("table.ledger a")
    assert [link["href"].partition("#claim-")[2] for link in links] == shown


def test_the_api_page_describes_every_public_name(site):
    page = parse(site / "book/api.html")

    def check(module):
        for name in module.__all__:
            member = getattr(module, name)
            if inspect.ismodule(member):
                check(member)
            elif callable(member):
                entry = page.find(id=f"{module.__name__}.{name}")
                assert entry.find_next_sibling("dd").p.text.strip(), name
            else:
                assert name in page.article.text

    check(ecochapters)
    ricker = page.find(id="ecochapters.models.sinha").find_next_sibling("dd")
    assert ricker.select(".math")
    assert page.find(id="ecochapters.Map.at")
    assert page.find(id="Trajectory.plot")
