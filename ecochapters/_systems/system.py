"""Maps and flows."""

import copy
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike, NDArray
from sympy.core.function import AppliedUndef

from .._checks import Array, number, numbers, positive
from . import noise
from .formulas import Formulas, renamed, standard_symbols, symbols_in
from .fractions import as_meant
from .scales import typical_sizes

Name: TypeAlias = str | sp.Symbol
Start = ArrayLike | Mapping[Any, Any]


class _ByName(Mapping[sp.Symbol, Any]):
    """A read-only mapping from symbols that also answers to their names."""

    def __init__(self, items: Mapping[sp.Symbol, Any]) -> None:
        self._items = dict(items)
        self._named = {symbol.name: value for symbol, value in items.items()}

    def __getitem__(self, key: Name) -> Any:
        return self._named[getattr(key, "name", key)]

    def __iter__(self) -> Iterator[sp.Symbol]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)


def position(key: Name, names: tuple[str, ...], role: str) -> int:
    name = getattr(key, "name", key)
    if name not in names:
        known = ", ".join(names) or "none"
        hint = ". For a row by number, index `.states`" * isinstance(key, int | slice)
        raise ValueError(f"unknown {role} {name!r}; the system has: {known}{hint}")
    return names.index(name)


class System:
    """What maps and flows share."""

    def __init__(
        self,
        equations: Mapping[sp.Symbol, Any],
        parameters: Mapping[sp.Symbol, float] | None = None,
        *,
        populations: bool = False,
    ) -> None:
        parameters = {} if parameters is None else parameters
        for given, role in ((equations, "equations"), (parameters, "parameters")):
            if not isinstance(given, Mapping):
                raise TypeError(f"{role} must be a dictionary keyed by SymPy symbols")
            for key in given:
                if isinstance(key, sp.Expr) and noise.random_variables([key]):
                    raise TypeError(
                        f"{key} is noise, which needs no declaring: take it out of "
                        f"{role}, and use it only in a Map's right-hand sides"
                    )
                if not isinstance(key, sp.Symbol):
                    raise TypeError(f"the key {key!r} of {role} is no SymPy symbol")
        if not equations:
            raise ValueError("equations is empty: a system needs at least one")
        names = [symbol.name for symbol in (*equations, *parameters)]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"the name {name!r} is declared twice")
        self._names = tuple(names[: len(equations)])
        self._parameter_names = tuple(names[len(equations) :])
        self._populations = bool(populations)
        self._parameters = _ByName(
            {s: number(v, f"parameter {s.name}") for s, v in parameters.items()}
        )
        roles = {symbol: f"the equation for {symbol.name}" for symbol in equations}
        self._equations = _ByName(
            {s: _expression(side, roles[s]) for s, side in equations.items()}
        )
        sides = tuple(self._standardise(self._equations[s], roles[s]) for s in roles)
        self._formulas = Formulas(sides, len(parameters))

    @property
    def equations(self) -> Mapping[sp.Symbol, sp.Expr]:
        """Each state's right-hand side, by symbol or by name."""
        return self._equations

    @property
    def parameters(self) -> Mapping[sp.Symbol, float]:
        """Each parameter's value, by symbol or by name."""
        return self._parameters

    @property
    def populations(self) -> bool:
        """Whether a state that falls to zero or below is an extinction."""
        return self._populations

    def at(self, /, **values: float) -> Self:
        """The same system with other parameter values. Nothing is compiled again.

        Pass a name that is no Python keyword argument as `at(**{"lambda": 2})`.
        """
        for name in values:
            self._parameter(name)
        changed = copy.copy(self)
        changed._parameters = _ByName(
            {
                symbol: number(values.get(symbol.name, old), f"parameter {symbol.name}")
                for symbol, old in self._parameters.items()
            }
        )
        return changed

    def jacobian(self) -> sp.Matrix:
        """The matrix of derivatives of the right-hand sides by the states."""
        require_deterministic(self, "a Jacobian")
        return sp.Matrix(list(self.equations.values())).jacobian(list(self.equations))

    def __repr__(self) -> str:
        values = ", ".join(f"{s.name}={v:.7g}" for s, v in self.parameters.items())
        return f"{type(self).__name__}({', '.join(self._names)}; {values})"

    def _repr_latex_(self) -> str:
        rows = [self._typeset(s, side) for s, side in self.equations.items()]
        for variable in noise.random_variables(self.equations.values()):
            law, arguments = noise.distribution(variable)
            listed = ", ".join(map(sp.latex, arguments))
            rows.append(rf"{sp.latex(variable)} &\sim \text{{{law}}}({listed})")
        values = [f"{sp.latex(s)} = {v:.7g}" for s, v in self.parameters.items()]
        rows += ["&" + r",\ ".join(values[i : i + 4]) for i in range(0, len(values), 4)]
        return (
            r"$\displaystyle\begin{aligned}" + r"\\[3pt]".join(rows) + r"\end{aligned}$"
        )

    def _typeset(self, symbol: sp.Symbol, side: sp.Expr) -> str:
        raise NotImplementedError

    def _standardise(self, expression: Any, role: str) -> sp.Expr:
        """Rename to x0, p0, …, so that any name a reader picks is safe in code."""
        expression = _expression(expression, role)
        if noise.random_variables([expression]):
            if isinstance(self, Flow):
                raise ValueError(f"{role} is random, but {noise.NEEDS_A_MAP}")
            everywhere = noise.random_variables(self.equations.values())
            expression = noise.as_draws(expression, everywhere)
        standard = standard_symbols("x", len(self._names))
        standard += standard_symbols("p", len(self._parameter_names))
        known = dict(zip(self._names + self._parameter_names, standard, strict=True))
        symbols = expression.free_symbols
        symbols -= {draw.args[0] for draw in expression.atoms(noise.Draw)}
        calls = expression.atoms(AppliedUndef)
        if unknown := ({s.name for s in symbols} - set(known)) | set(map(str, calls)):
            listed, advice = ", ".join(sorted(unknown)), self._advice(unknown, calls)
            raise ValueError(f"{role} uses undeclared {listed}. {advice}")
        if expression.has(sp.I, sp.nan, sp.zoo):
            raise ValueError(f"{role} is not a real number: {expression}")
        return renamed(expression, {s: known[s.name] for s in symbols})

    def _advice(self, unknown: set[str], calls: set[sp.Expr]) -> str:
        is_flow = isinstance(self, Flow)
        if any(call.name in self._names for call in calls):
            return "Write a state as a plain symbol. " + (
                "A Flow cannot have a delay: use a chain of extra states, or a solver "
                "for delay equations such as jitcdde"
                if is_flow
                else "For a delay, add a state that holds the last value, as in "
                "{x: r * x * (1 - before), before: x}"
            )
        for name in unknown & {"t", "time"}:
            clock = f"{name}: 1" if is_flow else f"{name}: {name} + 1"
            return f"To use time, add the equation `{clock}`, and start it at 0"
        if calls:
            return "Write the function out, or give its points to `table`"
        return "Give each symbol an equation, or a value in the parameters"

    def _sizes(self, hints: Array) -> Array:
        """A typical size for each state, and last for time."""
        hinted = np.append(hints, 0.0)[None]
        is_flow = isinstance(self, Flow)
        return typical_sizes(self._formulas, is_flow, self._values[None], hinted)[0]

    @property
    def _changes(self) -> list[sp.Expr]:
        """Each state's rate, or its change in a generation."""
        pairs = zip(self._formulas.x, self._formulas.sides, strict=True)
        return [side if isinstance(self, Flow) else side - x for x, side in pairs]

    @cached_property
    def _clocks(self) -> NDArray[np.bool_]:
        """Which states change at a fixed pace. A map's clock may also wrap round."""
        states, changes = set(self._formulas.x), self._changes
        if not isinstance(self, Flow):
            changes = [*map(_unwrapped, changes, self._formulas.x)]
        return np.array(
            [not (symbols_in(c) & states or c.has(noise.Draw)) for c in changes]
        )

    def _without_extinction(self) -> Self:
        bare = copy.copy(self)
        bare._populations = False
        return bare

    @property
    def _values(self) -> Array:
        return np.array(list(self._parameters.values()), dtype=float)

    def _variable(self, key: Name) -> int:
        return position(key, self._names, "variable")

    def _parameter(self, key: Name) -> int:
        return position(key, self._parameter_names, "parameter")

    def _states(self, given: Start, role: str) -> Array:
        """Read one or many states into an array whose last axis is the variable."""
        n, given = len(self._names), self._by_label(given)
        if isinstance(given, Mapping):
            columns = {self._variable(k): numbers(v, role) for k, v in given.items()}
            for i, name in enumerate(self._names):
                if i not in columns:
                    raise ValueError(f"{role} gives no value for {name}")
            return np.stack(np.broadcast_arrays(*(columns[i] for i in range(n))), -1)
        states = np.atleast_1d(numbers(given, role))
        if n == 1 and states.shape[-1] != 1:
            return states[..., None]
        if states.shape[-1] != n:
            raise ValueError(self._wrong_length(role, states.shape[-1]))
        return states

    def _by_label(self, given: Any) -> Any:
        """An equilibrium, a cycle or a labelled pandas object, as a dictionary."""
        if hasattr(given, "state") and isinstance(getattr(given, "system", 0), System):
            return dict(zip(given.system._names, given.state, strict=True))
        if hasattr(given, "to_numpy") and hasattr(given, "items"):
            labels = [getattr(label, "name", label) for label in given.keys()]  # noqa: SIM118
            named = [label for label in labels if label in self._names]
            if len(named) > len(set(named)):
                raise ValueError(f"a state is labelled twice among {labels}")
            pairs = zip(labels, given.items(), strict=True)
            return {name: v for name, (_, v) in pairs if name in named} or given
        return given

    def _state(self, given: Start, role: str = "start") -> Array:
        state = self._states(given, role)
        if state.ndim != 1:
            raise ValueError(self._wrong_length(role, state.size))
        return state

    def _wrong_length(self, role: str, length: int) -> str:
        return (
            f"{role} has length {length}, but needs {len(self._names)}: "
            f"one value for each of {', '.join(self._names)}"
        )


class Map(System):
    """A model in discrete time: each equation gives a state's next value.

    `equations` maps each state's symbol to a SymPy expression, and `parameters` maps
    every other symbol to a number. With `populations=True`, a state that falls to
    zero or below is an extinction, and ends the run. A species that starts at zero
    while another is present counts as absent, not extinct.

    The equations may hold `sympy.stats.Normal` and `sympy.stats.Poisson` variables,
    whose arguments may use the states, the parameters and each other. Each is drawn
    afresh in every generation, and has one value wherever it appears. A negative
    Poisson mean makes the run diverge.

    A system is immutable, and typesets itself in a notebook.

    >>> x, r = sp.symbols("x r")
    >>> logistic = eco.Map({x: r * x * (1 - x)}, {r: 3.2}, populations=True)
    >>> logistic.at(r=4)
    Map(x; r=4)
    >>> logistic.equations["x"], logistic.parameters["r"], logistic.populations
    (r*x*(1 - x), 3.2, True)
    >>> logistic.jacobian().expand()
    Matrix([[-2*r*x + r]])
    """

    def _typeset(self, symbol: sp.Symbol, side: sp.Expr) -> str:
        def timed(s: sp.Symbol, time: str) -> str:
            text = sp.latex(s)
            return f"{text}({time})" if "_" in text else f"{text}_{{{time}}}"

        now = {s: timed(s, "t") for s in self.equations}
        return f"{timed(symbol, 't+1')} &= {sp.latex(side, symbol_names=now)}"


class Flow(System):
    """A model in continuous time: each equation gives a state's rate of change.

    The arguments are those of `Map`. A state whose rate has the state itself as a
    factor, as in most ecological models, keeps its sign and its relative accuracy
    however small it gets, and never reaches zero: give `extinct_below` to say how
    small is extinct.

    For time, add a state with the rate 1. Switches, such as `Piecewise`, `Heaviside`,
    `sign`, `floor`, `Mod` and `Max`, are located exactly, so none is stepped over.

    >>> N, r, K = sp.symbols("N r K")
    >>> growth = eco.Flow({N: r * N * (1 - N / K)}, {r: 0.5, K: 100}, populations=True)
    >>> growth.at(K=50)
    Flow(N; r=0.5, K=50)
    >>> growth.equations["N"], growth.parameters["K"], growth.populations
    (N*r*(1 - N/K), 100.0, True)
    >>> growth.jacobian().expand()
    Matrix([[r - 2*N*r/K]])
    >>> growth.euler(0.1)
    Map(N; r=0.5, K=100)
    """

    def euler(self, dt: float) -> Map:
        """The `Map` that takes one Euler step of length `dt`.

        Its time counts steps: divide its exponents by `dt` to compare with the flow's.
        """
        dt = positive(dt, "dt")
        steps = {s: s + dt * side for s, side in self.equations.items()}
        return Map(steps, self.parameters, populations=self.populations)

    def _typeset(self, symbol: sp.Symbol, side: sp.Expr) -> str:
        return rf"\frac{{d{sp.latex(symbol)}}}{{dt}} &= {sp.latex(side)}"


def _unwrapped(change: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """`step`, if this is the change that Mod(x + step, period) makes in `x`."""
    if len(laps := change.atoms(sp.floor)) != 1:
        return change
    (lap,) = laps
    step = change.xreplace({lap: sp.S.Zero})
    rest = as_meant(change.coeff(lap) * lap.args[0] + x + step).expand()
    return step if rest == 0 else change


def _expression(given: Any, role: str) -> sp.Expr:
    try:
        expression = sp.sympify(given, strict=True)
    except sp.SympifyError:
        expression = repr(given)
    if not isinstance(expression, sp.Expr):
        raise TypeError(f"{role} must be a SymPy expression, not {expression}")
    return expression


def require_deterministic(system: Any, result: str) -> None:
    require(system)
    if system._formulas.noisy:
        raise ValueError(
            f"{result} needs a deterministic model, but this map has noise. Make a "
            "second Map with each random variable replaced by its mean, and use that"
        )


def require(system: Any, kind: type[System] = System) -> None:
    if not isinstance(system, kind):
        wanted = "Map or Flow" if kind is System else kind.__name__
        raise TypeError(f"expected a {wanted}, not a {type(system).__name__}")
