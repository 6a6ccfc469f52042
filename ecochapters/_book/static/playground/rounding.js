/* exported accurate, dividesByAny, gross, holds, remembered */
"use strict";

// Forms of a tree that stay accurate when it is tiny, as in the package's `rounding.py`.
// `small` lists states that may be near zero.

// Trees share their parts, and so must the results, or they would grow without bound.
function remembered(work) {
  const known = new Map();
  return (tree, names = []) => {
    const key = names.join();
    const results = known.get(key) ?? known.set(key, new Map()).get(key);
    return results.get(tree) ?? results.set(tree, work(tree, names)).get(tree);
  };
}

const holds = remembered((tree, names) => (Array.isArray(tree) ? tree.slice(1).some((part) => holds(part, names)) : names.includes(tree)));

// The size that a tree would have if nothing in it cancelled.
const gross = remembered((tree, states) => {
  if (!Array.isArray(tree) || !holds(tree, states)) return ["abs", tree];
  const [kind, a, b, c] = tree;
  const of = (part) => gross(part, states);
  if (kind === "case" || kind === "ifNegative") return [kind, a, of(b), of(c)];
  if (kind === "orElse" || kind === "*") return [kind, of(a), of(b)];
  if (kind === "+" || kind === "-") return ["+", of(a), of(b)];
  if (kind === "/") return [kind, of(a), ["abs", b]];
  if (kind === "min" || kind === "max") return ["+", ["abs", tree], ["min", ["+", of(a), of(b)], 100]];
  return ["+", ["abs", tree], kind === "exp" ? 0 : kind === "^" ? [kind, of(a), b] : kind === "negative" ? of(a) : ["min", of(a), 100]];
});

// The tree with the small states at zero. It is plain 0 if they are factors of every term.
const emptied = remembered((tree, small) => {
  if (!Array.isArray(tree)) return small.includes(tree) ? 0 : tree;
  const [kind, a, b, c] = [tree[0], ...tree.slice(1).map((part) => emptied(part, small))];
  const vanishes = {
    "+": a === 0 && b === 0,
    "-": a === 0 && b === 0,
    "*": a === 0 || b === 0,
    "/": a === 0 && b !== 0,
    "^": a === 0 && b > 0,
    negative: a === 0,
  }[kind];
  return vanishes ? 0 : [kind, a, b, c].slice(0, tree.length);
});

// The tree less its emptied form, written so that nothing cancels.
const difference = remembered((tree, small) => {
  if (!holds(tree, small)) return 0;
  const base = emptied(tree, small);
  if (base === 0) return accurate(tree, small);
  const [kind, a, b] = tree;
  if (kind === "case") return [kind, a, difference(b, small), difference(tree[3], small)];
  const [da, db, a0] = [difference(a, small), difference(b, small), emptied(a, small)];
  const [plain, logRatio, half] = [["-", tree, base], ["log1p", ["/", da, a0]], ["/", da, 2]];
  const power = ["+", ["*", b ?? 0.5, logRatio], ["*", db, ["log", a0]]];
  const root = ["orElse", ["*", base, ["expm1", power]], plain];
  return {
    "+": [kind, da, db],
    "-": [kind, da, db],
    negative: [kind, da],
    "*": ["+", ["*", da, b], ["*", a0, db]],
    "/": ["/", ["-", da, ["*", base, db]], b],
    "^": root,
    sqrt: root,
    exp: ["*", base, ["expm1", da]],
    log: logRatio,
    sin: ["*", ["*", 2, ["cos", ["+", a0, half]]], ["sin", half]],
    cos: ["*", ["*", -2, ["sin", ["+", a0, half]]], ["sin", half]],
    tanh: ["*", ["tanh", da], ["-", 1, ["*", tree, base]]],
    abs: ["ifNegative", ["-", ["abs", da], base], ["*", da, ["/", a0, base]], plain],
    min: ["min", ["+", ["-", a0, base], da], ["+", ["-", emptied(b, small), base], db]],
    max: ["max", ["+", ["-", a0, base], da], ["+", ["-", emptied(b, small), base], db]],
  }[kind];
});

// The same tree, with sums such as 1 - exp(-x) and 1 + tanh(t) accurate when they are tiny.
const accurate = remembered((tree, states) => {
  if (!Array.isArray(tree)) return tree;
  const [kind, a, b] = tree;
  const sign = { "+": 1, "-": -1 }[kind];
  if (sign && a === 1 && b[0] === "tanh") return ["/", 2, ["+", 1, ["exp", ["*", -2 * sign, b[1]]]]];
  const plain = [kind, ...tree.slice(1).map((part) => accurate(part, states))];
  if (!(sign || ["log", "sin", "cos"].includes(kind))) return plain;
  const present = states.filter((state) => holds(tree, [state]));
  const pairs = present.length === 3 ? present.map((state) => present.filter((other) => other !== state)) : [];
  const singles = present.length > 1 && present.length <= 3 ? present.map((state) => [state]) : [];
  const sets = present.length ? [present, ...pairs, ...singles] : [];
  // Below zero if the whole is under this share of a sum's first part, or of 1 for a call.
  const excess = (whole, part, share) => ["-", ["abs", whole], sign ? ["*", share, ["abs", part]] : share];
  const better = sets.reduce((otherwise, small) => {
    const [base, ...parts] = [tree, ...tree.slice(1)].map((part) => emptied(part, small));
    if (parts.includes(0) || tree.slice(1).every((part) => !Array.isArray(part))) return otherwise;
    const form = difference(tree, small);
    const ifAgreed = ["ifNegative", excess(["-", form, tree], a, 1e-13), form, plain];
    return ["ifNegative", excess(base, parts[0], 1e-15), ifAgreed, otherwise];
  }, plain);
  return better === plain ? plain : ["ifNegative", excess(tree, a, 1e-3), better, plain];
});

// Whether a divisor vanishes with the states, and so magnifies any rounding.
function dividesByAny(tree, states) {
  if (!Array.isArray(tree)) return false;
  return (tree[0] === "/" && emptied(tree[2], states) === 0) || tree.slice(1).some((part) => dividesByAny(part, states));
}
