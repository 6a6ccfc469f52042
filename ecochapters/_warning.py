"""Warnings that point at the reader's line."""

import inspect
import warnings

# A function decorated with `progress` or `np.errstate` is called through these.
_PASSED_OVER = (__package__, "contextlib", "numpy")


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the caller's own line, however deep in the package this is."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").split(".")[0] in _PASSED_OVER:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
