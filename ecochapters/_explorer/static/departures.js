/* global model, N, orbit, stepperFor, extent, stateAt, troughs, levelOf, loneRest */
/* exported leavesByChance, joggedTwin, JOG */
"use strict";

// Whether a run rests on something unstable, and leaves it when rounding says so. A twin
// is jogged at every step, and if the two part, the run must have been chaotic while they
// did. See `departures.py` and `regularity.py`. Here a gap of 1 is one that would show.

const JOG = model.isFlow ? 1e-12 : 1e-14;
const QUIET = model.isFlow ? 1e-4 : 1e-8;

// A map's season, such as sin(2 pi t / 12), loses digits as t grows, so later jogs are larger.
const blurAt = (place) => (!model.isFlow && model.clocks.some(Boolean) ? Math.max(1, place / 50) : 1);

function leavesByChance(whole, values) {
  if (N < 2 && !model.noisy) return false;
  const gapFor = (change) => (model.isFlow ? JOG * Math.max(change / whole.tolerance, 1e5) : change);
  // Once parted, a pair shows no more, so it begins again from there.
  for (let [round, first, length] = [0, 0, Infinity]; round < 4 && first + 8 <= whole.t.length; round++) {
    const [t, ...columns] = [whole.t, ...whole.columns].map((column) => column.slice(first, first + length));
    const run = { ...whole, t, columns, isSequel: round > 0 };
    const start = startingFrom(values, run, 0);
    const { rest, parting } = partingOf(run, start, gapFor(1e-3));
    // A start near a basin's edge is touchy in itself. Speak only if errors swamp it.
    if (rest >= 0 && (!remembersItsStart(run, start, rest) || partingOf(run, start, gapFor(0.1)).rest >= 0)) return true;
    if (parting < 0) break;
    [first, length] = [first + parting, 10 * parting];
  }
  return false;
}

function remembersItsStart(run, values, place) {
  const early = { ...run, t: run.t.slice(0, place + 1) };
  const [jogged, nudged] = [0, 1e3].map((nudge) => gapsBetween(run.columns, joggedTwin(early, values, 0, nudge).columns, JOG).at(-1));
  return nudged > 30 * Math.max(jogged, 100);
}

function startingFrom(values, { columns }, place) {
  return { ...values, ...Object.fromEntries(model.states.map((name, i) => [name, columns[i].at(place)])) };
}

// Whether a large nudge to the start does no more than the tiny jogs did. See `twins.py`.
function forgotItsStart(run, values, first, last, visible) {
  const nudged = joggedTwin({ ...run, t: run.t.slice(0, last) }, values, 0, (-0.1 * visible) / JOG);
  return nudged.t.length === last && gapsBetween(run.columns, nudged.columns, 10 * visible).subarray(first).every((gap) => gap < 1);
}

// Whether errors stop growing once the run has left. In chaos they go on.
function calmsDown(run, values, first, last, visible) {
  const [span, { tolerance, seed }] = [run.t[last] - run.t[first], run];
  const leaving = orbit(startingFrom(values, run, last), { duration: span, tolerance, seed, finest: 20 });
  if (leaving.outcome !== "persisted") return true;
  const start = startingFrom(values, leaving, -1);
  const after = orbit(start, { duration: 4 * span, tolerance, seed, finest: 20 });
  return gapsBetween(after.columns, joggedTwin(after, start, 0).columns, visible).every((gap) => !(gap > 0.1));
}

// Where the gap first shows, and where a regular stretch in which it does begins, or -1.
function partingOf(run, values, visible) {
  let parting = -1;
  // A jog may lead out of the model's domain, and then one side is tried at a time.
  for (const lean of [0, -1, 1]) {
    const twin = joggedTwin(run, values, lean);
    const gaps = gapsBetween(run.columns, twin.columns, visible);
    // In a final crash or blow-up, any two runs differ.
    const end = run.outcome === "persisted" ? Infinity : 0.999 * run.t.at(-1);
    for (let [k, first] = [0, -1]; k < gaps.length && run.t[k] <= end; k++) {
      if (gaps[k] < QUIET * blurAt(k)) first = k;
      if (gaps[k] <= 1 || first < 0) continue;
      if (parting < 0) parting = k;
      const jumped = !model.isFlow && model.jumps && gaps[first + 1] > Math.min(1e4 * QUIET * blurAt(first), 1); // `misreadSwitch` has judged that
      if (!jumped && isRegular(run, twin, gaps.subarray(0, k + 1), first, visible)) return { rest: first, parting };
      // Shared noise alone can make a run forget its start, and calm it by turns.
      if (parting === k && k - first >= 7 && !run.isSequel && !model.noisy && forgotItsStart(run, values, first, k, visible) && calmsDown(run, values, first, k, visible)) {
        return { rest: first, parting };
      }
      first = -1;
    }
    const rest = gaps.some((gap) => gap > 1e-3) ? loneRest(run, values, { twin, lean, gaps }, visible) : -1;
    if (rest >= 0) return { rest, parting };
    if (twin.t.at(-1) >= 0.999 * run.t.at(-1)) break;
  }
  return { rest: -1, parting };
}

// Jogs keep what holds exactly: a fixed allele, twin species, or a map's whole numbers.
function kindsOf({ columns }) {
  return columns.map((column, i) => {
    const [low, high] = extent(column);
    const exact = !model.isFlow && column.every((value) => Math.fround(value) === value);
    if (model.clocks[i] || exact || high - low <= 1e-14 * Math.abs(high)) return 0;
    return 1 + columns.findIndex((other) => other.every((value, k) => value === column[k]));
  });
}

// It takes the run's own steps, so the gap comes from the jogs alone.
function joggedTwin(run, values, lean, nudge = 0, { strengths = null, series = 1 } = {}) {
  const [{ t }, kinds, stepper] = [run, kindsOf(run), stepperFor(values, 10 * run.tolerance, run.seed)];
  const columns = run.columns.map((column) => Float64Array.from(column));
  kinds.forEach((kind, i) => stepper.jog(i, nudge * JOG * Math.sqrt(kind)));
  let count = 1;
  for (let spare = 10 * t.length; count < t.length; count++) {
    const turn = 1 + ((0.6180339887 * count) % 1);
    for (let i = 0; i < N; i++) if (kinds[i]) stepper.jog(i, (strengths ? strengths[i] : 1) * JOG * blurAt(count) * (2 * ((9973.1 * turn * (turn + series * kinds[i])) % 1) - 1 + lean));
    let left = (stepper.next = t[count] - t[count - 1]);
    while (left > 1e-15 * t[count] && !stepper.ending && spare-- > 0) left -= stepper.step(t[count] - left, left);
    if (!(left <= 1e-15 * t[count]) || !stepper.x.every(Number.isFinite)) break;
    columns.forEach((column, i) => {
      // As a switch starts to fill an empty state, the twin may be a crumb ahead, and the first step is rough.
      if (model.isFlow && !(column[count] && column[count - 1]) && column[count + 1]) return;
      column[count] = model.populations ? Math.max(stepper.x[i], 0) : stepper.x[i];
    });
  }
  return { t: t.slice(0, count), columns: columns.map((column) => column.subarray(0, count)) };
}

function isSigned(column) {
  const [low, high] = extent(column);
  return low < 0 && high > 0;
}

function gapsBetween(columns, others, visible) {
  const gaps = new Float64Array(Math.min(columns[0].length, others[0].length));
  columns.forEach((column, i) => {
    const signed = isSigned(column);
    for (let k = 0, top = 0; k < gaps.length; k++) {
      top = Math.max(top, Math.abs(column[k]));
      const [gap, size] = [Math.abs(column[k] - others[i][k]) / visible, (signed ? top : Math.abs(column[k])) + 1e-200];
      gaps[k] = Math.max(gaps[k], gap / Math.max(size, 1e-4 * top), Math.min(gap / size, 1));
    }
  });
  return gaps;
}

// The gap grows from the place `first` to the end of `gaps`.
function isRegular(run, twin, gaps, first, visible) {
  const [last, between] = [gaps.length - 1, (from) => run.columns.map((column) => column.slice(from, last))];
  const swings = between(first).map((column) => swingsOf(column, gaps.subarray(first, last)));
  if (last - first >= 7 && swings.every((count) => count <= 2.2)) return true;
  if (last - first >= 7 && between(first).some((column, i) => partsWhileStill(column, twin.columns[i].subarray(first), visible))) return true;
  if (!model.isFlow) return repeatsWhileParting(between(Math.max(first - 64, 0)), gaps.subarray(Math.max(first - 64, 0), last), QUIET * blurAt(first));

  const [from, to] = [run.t[first], run.t[last]];
  const times = Array.from({ length: 32 }, (_, k) => from + ((to - from) * k) / 31);
  const [states, widest] = [times.map((time) => stateAt(run, time)), times.map(() => 0)];
  for (let k = first; k <= last; k++) {
    const place = Math.ceil((31 * (run.t[k] - from)) / (to - from) - 1e-9);
    widest[place] = Math.max(widest[place], gaps[k]);
  }
  if (repeatsWhileParting(run.columns.map((_, i) => states.map((state) => state[i])), widest)) return true;

  // Troughs leave out a mere drift in phase, which any long cycle has.
  const name = model.states[swings.indexOf(Math.max(...swings))];
  const near = ([time]) => time > from - 3 * (to - from) && time < 2 * to - from;
  const [heights, others] = [run, twin].map((one) => troughs(one, name).filter(near).map(([, height]) => height));
  const parted = gapsBetween([heights], [others], visible);
  if (parted.length < 50) parted.fill(1, -1); // too quick for a drift, and it may end mid-turn
  return repeatsWhileParting([heights.slice(0, parted.length)], parted);
}

function partsWhileStill(column, other, visible) {
  const least = visible * levelOf(column, 3 * visible);
  return least > 0 && column.some((value, k) => Math.abs(value - other[k]) > 0.1 * least);
}

// How many times a state crosses its own range, less what rounding could account for.
function swingsOf(column, gaps) {
  const [signed, top] = [isSigned(column), Math.max(...extent(column).map(Math.abs)) + 1e-200];
  const levels = column.map((value) => (signed ? value / top : Math.log(Math.abs(value) / top + 1e-4)));
  let travel = 0;
  for (let k = 1; k < levels.length; k++) travel += Math.max(Math.abs(levels[k] - levels[k - 1]) - 4e-3 * gaps[k], 0);
  const [low, high] = extent(levels);
  return travel / (high - low + 1e-3);
}

function repeatsWhileParting(columns, gaps, quiet = QUIET) {
  const tops = columns.map((column) => Math.max(...extent(column).map(Math.abs)) + 1e-200);
  for (let p = 1; p <= Math.min(16, gaps.length / 5); p++) {
    for (let k = 0, least = Infinity; k + 3 * p < gaps.length; k++) {
      let width = 1e-3 * quiet;
      for (let j = k; j <= k + 3 * p; j++) width = Math.max(width, Math.min(gaps[j], 1));
      const steady = columns.every((c, i) => Math.abs(c[k + 3 * p] - 3 * c[k + 2 * p] + 3 * c[k + p] - c[k]) < (1e-4 + 2 * width) * tops[i]);
      least = steady ? Math.min(least, width) : Infinity;
      if (width > least * quiet ** -0.8) return true;
    }
  }
  return false;
}
