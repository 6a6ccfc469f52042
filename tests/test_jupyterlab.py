"""Explorers in a real JupyterLab."""

import json
import os
import shutil
import subprocess
import sys
import time

import nbformat
import pytest
from tiny_book import ROOT

LAB_CELLS = [
    "import ecochapters as eco\n"
    "live = eco.explorer(eco.models.sinha(), [0.3], 50, sliders={'L': (0, 2)})\n"
    "live",
    "live.widget()",
    "eco.lifetimes(eco.models.sinha(), [0.3] * 64, 10**13)",
    "print('still', 'alive')",
]


@pytest.fixture
def lab(tmp_path):
    """The address of a notebook in a JupyterLab of our own."""
    cells = [nbformat.v4.new_code_cell(source) for source in LAB_CELLS]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(
        nbformat.v4.new_notebook(cells=cells, metadata=kernel), tmp_path / "live.ipynb"
    )
    shutil.copy(ROOT / "book/primer.ipynb", tmp_path)
    folders = {
        f"JUPYTER_{kind}_DIR": str(tmp_path / kind)
        for kind in ("CONFIG", "DATA", "RUNTIME")
    }
    environment = os.environ | folders | {"ECOCHAPTERS_PROGRESS": ""}
    environment["PATH"] = (
        os.path.dirname(sys.executable) + os.pathsep + environment["PATH"]
    )
    options = [
        "--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0",
        "--expose-app-in-browser",
        "--LabApp.news_url=None", "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]  # fmt: skip
    server = subprocess.Popen(
        [sys.executable, "-m", "jupyterlab", *options], cwd=tmp_path, env=environment
    )
    try:
        while not (
            found := [
                p for p in tmp_path.glob("RUNTIME/jpserver-*.json") if p.stat().st_size
            ]
        ):
            assert server.poll() is None
            time.sleep(0.2)
        info = json.loads(found[0].read_text(encoding="utf-8"))
        yield f"{info['url']}lab/tree/live.ipynb?token={info['token']}"
    finally:
        server.terminate()
        server.wait()


def test_in_jupyterlab_both_forms_are_live_and_long_work_can_be_stopped(browser, lab):
    with browser.new_context(viewport={"width": 1280, "height": 2000}) as context:
        page = context.new_page()
        page.set_default_timeout(120_000)
        page.goto(lab)
        page.get_by_text("| Idle").wait_for()

        def command(name):
            page.evaluate(
                "(name) => { window.jupyterapp.commands.execute(name) }", name
            )

        def run_cell(index):
            page.locator(".jp-InputPrompt").nth(index).click()
            command("notebook:run-cell")

        run_cell(0)
        frame = page.frame_locator(".eco-explorer iframe")
        frame.get_by_role("slider").press("End")
        frame.get_by_text("extinct in generation 1.").wait_for()

        assert not page.locator(".jp-RenderedImage img:visible").count()

        run_cell(1)
        page.get_by_text("Persists to the end of the run.").wait_for()
        page.locator(".noUi-handle").press("End")
        page.get_by_text("Extinct in generation 1.").wait_for()

        run_cell(2)
        page.get_by_text("to go").wait_for()
        command("notebook:interrupt-kernel")
        page.get_by_text("KeyboardInterrupt").first.wait_for()
        assert not page.get_by_text("to go").count()
        page.get_by_text("| Idle").wait_for()  # an error aborts cells sent before then
        run_cell(3)
        page.get_by_text("still alive").wait_for()


def test_a_chapter_opened_for_the_first_time_has_stills_until_it_is_run(browser, lab):
    with browser.new_context(viewport={"width": 1280, "height": 30_000}) as context:
        page = context.new_page()
        page.set_default_timeout(180_000)
        page.goto(lab.replace("live.ipynb", "primer.ipynb"))
        page.get_by_text("| Idle").wait_for()
        advice = page.locator(".eco-explorer p:visible", has_text="Run All Cells")
        stills = page.locator(".jp-OutputArea:has(.eco-explorer) img:visible")
        advice.nth(3).wait_for()
        assert advice.count() == stills.count() == 4
        assert stills.first.bounding_box()["height"] > 200
        assert not page.locator("iframe").count() and "VBox(" not in page.content()

        page.evaluate("() => { window.jupyterapp.commands.execute('runmenu:run-all') }")
        handle = page.locator(".noUi-handle").first
        handle.wait_for()
        assert page.locator(".eco-explorer iframe").count() == 4
        assert advice.count() == stills.count() == 0
        page.get_by_text("| Idle").wait_for()
        picture = page.locator("img.widget-image")
        before = picture.get_attribute("src")
        handle.press("End")
        page.locator(f"img.widget-image:not([src='{before}'])").wait_for()
