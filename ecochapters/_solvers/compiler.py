"""From a field to Python source, and from that source to machine code."""

import math
import threading
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp
from numba.core.errors import TypingError
from sympy.printing.codeprinter import PrintMethodNotImplementedError
from sympy.printing.pycode import PythonCodePrinter

from .._systems.formulas import Formulas
from .._systems.noise import Draw
from .._systems.overflow import printable
from .._systems.table import Curve, LookUp
from . import chance, lanes, tables
from .fields import Field, defined_everywhere
from .jit import routine
from .machine import exp, expm1, lesser, or_else, refined
from .progress import progress
from .tangents import carry
from .vectors import if_less
from .watches import Watch

_OURS = {"exp": "exp", "floor": "np.floor", "ceiling": "np.ceil", "OrElse": "or_else"}
_OURS |= {"expm1": "expm1", "Magnitude": "abs", "Least": "lesser"}
_OURS |= {"Refined": "refined"}
_WHEN_FREE = "if w[0, PHASE, lane] >= CROSSED: "
_NOISE = 1e-270  # a decaying state wanders this close to zero, which is no switch
_SETTINGS = {"strict": True, "user_functions": _OURS}


class _Printer(PythonCodePrinter):
    def _print(self, expr: Any, **settings: Any) -> str:
        if isinstance(expr, LookUp):
            given = ", ".join([type(expr).__name__, *map(self._print, expr.args)])
            if len(expr.args) == 2:
                return f"on_stretch({given})"
            return f"look_up({given}, {expr.curve.order})"
        if isinstance(expr, sp.Number | sp.NumberSymbol):
            return repr(float(expr))
        return super()._print(expr, **settings)

    def _print_Pow(self, expr: sp.Pow, rational: bool = False) -> str:
        base, power = f"({self._print(expr.base)})", expr.exp
        if power.is_Number and float(power).is_integer():
            whole = base if abs(power) == 1 else f"{base}**{abs(int(power))}"
            return whole if power > 0 else f"(1.0 / {whole})"
        if power == sp.S.Half:
            return f"math.sqrt{base}"
        return f"{base}**({self._print(power)})"

    def _print_Piecewise(self, expr: sp.Piecewise) -> str:
        cases = [f"{self._print(v)} if {self._print(c)} else " for v, c in expr.args]
        return f"({''.join(cases)}nan)"

    def _print_Heaviside(self, expr: sp.Heaviside) -> str:
        x, middle = map(self._print, expr.args)
        return f"(0.0 if {x} < 0 else 1.0 if {x} > 0 else {middle})"

    def _print_UnlessRounding(self, expr: sp.Function) -> str:
        terms = [f"({self._print(term)})" for term in expr.args]
        total, size = " + ".join(terms), " + ".join(f"abs{t}" for t in terms)
        return f"(0.0 if abs({total}) < 1e-15 * ({size}) else {total})"

    def _print_Quotient(self, expr: sp.Function) -> str:
        return "(({}) / ({}))".format(*map(self._print, expr.args))

    def _print_IfLess(self, expr: sp.Function) -> str:
        return "(({2}) if ({0}) < ({1}) else ({3}))".format(
            *map(self._print, expr.args)
        )

    def _print_Bracket(self, expr: sp.Function) -> str:
        return f"({self._print(expr.args[0])})"

    def _print_ComplexInfinity(self, expr: sp.Expr) -> str:
        return "inf"  # what SymPy makes of 1 / 0, in one case of a Piecewise

    def _print_Sum(self, expr: sp.Sum) -> str:
        raise ValueError("cannot compile a Sum. Write out its terms, with .doit()")

    def _print_DiracDelta(self, expr: sp.DiracDelta) -> str:
        raise ValueError(
            "cannot compile an impulse, such as a DiracDelta. Spread it over a short "
            "time with Piecewise, or end the run there and start another"
        )

    def _print_Ramp(self, expr: sp.Function) -> str:
        return f"(1.0 / (1.0 + exp(-2.0 * ({self._print(expr.args[0])}))))"

    def _print_StandardNormal(self, expr: sp.Function) -> str:
        return f"normal({expr.args[0].name})"

    def _print_PoissonCount(self, expr: sp.Function) -> str:
        return f"poisson({expr.args[0].name}, {self._print(expr.args[1])})"

    def assign(self, target: Any, value: sp.Expr) -> str:
        try:
            return f"{target} = {self.doprint(value)}"
        except PrintMethodNotImplementedError:
            raise ValueError(f"cannot compile the function in {value}") from None


class _BranchFree(_Printer):
    """Numba's time to compile grows faster than the number of branches."""

    def _print_IfLess(self, expr: sp.Function) -> str:
        return f"if_less({', '.join(f'1.0 * ({self._print(e)})' for e in expr.args)})"

    def _print_Piecewise(self, expr: sp.Piecewise) -> str:
        cases = [
            f"if_less(0.0, 1.0 * ({self._print(c)}), 1.0 * ({self._print(v)}), "
            for v, c in expr.args
        ]
        return "".join(cases) + "nan" + ")" * len(cases)


@lru_cache(maxsize=256)
def write(field: Field, signed: bool) -> tuple[str, tuple[tuple[str, Curve], ...]]:
    """The field's source and the curves it calls: all that a remote worker needs.

    `signed` is for a flow whose states may pass zero.
    """
    printer, outputs = _Printer(dict(_SETTINGS)), field.outputs
    body, rows = _inputs(field), len(outputs)
    switches = list(enumerate(field.switches, rows - len(field.switches)))
    rules = [field.rule(switch) for switch in field.switches]
    for (row, switch), rule in zip(switches, rules, strict=True):
        body += [
            _WHEN_FREE + printer.assign(f"w[{row}, MODE, lane]", rule),
            f"{switch.mode} = w[{row}, MODE, lane]",
        ]
    levels = [*field.levels]
    if field.switches:
        outputs, levels = defined_everywhere(field, outputs)
    n, results = len(field.scaled), {}
    for row, output in enumerate(outputs):
        if not n <= row < n + len(field.slopes):
            results[row, lanes.OUTPUT] = output
        elif output != 0:  # the memory starts at zero
            results[row, lanes.SLOPE] = output
    for row, (unit, per_unit) in enumerate(field.units):
        results[row, lanes.UNIT], results[row, lanes.PER_UNIT] = unit, per_unit
    for row, level in enumerate(levels, rows - len(levels)):
        results[row, lanes.LEVEL] = level
    results |= {(row, lanes.SHIFT): shift for row, shift in enumerate(field.shifts)}
    if signed:
        results |= {(row, lanes.GROSS): g for row, g in field.gross_rates.items()}
    places = [f"w[{row}, {slot}, lane]" for row, slot in results]
    shared, values = sp.cse(
        [*map(printable, results.values())], sp.numbered_symbols("c", real=True)
    )
    body += [printer.assign(*p) for p in [*shared, *zip(places, values, strict=True)]]
    # A rule may round otherwise than its level, which must not start outside its band.
    for row, switch in switches:
        level, (low, high) = f"w[{row}, LEVEL, lane]", map(printer.doprint, switch.band)
        body += [
            f"{_WHEN_FREE}w[{row}, LOW, lane] = min({level}, {low}) - {_NOISE}",
            f"{_WHEN_FREE}w[{row}, HIGH, lane] = max({level}, {high}) + {_NOISE}",
        ]
    loop = "for lane in range(width):"
    if field.slopes:  # such runs go singly, and a long loop is slow to compile
        loop = "for lane in range(1):"
        body += [f"carry(w, {n}, {len(field.slopes) // n}, lane)"]
    source = "\n        ".join([f"def field(w, width):\n    {loop}", *body])
    bands = [end for switch in field.switches for end in switch.band]
    calls = sp.Tuple(*results.values(), *rules, *bands).atoms(LookUp)
    return source, tuple(sorted({type(f).__name__: f.curve for f in calls}.items()))


@lru_cache(maxsize=256)
def watched(source: str, formulas: Formulas, watch: Watch) -> str:
    """A map's source, with rows added for the watch's memory and its first verdict."""
    printer, n = _BranchFree(dict(_SETTINGS)), len(formulas.x)
    body = [f"y{i} = w[{i}, OUTPUT, lane]" for i in range(n)]
    for k, (first, _) in enumerate(watch.memory):
        kept, fresh = f"w[{n + k}, INPUT, lane]", printer.doprint(first)
        body += [f"h{k} = if_less(0.0, w[0, TIME, lane], {kept}, {fresh})"]
    body += [printer.assign(*line) for line in watch.lines]
    for k, (_, value) in enumerate(watch.memory):
        body += [printer.assign(f"w[{n + k}, OUTPUT, lane]", value)]
    row = n + len(watch.memory)
    body += [
        f"now = w[0, TIME, lane] if {printer.doprint(watch.verdict)} > 0 else 1e99",
        f"w[{row}, OUTPUT, lane] = lesser(w[{row}, INPUT, lane], now)",
    ]
    return "\n        ".join([source, *body])


def _inputs(field: Field) -> list[str]:
    n, count = len(field.scaled), field.formulas.parameter_count
    lines = [f"p{k} = w[{k}, PARAMETER, lane]" for k in range(count)]
    for i, scaled in enumerate(field.scaled):
        lines += [f"m{i} = w[{i}, INPUT, lane]"]
        lines += [f"x{i} = m{i}" + f" * w[{i}, SCALE, lane]" * scaled]
        lines += [f"u{i} = w[{i}, SIZE, lane]"] * bool(field.slopes)
    if field.shifts:
        lines += [f"v{k} = w[{n + k}, INPUT, lane]" for k in range(len(field.slopes))]
    key = f"w[{count}, PARAMETER, lane]"  # a noisy run's key follows its parameters
    for name in sorted({d.args[0].name for d in sp.Tuple(*field.rates).atoms(Draw)}):
        lines += [f"{name} = stream({key}, w[0, TIME, lane], {name[1:]})"]
    return lines


_lock = threading.Lock()
_compiled: dict[str, Any] = {}  # never emptied: a running kernel holds the address


def address(source: str, curves: tuple[tuple[str, Curve], ...]) -> int:
    """Compile the source, once for each process, and say where the code is."""
    with _lock:
        if source not in _compiled:
            names = vars(lanes) | vars(chance) | vars(tables)
            names |= {name: np.ascontiguousarray(c.stretches) for name, c in curves}
            names |= {
                "math": math,
                "np": np,
                "exp": exp,
                "expm1": expm1,
                "lesser": lesser,
                "if_less": if_less,
                "carry": carry,
                "or_else": or_else,
                "refined": refined,
                "nan": math.nan,
                "inf": math.inf,
            }
            exec(source, names)
            try:
                with progress("Compiling the model's equations"):
                    _compiled[source] = routine(names["field"], lanes.WORK)
            except TypingError as error:
                cause = str(error).splitlines()[1]
                raise ValueError(f"cannot compile the equations: {cause}") from error
        return _compiled[source].address
