"""Runs notebooks strictly, two at a time, on this interpreter."""

import os
import re
import threading
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import nullcontext
from copy import deepcopy
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from myst_nb.core.read import read_myst_markdown_notebook
from nbclient import NotebookClient
from nbclient.exceptions import CellTimeoutError, DeadKernelError
from nbclient.output_widget import OutputWidget
from nbformat import NotebookNode

from . import BookError, sources
from .cells import tagged
from .policy import STRICT, Policy

# Each kernel holds its own compiler, so memory sets this limit.
KERNELS = 2
# A later release may doubt a run that an earlier one passed, and its book must build.
_DOUBT = re.compile(r".*RuntimeWarning: (.* rounding decides .*)\n(?:  .*\n)?")
# Python would search its libraries' many objects for garbage often, and at exit.
SELDOM_COLLECT = (
    "__import__('gc').set_threshold(200_000); "
    "__import__('atexit').register(__import__('gc').freeze)"
)
_KERNEL_ENVIRONMENT = {
    # Idle BLAS threads would spin on the core that the other kernel needs.
    "OPENBLAS_NUM_THREADS": "1",
    # glibc would hand each large array back to the system, and fault the next one in.
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**27),
}
COLOUR_CODES = re.compile(r"\x1b\[[0-9;]*m")


def read(path: Path) -> NotebookNode:
    try:
        return nbformat.reads(path.read_text(encoding="utf-8"), as_version=4)
    except (ValueError, AttributeError, nbformat.ValidationError) as error:
        raise BookError(f"{path} is not a notebook: {error}") from error


def read_page(path: Path) -> NotebookNode:
    """A notebook in either format. Only `read` is safe for one to be written back."""
    if path.suffix != ".md":
        return read(path)
    try:
        notebook = read_myst_markdown_notebook(path.read_text("utf-8-sig"), path=path)
    except Exception as error:  # MyST-NB's errors have no other base in common
        raise BookError(f"{path} is not a notebook: {error}") from error
    language = {"name": "python", "pygments_lexer": "ipython3"}
    notebook.metadata.setdefault("language_info", language)
    return notebook


def serialise(notebook: NotebookNode) -> bytes:
    return (nbformat.writes(notebook) + "\n").encode()


def write(path: Path, content: bytes) -> None:
    """Replace a file in one step, so that an interrupt cannot leave half of it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")
    partial.write_bytes(content)
    partial.replace(path)


def code_cells(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


class _SilentOutput(OutputWidget):
    """Captures a widget's output without echoing it to the kernel.

    The echo shares a socket with the cell's reply. Now and then it makes the client
    miss that reply, and the run hangs.
    """

    def sync_state(self) -> None:
        pass


class _StrictClient(NotebookClient):
    """Hears every error and warning, even those that a widget keeps to itself."""

    def __init__(self, notebook: NotebookNode, policy: Policy, **options: Any) -> None:
        super().__init__(notebook, **options)
        self.policy = policy
        self.widget_registry["@jupyter-widgets/output"]["OutputModel"] = _SilentOutput
        self.complaints: list[str] = []

    def process_message(
        self, msg: dict[str, Any], cell: NotebookNode, cell_index: int
    ) -> NotebookNode | None:
        content = msg["content"]
        stderr = msg["msg_type"] == "stream" and content["name"] == "stderr"
        if msg["msg_type"] == "error" and not self.policy.may_raise(cell):
            self.complaints.append("\n".join(content["traceback"]))
        elif stderr and not self.policy.may_warn(cell):
            for doubt in _DOUBT.findall(content["text"]):
                print(f"warning: {doubt}", flush=True)
            if _DOUBT.sub("", content["text"]).strip():
                self.complaints.append(f"It wrote to stderr:\n{content['text']}")
        return super().process_message(msg, cell, cell_index)


def _run(path: Path, policy: Policy, stop: threading.Event) -> NotebookNode:
    notebook = read_page(path)
    policy = policy.within(notebook)
    stored_metadata = deepcopy(notebook.metadata)
    # With no folders to search, the only kernel is this interpreter's own.
    manager = AsyncKernelManager(
        kernel_name="python3", kernel_spec_manager=KernelSpecManager(kernel_dirs=[])
    )
    client = _StrictClient(
        notebook,
        policy,
        km=manager,
        timeout=policy.execution_timeout,
        allow_errors=True,
        coalesce_streams=True,
        record_timing=False,
        extra_arguments=[
            "--log-level=CRITICAL",
            f"--IPKernelApp.exec_lines={SELDOM_COLLECT}",
        ],
    )
    environment = {**_KERNEL_ENVIRONMENT, **os.environ, "ECOCHAPTERS_PROGRESS": "0"}
    environment.pop("MPLBACKEND", None)  # any other backend loses the figures
    in_temp = policy.execution_in_temp
    with (
        TemporaryDirectory() if in_temp else nullcontext(str(path.parent)) as folder,
        client.setup_kernel(cwd=folder, env=environment, cleanup_kc=True),
    ):
        for index, cell in enumerate(notebook.cells):
            if stop.is_set():
                raise BookError(f"{path} was interrupted")
            try:
                count = client.code_cells_executed + 1
                client.execute_cell(cell, index, execution_count=count)
            except (CellTimeoutError, DeadKernelError) as error:
                client.complaints.append(str(error))
            if client.complaints:
                said = COLOUR_CODES.sub("", "\n".join(client.complaints))
                raise BookError(
                    f"{path}, cell {index + 1}, failed:\n\n{cell.source}\n\n{said}"
                )
    notebook.metadata = stored_metadata
    return notebook


def run_all(
    paths: list[Path], policy: Policy = STRICT
) -> Iterator[tuple[Path, NotebookNode]]:
    """Yield each notebook as it finishes. The first failure stops the rest."""
    # On a new machine Matplotlib lists the fonts, and may say so on stderr.
    import matplotlib.font_manager  # noqa: F401

    stop = threading.Event()

    def timed(path: Path) -> tuple[Path, NotebookNode]:
        began = time.monotonic()
        notebook = _run(path, policy, stop)
        print(f"Ran {path.name} in {time.monotonic() - began:.0f} s", flush=True)
        return path, notebook

    # The largest first, so that no long notebook is left running alone at the end.
    paths = sorted(paths, key=lambda path: -path.stat().st_size)
    pool = ThreadPoolExecutor(KERNELS)
    try:
        for done in as_completed([pool.submit(timed, path) for path in paths]):
            yield done.result()
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def with_fresh_outputs(
    root: Path, paths: Mapping[str, Path], cache: Path, policy: Policy = STRICT
) -> dict[str, NotebookNode]:
    """The notebooks with the outputs that their code gives today.

    An earlier run is reused only if the code cells, what they are allowed, the data
    files in `book/`, the package and the installed libraries are all unchanged.
    """
    data = sources.files_under(root / "book")
    setting = sources.fingerprint(p for p in data if p.suffix not in (".ipynb", ".md"))
    notebooks = {page: read_page(path) for page, path in paths.items()}
    runs = {}
    for page, notebook in notebooks.items():
        own = policy.within(notebook)
        code = [
            (c.source, own.may_raise(c), own.may_warn(c), tagged(c, "skip-execution"))
            for c in code_cells(notebook)
        ]
        if own.runs(paths[page]):
            key = sources.digest([setting, page, code, own.execution_in_temp])
            runs[paths[page]] = cache / f"{key}.ipynb"

    for old in set(cache.glob("*")) - set(runs.values()):
        old.unlink()
    due = [path for path, run in runs.items() if not run.exists()]
    if due:
        print(f"Running {', '.join(path.name for path in due)}", flush=True)
    for path, notebook in run_all(due, policy):
        notebook.cells = code_cells(notebook)
        write(runs[path], serialise(notebook))

    for page, notebook in notebooks.items():
        if paths[page] not in runs:
            continue
        ran = read(runs[paths[page]]).cells
        for cell, result in zip(code_cells(notebook), ran, strict=True):
            if not tagged(cell, "skip-execution"):
                cell.outputs = result.outputs
                cell.execution_count = result.execution_count
    return notebooks
