/* global accurate, dividesByAny, gross, holds, remembered */
/* exported rates, grossRates, watch, placers, conditions */
"use strict";

// Runs in the figure's frame. It stands in for the code that Python writes for a
// model, by turning the playground's trees into nested functions.
const [placers, conditions] = [[], () => []];
const [rates, grossRates, watch] = (() => {
  const holder = document.getElementById("settings");
  const typed = JSON.parse(holder.textContent);
  const { states, parameters, isFlow } = typed;
  const FUNCTIONS = { exp: Math.exp, log: Math.log, sqrt: Math.sqrt, sin: Math.sin, cos: Math.cos, tanh: Math.tanh, abs: Math.abs, negative: (a) => -a, expm1: Math.expm1, log1p: Math.log1p };
  const OPERATIONS = { "+": (a, b) => a + b, "-": (a, b) => a - b, "*": (a, b) => a * b, "/": (a, b) => a / b, "^": Math.pow, min: Math.min, max: Math.max };
  const moves = (tree) => holds(tree, states);

  // The tree over the state `x`, if that is a factor of it, or else null.
  function divided(tree, x) {
    if (!Array.isArray(tree)) return tree === x ? 1 : null;
    const [kind, a, b] = tree;
    const [left, right] = [divided(a, x), divided(b, x)];
    if (kind === "+" || kind === "-") return left === null || right === null ? null : [kind, left, right];
    if (kind === "^") return a === x && b >= 1 ? [kind, a, b - 1] : null;
    if (kind === "negative") return left === null ? null : [kind, left];
    if (kind === "/") return left === null || divided(b, x) !== null ? null : [kind, left, b];
    return kind !== "*" ? null : left !== null ? [kind, left, b] : right !== null ? [kind, a, right] : null;
  }

  function isStraight(tree, corners = false) {
    if (!Array.isArray(tree) || !moves(tree)) return true;
    const [kind, a, b] = tree;
    const linear = { "+": true, "-": true, negative: true, abs: corners, min: corners, max: corners, "*": !moves(a) || !moves(b), "/": !moves(b) }[kind];
    return linear && isStraight(a, corners) && isStraight(b, corners);
  }

  // How far the state is from any narrow pulse that this tree's top makes, or null.
  // `a` and `b` stand for its two parts.
  function distance(tree, a, b) {
    const [kind, first, second] = tree;
    if (kind === "exp" || kind === "tanh") return a;
    if (kind === "/") return isStraight(second) ? null : ["log", ["^", b, 2]];
    if (kind === "sqrt") return isStraight(first) ? null : ["log", a];
    if (kind !== "^" || (second >= 0 && second < 5)) return null;
    return ["*", b, moves(second) ? ["log", a] : ["-", 1, ["^", a, 2]]];
  }

  // In a flow each corner becomes a switch, as in the package: ["case", k, above, below].
  // A level that never switches keeps each step shorter than the distance to a pulse.
  const levels = [];
  function held(tree) {
    if (!Array.isArray(tree) || !isFlow) return tree;
    const [kind, a, b] = [tree[0], ...tree.slice(1).map(held)];
    const away = moves(tree) ? distance(tree, a, b) : null;
    if (away !== null) levels.push(["+", 1, ["log", ["+", 1, ["^", away, 2]]]]);
    if (!["abs", "min", "max"].includes(kind) || !moves(tree)) return b === undefined ? [kind, a] : [kind, a, b];
    const k = levels.push(kind === "abs" ? a : ["-", a, b]) - 1;
    return ["case", k, ...{ abs: [a, ["negative", a]], max: [a, b], min: [b, a] }[kind]];
  }

  // A function of the states, the parameters and the modes.
  function compile(tree) {
    if (typeof tree === "number") return () => tree;
    if (typeof tree === "string") {
      const [i, j] = [states.indexOf(tree), parameters.indexOf(tree)];
      return i >= 0 ? (x) => x[i] : (x, p) => p[j];
    }
    const [kind, ...parts] = tree;
    if (kind === "case") {
      const [k, above, below] = [parts[0], once(parts[1]), once(parts[2])];
      return (x, p, modes) => (modes[k] > 0 ? above : below)(x, p, modes);
    }
    const [a, b, c] = parts.map((part) => once(part));
    if (kind === "ifNegative") return (x, p, modes) => (a(x, p, modes) < 0 ? b : c)(x, p, modes);
    if (kind === "orElse") return (x, p, modes) => [a(x, p, modes)].find(Number.isFinite) ?? b(x, p, modes);
    const f = b ? OPERATIONS[kind] : FUNCTIONS[kind];
    return b ? (x, p, modes) => f(a(x, p, modes), b(x, p, modes)) : (x, p, modes) => f(a(x, p, modes));
  }
  const once = remembered(compile); // a corner's arguments are used twice

  // The rate at which a tree changes, by the chain rule.
  const slope = remembered((tree) => {
    if (!Array.isArray(tree)) return states.includes(tree) ? ["rate", states.indexOf(tree)] : 0;
    const [kind, a, b, c] = tree;
    if (kind === "case") return [kind, a, slope(b), slope(c)];
    const [da, db] = [slope(a), b === undefined ? 0 : slope(b)];
    if (da === 0 && db === 0) return 0;
    const byBase = ["*", ["*", b, ["^", a, ["-", b, 1]]], da];
    return {
      "+": ["+", da, db],
      "-": ["-", da, db],
      "*": ["+", ["*", da, b], ["*", a, db]],
      "/": ["/", ["-", da, ["*", tree, db]], b],
      "^": db === 0 ? byBase : ["+", byBase, ["*", ["*", tree, ["log", a]], db]],
      negative: [kind, da],
      exp: ["*", tree, da],
      log: ["/", da, a],
      sqrt: ["/", da, ["*", 2, tree]],
      sin: ["*", ["cos", a], da],
      cos: ["negative", ["*", ["sin", a], da]],
      tanh: ["*", ["-", 1, ["^", tree, 2]], da],
    }[kind];
  });

  const perHead = typed.trees.map((tree, i) => (isFlow ? divided(tree, states[i]) : null));
  const small = states.filter((name) => name !== "t");
  const trees = typed.trees.map((tree, i) => held(perHead[i] ?? tree)).map((tree, i) => (perHead[i] === null || dividesByAny(tree, small) ? accurate(tree, small) : tree));
  const [sides, sizes] = [trees.map((tree) => once(tree)), trees.map((tree) => once(gross(tree, states)))];
  const whole = [];
  FUNCTIONS.rate = (i) => whole[i];
  const [heights, climbs] = [levels.map((level) => once(level)), levels.map((level) => once(slope(level)))];
  const finite = (value) => (Number.isFinite(value) ? value : 0);

  const starts = states.map((name) => Math.abs(typed.values[name]));
  const least = Math.min(...starts.filter(Boolean), 1);
  typed.sizes = [...starts.map((size) => size || least), ...levels.map(() => least)];
  typed.scales = starts.map((size) => Math.max(size, 1)); // a start may itself be tiny
  typed.scaled = perHead.map((tree) => tree !== null);
  holder.textContent = JSON.stringify(typed);

  function rates(x, p, out, run) {
    for (let k = 0; k < levels.length; k++) {
      const level = (run.levels[k] = finite(heights[k](x, p, run.modes)));
      if (!run.held) [run.modes[k], run.bands[k]] = [Math.sign(level), [level < 0 ? -Infinity : 0, level > 0 ? Infinity : 0]];
    }
    for (let i = 0; i < sides.length; i++) out[i] = sides[i](x, p, run.modes);
    if (!levels.length) return;
    // Beyond a corner that guards a root, the held formula gives no number.
    const free = run.levels.map(Math.sign);
    for (let i = 0; i < sides.length; i++) {
      if (Number.isNaN(out[i])) out[i] = sides[i](x, p, free);
      whole[i] = typed.scaled[i] ? x[i] * out[i] : out[i];
    }
    climbs.forEach((climb, k) => (out[sides.length + k] = finite(climb(x, p, run.modes))));
  }
  const grossRates = (x, p, out, modes) => sizes.forEach((size, i) => (out[i] = typed.scaled[i] ? 0 : size(x, p, modes)));

  // These rules cannot jump. Their only tie is a population that is zero but for rounding:
  // a stock that a straight rule uses up, or a plunge under a curved one.
  const stocks = states.flatMap((_, i) => (typed.floors[i] === 0 ? i : []));
  const straight = typed.trees.map((tree) => isStraight(tree, true));
  const watch = (x, y, p) => stocks.some((i) => y[i] > 0 && (straight[i] || y[i] < 1e-12 * x[i]) && y[i] < (straight[i] ? 1e-10 : 1e-13) * sizes[i](x, p));
  return [rates, grossRates, stocks.length ? watch : null];
})();
