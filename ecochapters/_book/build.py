"""Builds the site, unless nothing has changed since the last build."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from . import BookError, execute, hosting, sources

RUNS = "runs"
STAMP = "fingerprint"
# These join a site after it is built.
SLIDES, PDF = "slides", "ecochapters.pdf"
_JUPYTER_BOOK = (
    f"{execute.SELDOM_COLLECT}; import ecochapters._book; "
    "from jupyter_book.cli.main import main; main()"
)


def executed(output: Path, page: str) -> Path:
    """Where a build keeps a whole notebook, with the outputs it gave."""
    return output / "executed" / f"{page}.ipynb"


def clear(site: Path) -> None:
    """Remove what earlier builds made: Sphinx would leave old pages and figures."""
    output = site.parent
    if output.name != "_build":  # not a folder of Jupyter Book's making
        return
    (output / STAMP).unlink(missing_ok=True)
    for name in (
        site.name,
        ".doctrees",
        "jupyter_execute",
        "executed",
        "slides",
        "pdf",
    ):
        if (output / name).exists():
            shutil.rmtree(output / name)


def build_site(root: Path) -> Path:
    """Return the folder of an up-to-date site for the book in `root`."""
    root = root.resolve()
    site, stamp = root / "_build" / "html", root / "_build" / STAMP
    sources.pages(root)  # a plain message for a malformed table of contents
    inputs = sources.fingerprint(sources.book_files(root)), hosting.from_workflow(root)

    def state() -> bytes:
        made = set(sources.files_under(site)) - {site / PDF}
        made -= set(sources.files_under(site / SLIDES))
        return sources.digest([inputs, sorted(made)]).encode()

    if stamp.exists() and stamp.read_bytes() == state():
        return site
    # -P: a student's own numpy.py or ecochapters.py must not be imported instead.
    python = [sys.executable, "-P"]
    # The second core would idle while Sphinx starts, and both kernels then compile.
    solvers = [*python, "-m", "ecochapters._solvers"]
    with subprocess.Popen(solvers, stdout=subprocess.DEVNULL) as compiling:
        try:
            done = subprocess.run(
                [*python, "-c", _JUPYTER_BOOK, "build", "--quiet", str(root)],
                env={**os.environ, "PYTHONUTF8": "1"},
            )
        finally:
            compiling.kill()
    if done.returncode:
        raise BookError("The book did not build. The cause is shown above.")
    stamp.write_bytes(state())
    return site
