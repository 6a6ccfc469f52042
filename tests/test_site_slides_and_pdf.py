"""The slides and the PDF, of the tiny book and of the real one."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
from browsing import BAD_MATHS, parse, until, visit
from pypdf import PdfReader
from tiny_book import ROOT, text, write_book

from ecochapters._book import cells, execute, sources
from ecochapters._book.cli import main
from ecochapters._book.pdf import make_pdf
from ecochapters._book.slides import make_slides

CHAPTERS = [
    path.stem
    for path in sources.notebooks(ROOT).values()
    if any(cells.tagged(cell, "slide") for cell in execute.read(path).cells)
]
# Slides with more than fits, or whose text had to shrink below this many pixels.
CROWDED = """smallest => [...document.querySelectorAll(".content")].filter(box =>
  box.scrollHeight > box.clientHeight || box.scrollWidth > box.clientWidth ||
  parseFloat(getComputedStyle(box).fontSize) < smallest
).map(box => box.parentElement.querySelector("footer").textContent)"""


def print_book(root):
    # Playwright runs once in a thread, and the `browser` fixture has this one.
    with ThreadPoolExecutor(1) as pool:
        return PdfReader(pool.submit(make_pdf, root).result())


def test_each_tagged_cell_is_a_slide_under_its_heading(tiny):
    cover, *slides = parse(tiny / "_build/slides/tiny.html").select(".slide")
    assert cover.h1.text == "A tiny chapter"
    assert [s.h2.text for s in slides] == ["The Model"] * 3 + ["Exercises", "Or else"]
    equation, figure, claim = slides[:3]
    assert r"\(a_1 < b_1\)" in equation.text
    assert figure.img["alt"] == "A rising line."
    assert figure.select_one(".caption").text.strip() == "Figure A. The line rises."
    assert "plt.plot" not in figure.text
    assert claim.select(".claim-reproduced")


def test_a_long_table_runs_on_without_losing_a_row(tmp_path):
    table = "| n |\n|---|\n" + "".join(f"| {n} |\n" for n in range(17))
    write_book(tmp_path, [text("# Counts"), text(table, "slide")])
    shutil.copytree(tmp_path / "book", tmp_path / "_build/executed/book")
    tables = parse(make_slides(tmp_path).with_name("tiny.html")).select("table")
    assert [table.th.text for table in tables] == ["n"] * 3
    assert [int(td.text) for t in tables for td in t.select("td")] == list(range(17))


def test_slides_travel_fit_and_follow_the_keyboard(browser, tiny, tmp_path):
    folder = shutil.copytree(tiny / "_build/slides", tmp_path / "memory stick")
    with visit(browser, folder / "tiny.html") as page:
        page.locator("body.ready").wait_for(state="attached")
        assert page.locator("mjx-math").count() == 2
        assert page.evaluate(CROWDED, 0) == []
        assert len(page.evaluate(CROWDED, 30)) == 2  # the wide sum and the long list
        for key, number in [("End", 6), ("Space", 6), ("ArrowLeft", 5), ("PageUp", 4)]:
            page.keyboard.press(key)
            assert (
                page.locator(".slide:visible footer")
                .inner_text()
                .endswith(f"{number} / 6")
            )
        page.reload()
        assert page.locator(".slide:visible .claim").count() == 1


@pytest.fixture(scope="module")
def decks(site):
    return make_slides(ROOT).parent


if CHAPTERS:

    @pytest.mark.parametrize("name", CHAPTERS)
    def test_a_chapters_slides_can_be_read(browser, decks, name):
        with visit(browser, decks / f"{name}.html") as page:
            page.locator("body.ready").wait_for(state="attached")
            assert page.evaluate(BAD_MATHS) == []
            assert page.evaluate(CROWDED, 16) == []

    def test_a_slides_figure_is_live_only_while_it_is_shown(browser, decks):
        with visit(browser, decks / "primer.html") as page:
            frame = page.frames[1]
            while not page.locator(".slide.current iframe").count():
                assert not frame.evaluate("isSeen()")
                page.keyboard.press("ArrowRight")
            shown = page.url
            # A click misses a frame that has not been painted since it appeared.
            until(frame, "isSeen() && !waiting")
            page.screenshot()
            # Playwright's own aim does not allow for the frame's zoom.
            box = frame.frame_element().bounding_box()
            zoom = box["width"] / frame.evaluate("innerWidth")
            play = frame.evaluate("play.getBoundingClientRect().toJSON()")
            page.mouse.click(*(box[k] + zoom * (play[k] + 10) for k in "xy"))
            until(frame, "time > 0")
            assert page.url == shown and not page.locator(".eco-still:visible").count()
            page.keyboard.press("PageDown")
            until(frame, "!isSeen()")
            page.emulate_media(media="print")
            assert page.locator(".eco-still:visible").count() == len(page.frames) - 1


def test_the_pdf_has_true_page_numbers_figures_and_solutions(browser, tiny, tmp_path):
    pdf = print_book(shutil.copytree(tiny, tmp_path / "à imprimer"))
    pages = [" ".join(page.extract_text().split()) for page in pdf.pages]
    for title, opening in [
        ("A tiny chapter", "See the"),
        ("What reproduced", "gathers"),
    ]:
        number = next(n for n, page in enumerate(pages, start=1) if opening in page)
        assert f"{title} {number}" in pages[1]
    assert "quokka" in "".join(pages)
    assert "x_{" not in "".join(pages)
    assert sum(len(page.images) for page in pdf.pages) == 1


def test_the_real_pdf_has_every_page_of_the_site(browser, site):
    pdf = print_book(ROOT)
    bookmarks = [entry for entry in pdf.outline if not isinstance(entry, list)]
    assert len(bookmarks) == 1 + len(sources.pages(ROOT))  # with the contents
    links = (a.get_object() for page in pdf.pages for a in page.get("/Annots", []))
    assert not [a for a in links if a.get("/A", {}).get("/URI", "").startswith("file:")]


def test_the_pdf_asks_for_a_browser_before_it_builds(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("ECOCHAPTERS_BROWSER", str(tmp_path / "absent"))
    assert main(["pdf", str(tmp_path)]) == 1
    assert "No browser found" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []
