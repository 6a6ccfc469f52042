/* global model, N, FLOORS, rates, watch, leavesByChance, label */
/* exported doubtOf */
"use strict";

// Why rounding has decided a run, in words, or "". It can cost a second run.
function doubtOf(run, values) {
  const p = model.parameters.map((name) => values[name]);
  const cause = model.isFlow ? "" : misreadSwitch(run, p) || residue(run, p) || spentDigits(run, p);
  return cause || (leavesByChance(run, values) ? "the run rests on something unstable, and rounding decides when it leaves" : "");
}

const stateOf = ({ columns }, k) => columns.map((column) => column[k]);

function successor(state, p, seed, generation) {
  const out = [];
  rates(state, p, out, { seed, generation });
  return out;
}

// See `ties.py`.
function misreadSwitch(run, p) {
  if (!watch) return "";
  const [{ t, columns, seed, outcome }, x, y, memory] = [run, new Float64Array(N), new Float64Array(N), []];
  for (let generation = 0; generation < t.length - (outcome !== "diverged"); generation++) {
    const moment = { seed, generation };
    for (let i = 0; i < N; i++) x[i] = columns[i][generation];
    rates(x, p, y, moment); // the columns hide a population's negative value
    if (watch(x, y, p, memory, moment) > 0) return `in generation ${generation} the run is exactly on an edge, and rounding decides the side wrongly`;
  }
  return "";
}

// See `residues.py`.
function residue(run, p) {
  for (let k = 1; k <= 2 && k + 1 < run.t.length; k++) {
    const [before, now, after] = [k - 1, k, k + 1].map((place) => stateOf(run, place).map(Math.abs));
    if (!now.some((size, i) => size && size < 1e-13 * before[i])) continue;
    const moved = stateOf(run, k - 1).map((value, i) => value * (1 + 1e-12 * Math.sqrt(1 + i)));
    const nudged = successor(moved, p, run.seed, k - 1).map(Math.abs);
    const matters = (i) => FLOORS[i] === 0 || (after[i] > now[i] && after[i] < 1e3 * nudged[i]);
    const i = now.findIndex((size, j) => size && size < 1e-3 * nudged[j] && matters(j));
    if (i >= 0) return `${label(model.states[i])} is zero in generation ${k}, but for a residue, so rounding decides whether it lives on`;
  }
  return "";
}

const isShort = (value, digits) => !value || (value * 2 ** (digits - 1 - Math.floor(Math.log2(Math.abs(value))))) % 1 === 0;

function isSimpleFraction(value) {
  for (let below = 1; below <= 10000; below++) {
    if (Math.abs(value * below - Math.round(value * below)) < 1e-13 * Math.abs(value * below)) return true;
  }
  return false;
}

// See `digits.py`.
function spentDigits(run, p) {
  const last = Math.max(run.t.length - 1 - (run.outcome !== "persisted"), 0);
  // To either side, how each state responds to state `i` in generation `k`.
  const slopes = (i, k) =>
    [-1, 1].map((way) => {
      const state = stateOf(run, k);
      const [plain, step] = [successor(state, p, run.seed, k), way * 1e-6 * (Math.abs(state[i]) + 1e-3 * Math.abs(run.columns[i][0]) + 1e-100)];
      state[i] += step;
      return successor(state, p, run.seed, k).map((value, j) => Math.abs((value - plain[j]) / step));
    });
  const i = run.columns.findIndex((column, j) => {
    if (model.clocks[j] || !isShort(column[last], 20) || !slopes(j, last).some((side) => side[j] > 1.01)) return false;
    const k = column.findLastIndex((value, place) => place < last && !isShort(value, 32));
    // A cap or a whole number takes the digits away in exact arithmetic too.
    return k >= 0 && Math.abs(column[k]) > 1e-100 && !isSimpleFraction(column[k]) && slopes(j, k).every((side) => side[j]);
  });
  return i < 0 ? "" : `${label(model.states[i])} runs out of binary digits, so rounding decides where it ends`;
}
