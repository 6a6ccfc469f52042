/* global model, rates, freeSwitches, BLUR, FLOORS, HUGE, N, SCALED, SIZES */
/* exported causeOfZero, lostRecovery, roughRate, Troughs */
"use strict";

// Looking into a run's fate, in case the arithmetic and not the ecology decided it.

const MINUTE = 1e-230; // nothing but an endless decay comes this close to zero

// Why a map reached zero: "extinct", or "underflowed", or "emptied" for a stage
// that the others would refill.
function causeOfZero({ t, columns, lost }, p, seed) {
  const back = (steps) => columns.map((values) => values.at(-1 - steps) ?? 0);
  const apply = (x, generation = t.at(-2)) => {
    const out = [];
    rates(x, p, out, { seed, generation });
    return out;
  };
  let [safe, fatal] = [back(2), back(1)];
  if (t.length < 2 || apply(fatal)[lost] !== 0) return "extinct";

  // Find the least value above zero, on the way from the last state that gave one.
  let least = Infinity;
  for (let k = 0; k < 20; k++) {
    const middle = safe.map((value, i) => (value + fatal[i]) / 2);
    const next = apply(middle)[lost];
    if (next > 0) [safe, least] = [middle, Math.min(least, next)];
    else fatal = middle;
  }
  if (least < MINUTE || (0 < back(1)[lost] && back(1)[lost] < MINUTE)) return "underflowed";

  let state = back(0);
  for (let k = 0; k < state.length && state.some(Boolean); k++) {
    state = apply(state, t.at(-1) + k);
    if (state[lost] > 0) return "emptied";
  }
  return "extinct";
}

// Which state of a map underflowed, and would have regrown from a seed, or -1.
// See `underflow.py`.
function lostRecovery({ t, columns, outcome, seed }, p) {
  if (model.isFlow) return -1;
  const isLost = (value) => Math.abs(value) < 1e-315;
  const sunkAt = columns.map((values, lost) => {
    const underflows = (value, k) => {
      if (!k || !isLost(value)) return false;
      if (value || !values[k - 1]) return value !== 0;
      const lately = (all) => all.slice(Math.max(k - 2, 0), k + 1);
      if (Math.abs(values[k - 1]) > 1e-100) return causeOfZero({ t: lately(t), columns: columns.map(lately), lost }, p, seed) === "underflowed";
      // A true zero is still zero when the tiny states are magnified.
      const [magnified, out] = [columns.map((all) => all[k - 1] * (Math.abs(all[k - 1]) < 1e-100 ? 1e90 : 1)), []];
      rates(magnified, p, out, { seed, generation: k - 1 });
      return out[lost] !== 0;
    };
    const k = values.findIndex(underflows);
    return k < 0 ? Infinity : k;
  });
  const first = Math.min(...sunkAt);
  if (first === Infinity) return -1;
  const seedAfter = (size) => (size < 1e-100 ? Math.min(1e20 * size, 1e-140) : 2e-315);
  let [twin, next] = [0, 1].map(() => Float64Array.from(columns, (values) => values[first - 1]));
  for (let k = first; k < t.length + (outcome === "diverged"); k++) {
    rates(twin, p, next, { seed, generation: k - 1 });
    if (k === t.length) return next.every((value) => Math.abs(value) < HUGE) ? sunkAt.indexOf(first) : -1;
    for (let i = 0; i < N; i++) {
      if (k < sunkAt[i]) continue;
      if (isLost(next[i]) && next[i]) next[i] = Math.sign(next[i]) * 2e-315;
      else if (!next[i] && !isLost(twin[i])) next[i] = Math.sign(twin[i]) * seedAfter(Math.abs(twin[i]));
      if (Math.abs(next[i] - columns[i][k]) > 1e-60) return i;
    }
    [twin, next] = [next, twin];
  }
  return -1;
}

const SEVENTH = [1, -7, 21, -35, 35, -21, 7, -1]; // the weights of a seventh difference

// Which state's rate is a staircase of rounding where the run was tiny, or -1.
// See `roughness.py`.
function roughRate({ columns }, p, duration) {
  if (model.noisy) return -1;
  const scales = model.scales ?? SIZES;
  let [deepest, least] = [-1, 1e-6];
  columns.forEach((values, i) => {
    for (let k = 0; k < values.length && !model.clocks[i]; k++) {
      const share = Math.abs(values[k]) / scales[i];
      if (share > 0 && share < least) [deepest, least] = [k, share];
    }
  });
  if (deepest < 0) return -1;
  const [probe, out, switches, spoilt] = [new Float64Array(N), new Float64Array(SIZES.length), freeSwitches(), columns.map(() => 0)];
  for (let share = 10 ** -3.2; share > Math.max(least / 3, 1e-24); share /= Math.sqrt(10)) {
    const [jitter, size] = [columns.map(() => 0), columns.map(() => 0)];
    SEVENTH.forEach((weight, k) => {
      columns.forEach((values, i) => {
        const value = values[deepest];
        const tiny = value && Math.abs(value) < 1e-6 * scales[i];
        const small = Math.sign(values[0] || value) * Math.max(Math.abs(value), share * scales[i]) * (1 + 1e-4 * k);
        probe[i] = model.clocks[i] ? value : tiny ? small : value * (1 - 1e-3 * Math.sqrt(2 + i));
      });
      rates(probe, p, out, switches);
      for (let i = 0; i < N; i++) [jitter[i], size[i]] = [jitter[i] + weight * out[i], Math.max(size[i], Math.abs(out[i]))];
    });
    for (let i = 0; i < N; i++) {
      const slow = model.isFlow ? (SCALED[i] ? 1 : Math.abs(probe[i])) / duration : 0;
      spoilt[i] += Math.abs(jitter[i]) / 64 > 1e-6 * (size[i] + slow + BLUR);
    }
  }
  return spoilt.findIndex((count) => count > 1);
}

// A flow's state that sinks too low to be followed is lost, until it passes a safe size.
// If it climbs there by itself, it has regrown from mere error. See `troughs.py`.
class Troughs {
  constructor(x, p, switches) {
    Object.assign(this, { x, p, switches, safe: x.map(() => 0) });
  }

  // After a step from `u` to `v`: which state has regrown by itself, or -1.
  tend(u, v, blurs) {
    const { safe } = this;
    for (let i = 0; i < N; i++) {
      if (SCALED[i]) continue;
      const [before, after] = [Math.abs(u[i]), Math.abs(v[i])];
      const size = Math.max(before, after);
      if (size > 0 && size < 1e4 * blurs[i] + BLUR) safe[i] = Math.max(safe[i], 1e7 * blurs[i] + 1e30 * BLUR);
      if (!safe[i]) continue;
      if (after > safe[i]) {
        if (after < 1e4 * before && !this.isFed(i)) return i;
        safe[i] = 0;
      } else if (after < 1e-15 * BLUR || (v[i] < 0 && FLOORS[i] === 0)) v[i] = 1e-15 * BLUR;
    }
    return -1;
  }

  ratesAt(state) {
    const out = [];
    rates(state, this.p, out, this.switches);
    return out.slice(0, N);
  }

  // Which state is too small to compute, yet drives a larger one as in a ratio, or -1.
  lostCause(duration) {
    const { x } = this;
    return x.findIndex((value, i) => {
      if (!value || Math.abs(value) >= (SCALED[i] ? 1e-310 : BLUR)) return false;
      const [one, two] = [x, x.map((other, j) => (j === i ? 2 * other : other))].map((state) => this.ratesAt(state));
      return one.some((rate, j) => Math.abs(two[j] - rate) * duration * (SCALED[j] ? Math.abs(x[j]) : 1) > 1e-3 * Math.abs(x[j]) + 1e-100);
    });
  }

  // Whether the state would still be rising with the lost states shrunk.
  isFed(i) {
    const at = (state) => this.ratesAt(state).map(Math.abs);
    const whole = at(this.x);
    let shrunk = this.x.map((value, j) => (this.safe[j] ? 1e-9 * value : value));
    for (let round = 0; round < N; round++) {
      const fed = at(shrunk).map((rate, j) => rate > 1e-3 * whole[j]);
      if (fed[i]) return true;
      shrunk = shrunk.map((value, j) => (fed[j] ? this.x[j] : value));
    }
    return false;
  }
}
