"""Turns the notebooks into a site, a student's copy, slides and a PDF."""

import sys
from pathlib import Path

# nbformat would spend two seconds importing this, for a check that it never makes.
sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]

STATIC = Path(__file__).parent / "static"


class BookError(Exception):
    """A fault that the user can mend, shown without a traceback."""
