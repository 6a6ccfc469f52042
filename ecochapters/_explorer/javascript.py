"""A model, and the pieces drawn with it, translated to JavaScript."""

import json
import math
from collections.abc import Mapping
from itertools import chain
from typing import Any

import numpy as np
import sympy as sp
from sympy.logic.boolalg import BooleanAtom
from sympy.printing.codeprinter import PrintMethodNotImplementedError
from sympy.printing.jscode import JavascriptCodePrinter

from .._solvers.fields import Field, defined_everywhere, orbit_field
from .._solvers.runs import scaled_states
from .._solvers.ties import watch_of
from .._systems.overflow import printable
from .._systems.system import Flow, System
from .._systems.table import Curve, LookUp
from .description import Description

_OURS = {name: f"Math.{name}" for name in ("expm1", "log1p")}
_OURS |= {"Magnitude": "Math.abs", "Least": "Math.min", "Refined": "refined"}


class _Printer(JavascriptCodePrinter):
    def __init__(self) -> None:
        super().__init__({"strict": True, "user_functions": _OURS})
        self.tables: dict[str, str] = {}

    def assignments(self, results: Mapping[str, Any]) -> list[str]:
        names = sp.numbered_symbols("c", real=True)
        shared, values = sp.cse([*map(printable, results.values())], names)
        pairs = [(f"const {name}", value) for name, value in shared]
        pairs += zip(results, values, strict=True)
        return [f"{target} = {self.doprint(value)};" for target, value in pairs]

    def _print(self, expr: Any, **settings: Any) -> str:
        if isinstance(expr, LookUp):
            self.tables[type(expr).__name__] = _as_array(expr.curve)
            arguments = ", ".join(map(self._print, expr.args))
            return f"lookUp({type(expr).__name__}, {arguments})"
        if isinstance(expr, sp.Number | sp.NumberSymbol):
            return json.dumps(float(expr))
        if isinstance(expr, BooleanAtom):
            return json.dumps(bool(expr))
        return super()._print(expr, **settings)

    def _print_Piecewise(self, expr: sp.Piecewise) -> str:
        cases = [f"{self._print(c)} ? {self._print(v)} : " for v, c in expr.args]
        return f"({''.join(cases)}NaN)"

    def _print_OrElse(self, expr: sp.Function) -> str:
        return f"orElse({', '.join(map(self._print, expr.args))})"

    def _print_Quotient(self, expr: sp.Function) -> str:
        return "(({}) / ({}))".format(*map(self._print, expr.args))

    def _print_IfLess(self, expr: sp.Function) -> str:
        return "(({}) < ({}) ? ({}) : ({}))".format(*map(self._print, expr.args))

    def _print_Bracket(self, expr: sp.Function) -> str:
        return f"({self._print(expr.args[0])})"

    def _print_ComplexInfinity(self, expr: sp.Expr) -> str:
        return "Infinity"  # what SymPy makes of 1 / 0, in one case of a Piecewise

    def _print_Ramp(self, expr: sp.Function) -> str:
        return f"(1.0 / (1.0 + Math.exp(-2.0 * ({self._print(expr.args[0])}))))"

    def _print_StandardNormal(self, expr: sp.Function) -> str:
        return f"normal(stream(run, {expr.args[0].name[1:]}))"

    def _print_PoissonCount(self, expr: sp.Function) -> str:
        which, mean = expr.args
        return f"poisson(stream(run, {which.name[1:]}), {self._print(mean)})"


def _as_array(curve: Curve) -> str:
    starts, *by_power = curve.stretches.T.tolist()
    if curve.kind == "spline":  # whose last bits differ between processors
        for row in by_power:
            places = 11 - math.floor(math.log10(max(map(abs, row)) or 1))
            row[:] = [round(value, places) + 0.0 for value in row]
    zeros = [[0.0] * len(starts)] * (4 - len(by_power))
    rows = zip(starts, *zeros, *by_power, strict=True)
    return f"new Float64Array({json.dumps([*chain(*rows)])})"


def field_of(system: System) -> Field:
    is_flow = isinstance(system, Flow)
    return orbit_field(system._formulas, is_flow, scaled_states(system))


def script(d: Description) -> str:
    """`rates`, `grossRates`, `watch`, `placers` and `conditions`, and their tables."""
    printer, formulas = _Printer(), d.system._formulas
    symbols = formulas.x + formulas.p
    unpack = [f"const {s} = {s.name[0]}[{s.name[1:]}];" for s in symbols]

    def listing(expressions: Any) -> str:
        results = {f"out[{i}]": value for i, value in enumerate(expressions)}
        body = [*unpack, "const out = [];", *printer.assignments(results)]
        return f"(x, p, along) => {{ {' '.join(body)} return out; }}"

    try:
        field = field_of(d.system)
        rates = _rates(field, printer)
        signed = isinstance(d.system, Flow) and not d.system.populations
        gross = _gross_rates(field, printer) if signed else []
        watch = _watch(d, printer, unpack)
        placers = [[listing(p.places) for p in panel.pieces] for panel in d.panels]
        conditions = listing([condition for condition, _ in d.captions])
    except PrintMethodNotImplementedError as error:
        cause = str(error).splitlines()[0].rpartition(": ")[2]
        raise ValueError(f"JavaScript has no counterpart of {cause}") from None
    by_panel = ", ".join(f"[{', '.join(functions)}]" for functions in placers)
    return "\n".join(
        [
            *(f"const {k} = {data};" for k, data in sorted(printer.tables.items())),
            *("function rates(x, p, out, run) {", *unpack, *rates, "}"),
            *("function grossRates(x, p, out, modes) {", *unpack * signed, *gross, "}"),
            f"const watch = {watch};",
            f"const placers = [{by_panel}];",
            f"const conditions = {conditions};",
        ]
    )


def _watch(d: Description, printer: _Printer, unpack: list[str]) -> str:
    """A function that gives the verdict on a generation and updates `h`, or null."""
    floors = np.array([d.extinct_below.get(name, -np.inf) for name in d.system._names])
    if (watch := watch_of(d.system, floors)) is None:
        return "null"
    body = [*unpack, *(f"const y{i} = y[{i}];" for i in range(len(floors)))]
    for k, (first, _) in enumerate(watch.memory):
        body += [f"const h{k} = h[{k}] ?? ({printer.doprint(first)});"]
    body += [f"const {name} = {printer.doprint(e)};" for name, e in watch.lines]
    body += [f"h[{k}] = {printer.doprint(e)};" for k, (_, e) in enumerate(watch.memory)]
    body += [f"return {printer.doprint(watch.verdict)};"]
    return f"(x, y, p, h, run) => {{ {' '.join(body)} }}"


def _gross_rates(field: Field, printer: _Printer) -> list[str]:
    modes = [f"const {s.mode} = modes[{k}];" for k, s in enumerate(field.switches)]
    results = {f"out[{i}]": size for i, size in field.gross_rates.items()}
    return modes + printer.assignments(results)


def _rates(field: Field, printer: _Printer) -> list[str]:
    """A scaled state's rate is per head. Those of the switches' levels come last.

    `run` holds the switches' modes, or what is needed to draw a map's noise.
    """
    lines = []
    for k, switch in enumerate(field.switches):
        rule = printer.doprint(field.rule(switch))
        band = ", ".join(map(printer.doprint, switch.band))
        lines += [
            f"const {switch.mode} = run.held ? run.modes[{k}] : {rule};",
            f"if (!run.held) [run.modes[{k}], run.bands[{k}]] = "
            f"[{switch.mode}, [{band}]];",
        ]
    outputs, levels = defined_everywhere(field, [*field.rates, *field.level_rates])
    results = {f"out[{i}]": row for i, row in enumerate(outputs)}
    results |= {f"run.levels[{k}]": level for k, level in enumerate(levels)}
    return lines + printer.assignments(results)
