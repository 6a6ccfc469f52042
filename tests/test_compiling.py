"""What is compiled, where it is kept, and what a reader sees meanwhile."""

import io
import os
import shutil
import threading

import nbclient
import nbformat
import numpy as np
import pytest
import sympy as sp
import tiny_book

import ecochapters as eco
from ecochapters._series import detection
from ecochapters._solvers import compiler, fields, progress


def competitors(n):
    x, effects = (
        sp.symbols(f"N:{n}"),
        np.eye(n) + np.random.default_rng(n).random((n, n)) / n,
    )
    equations = {x[i]: x[i] * (1 - effects[i] @ x) for i in range(n)}
    return eco.Flow(equations, populations=True), effects


def test_the_code_for_a_spectrum_grows_as_the_jacobian_does():
    def length(n):
        field = fields.tangent_field(competitors(n)[0]._formulas, True, (True,) * n)
        return len(compiler.write(field, True)[0])

    assert length(16) < 4.1 * length(8)


def test_a_big_spectrum_has_the_eigenvalues_of_its_equilibrium():
    flow, effects = competitors(8)
    steady = np.linalg.solve(effects, np.ones(8))
    expected = np.sort(np.linalg.eigvals(-steady[:, None] * effects).real)[::-1]
    found = eco.lyapunov(flow, steady, 5000, transient=500, tolerance=1e-8)
    assert found.exponents == pytest.approx(expected, abs=1e-3)


def test_an_update_under_a_running_process_does_not_poison_the_cache(tmp_path):
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(
        tiny_book.ROOT / "ecochapters", tmp_path / "ecochapters", ignore=ignore
    )
    cache = tmp_path / "cache"
    options = {"cwd": tmp_path, "env": os.environ | {"NUMBA_CACHE_DIR": str(cache)}}
    start = "import ecochapters as eco, pathlib, sympy\nx = sympy.Symbol('x')\n"
    update = (
        "file = pathlib.Path('ecochapters/_solvers/lanes.py')\n"
        "file.write_text(file.read_text().replace('HUGE = 1e100', 'HUGE = 1e10'))\n"
    )
    run = "print(eco.trajectory(eco.Map({x: 10 * x}), [1], 50).outcome)"
    assert tiny_book.run("-c", start + update + run, **options) == "persisted\n"
    assert list(cache.rglob("*.nbc"))
    assert tiny_book.run("-c", start + run, **options) == "diverged\n"


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.changed = threading.Condition()

    def isatty(self):
        return True

    def write(self, text):
        with self.changed:
            self.changed.notify_all()
            return super().write(text)

    def shows(self, text):
        with self.changed:
            return self.changed.wait_for(lambda: text in self.getvalue(), timeout=60)


def test_a_wait_says_what_it_is_for_and_leaves_nothing(monkeypatch):
    terminal, compile_now = Terminal(), compiler.routine

    def compile_slowly(*arguments):
        assert terminal.shows("Compiling the model's equations")
        return compile_now(*arguments)

    monkeypatch.delenv("ECOCHAPTERS_PROGRESS")
    monkeypatch.setattr("sys.stderr", terminal)
    monkeypatch.setattr(progress, "DELAY", 0)
    monkeypatch.setattr(compiler, "routine", compile_slowly)
    monkeypatch.setattr(compiler, "_compiled", {})
    with progress.progress("Sweeping") as report:
        eco.trajectory(eco.models.sinha(), [0.3], 1)
        report(0.25)
        assert terminal.shows("Sweeping  25% |")
    *_, last, after = terminal.getvalue().split("\r")
    assert last.isspace() and not after


@pytest.mark.parametrize(
    "setting, terminal, shown",
    [("1", False, True), ("0", True, False), ("", False, False), ("", True, True)],
)
def test_a_notice_needs_an_audience(setting, terminal, shown, monkeypatch):
    monkeypatch.setenv("ECOCHAPTERS_PROGRESS", setting)
    monkeypatch.setattr("sys.stderr", Terminal() if terminal else io.StringIO())
    before = threading.active_count()
    with progress.progress("Waiting"):
        assert (threading.active_count() > before) == shown


def test_a_long_run_shows_its_progress(monkeypatch):
    terminal, report = Terminal(), progress._Line.report

    def report_and_wait(line, share):
        report(line, share)
        assert terminal.shows("Running the model 100% |")

    monkeypatch.delenv("ECOCHAPTERS_PROGRESS")
    monkeypatch.setattr("sys.stderr", terminal)
    monkeypatch.setattr(progress, "DELAY", 0)
    monkeypatch.setattr(progress._Line, "report", report_and_wait)
    eco.lifetimes(eco.models.sinha(), [0.3], 100)
    assert "% |" in terminal.getvalue()


def test_the_methods_for_counts_say_what_they_wait_for(monkeypatch):
    terminal, search = Terminal(), detection._candidates

    def search_slowly(values):
        assert terminal.shows("Testing the counts for chaos")
        return search(values)

    monkeypatch.delenv("ECOCHAPTERS_PROGRESS")
    monkeypatch.setattr("sys.stderr", terminal)
    monkeypatch.setattr(progress, "DELAY", 0)
    monkeypatch.setattr(detection, "_candidates", search_slowly)
    eco.detect_chaos(eco.series.simulate("logistic", 50))
    assert "Testing" in terminal.getvalue()


def test_a_notebook_keeps_no_notice():
    wait = """
os.environ["ECOCHAPTERS_PROGRESS"] = {!r}
with progress.progress("Waiting"):
    time.sleep(0.5)"""
    setup = (
        "import os, time\nfrom ecochapters._solvers import progress\nprogress.DELAY = 0"
    )
    sources = [setup, wait.format(""), wait.format("1")]
    notebook = nbformat.v4.new_notebook(cells=list(map(tiny_book.code, sources)))
    _, unattended, watched = nbclient.execute(notebook).cells
    assert not unattended.outputs
    assert [output.data["text/plain"] for output in watched.outputs] == [""]
