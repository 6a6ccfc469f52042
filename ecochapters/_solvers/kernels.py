"""The routines that all models share. Each is compiled when it is first needed."""

import threading
from typing import Any

from .events import find_events
from .flow_kernel import kernel_for
from .jit import routine
from .lanes import BATCH
from .map_kernel import iterate
from .progress import progress
from .stepper import step_many, step_one
from .tangents import orthonormalise

ROUTINES = {
    "map": iterate,
    "flow": kernel_for(switched=False),
    "switched": kernel_for(switched=True),
    "step_one": step_one,
    "step_many": step_many,
    "find_events": find_events,
    "orthonormalise": orthonormalise,
}

_lock = threading.Lock()
_compiled: dict[str, Any] = {}


def address(name: str) -> int:
    with _lock:
        if name not in _compiled:
            with progress("Compiling the solver, which is kept for next time"):
                _compiled[name] = routine(ROUTINES[name], BATCH, name)
        return _compiled[name].address
