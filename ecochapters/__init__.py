"""Helpers for a book on chaos, catastrophe and extinction in ecology."""

from . import live, models, plots, series
from ._analyses.continuation import continuation
from ._analyses.cycles import cycle
from ._analyses.equilibria import equilibria
from ._analyses.exponents import lyapunov
from ._analyses.orbits import trajectory
from ._analyses.sections import crossings
from ._analyses.sweeps import lifetimes, orbit_diagram
from ._display.ledger import Ledger
from ._display.selfcheck import SelfCheck
from ._explorer.explorer import explorer
from ._systems.system import Flow, Map
from ._systems.table import table
from .series import detect_chaos, read_series

__all__ = [
    "Map",
    "Flow",
    "table",
    "trajectory",
    "crossings",
    "equilibria",
    "cycle",
    "continuation",
    "lyapunov",
    "orbit_diagram",
    "lifetimes",
    "read_series",
    "detect_chaos",
    "explorer",
    "Ledger",
    "SelfCheck",
    "live",
    "models",
    "plots",
    "series",
]
