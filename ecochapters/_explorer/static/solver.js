/* global rates, grossRates, firstDip, causeOfZero, lostRecovery, roughRate, Troughs */
/* exported model, freeSwitches, lookUp, orElse, orbit, refined, SEED, sides, stepperFor */
"use strict";

const model = JSON.parse(document.getElementById("settings").textContent);
const SEED = " seed"; // kept among the values, under a name that no one would choose
const HUGE = 1e100;
const BLUR = 1e-280; // a decaying flow is followed no closer to zero than this
const MOST_STEPS = 200000;
const [N, ROWS] = [model.states.length, model.sizes.length];
const SIZES = Float64Array.from(model.sizes);
const FULL_SIZES = model.fullSizes ?? SIZES; // larger, if the run starts far below them
const SPAN = Math.min(model.span ?? 1e3, model.duration); // a huge duration may stand for "until extinct"
const SCALED = Uint8Array.from(SIZES, (_, i) => model.scaled[i] ?? 0);
// A map's floors are raised, so that 0.1 * 0.1 * 0.1 has reached 0.001.
const FLOORS = Float64Array.from(model.floors, (floor) => (floor === null ? -Infinity : floor + 1e-14 * !model.isFlow * Math.abs(floor)));
const LOG_FLOORS = FLOORS.map(Math.log);

const orElse = (value, fallback) => (Number.isFinite(value) ? value : fallback);
const refined = (plain, better, size) => (Math.abs(plain) + 1e10 * Math.abs(plain - better) < 1e-3 * size ? better : plain); // see `machine.py`
const isBrief = (now, h) => h < 1e-9 * Math.min(SPAN + 10 * now, model.duration); // see `dop853.py`
const isInstant = (now, h) => isBrief(now, h) && h < 1e-6 * now;
const freeSwitches = () => ({ held: false, modes: [], bands: [], levels: [] });

// For each stretch, a table holds its start and the four coefficients of its cubic.
// The first and the last are flat.
function lookUp(table, x, stretch = -1) {
  let k = 5 * Math.max(stretch, 0);
  while (stretch < 0 && k + 5 < table.length && x >= table[k + 5]) k += 5;
  if (k === 0 || k + 5 === table.length) return Number.isNaN(x) ? x : table[k + 4];
  const offset = x - table[k];
  return ((table[k + 1] * offset + table[k + 2]) * offset + table[k + 3]) * offset + table[k + 4];
}

function sides(values, state) {
  const out = [];
  rates(state, model.parameters.map((name) => values[name]), out, freeSwitches());
  return out;
}

// Dormand and Prince's fifth-order method. The last row estimates the error.
const WEIGHTS = [
  [1 / 5],
  [3 / 40, 9 / 40],
  [44 / 45, -56 / 15, 32 / 9],
  [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729],
  [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656],
  [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
  [71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40],
].map((row) => Float64Array.from(row));

// Which state has fallen to its floor, or -1.
function fallen(x, before) {
  for (let i = 0; i < x.length; i++) {
    if (model.isFlow ? x[i] < FLOORS[i] - BLUR : x[i] < FLOORS[i] || (x[i] === FLOORS[i] && before[i] > x[i])) return i;
  }
  return -1;
}

// A stepper's `step` moves `x` on, and gives the time taken, or sets its `ending`. They are
// classes with plain loops, so that the browser optimises them once and not for every run.
class MapStepper {
  constructor(x, p, seed) {
    Object.assign(this, { x, p, seed, before: x.slice() });
  }

  jog(i, share) {
    this.x[i] *= 1 + share;
  }

  step(generation) {
    const { x, before } = this;
    for (let i = 0; i < x.length; i++) before[i] = x[i];
    rates(before, this.p, x, { seed: this.seed, generation });
    return 1;
  }
}

// Scaled states are integrated as logarithms, so they survive any trough. The levels
// of the switches are integrated after the states, so that the steps resolve them.
// A step goes from `u` to `v`, and `k` holds the rates at its stages.
class FlowStepper {
  constructor(x, p, tolerance) {
    const u = SIZES.map((_, i) => (SCALED[i] ? Math.log(Math.abs(x[i]) || 1) : x[i]));
    const k = WEIGHTS.map(() => new Float64Array(ROWS));
    Object.assign(this, { x, p, tolerance, u, v: u.slice(), k, signs: x.map(Math.sign), sizes: SIZES });
    Object.assign(this, { switches: freeSwitches(), next: 1e-6 * model.duration, bounces: 0, errors: u.map(() => 0) });
    Object.assign(this, { gross: u.map(() => 0), blurs: u.map(() => 0), troughs: new Troughs(x, p, this.switches) });
    this.setModes();
  }

  // What is added to a state's size, to judge its error by. The error is purely relative
  // once the state has left zero by more than the rounding of its rate.
  slack(i, now, h) {
    const [most, signed] = [1e-4 * this.sizes[i], FLOORS[i] < 0];
    if (this.isAsIfEmpty(i, now, h) || (signed && isBrief(now, h))) return most;
    const slack = signed ? Math.min(most, orElse((1e-13 / this.tolerance) * h * this.gross[i], most)) : 0;
    this.blurs[i] = this.tolerance * slack;
    return slack + BLUR;
  }

  // As much as a step's error could put into an empty state.
  traceOf(i) {
    return 1e-3 * this.tolerance * this.sizes[i];
  }

  // See `refill_slack` in `dop853.py`.
  isAsIfEmpty(i, now, h) {
    const { u, v, k } = this;
    const sudden = isInstant(now, h) && (v[i] > u[i] || this.lurches(i, h) || h < 1e-13 * now);
    return !u[i] || (isBrief(now, h) && (k[0][i] > 0 || sudden));
  }

  // A fall below zero that the rate denies.
  lurches(i, h) {
    return this.v[i] < 0 && this.u[i] + 2 * h * this.k[0][i] >= 0;
  }

  // Returns the error, which is below 1 for a good step.
  attempt(now, h) {
    const { x, u, v, k, signs, switches } = this;
    const k0 = k[0], k1 = k[1], k2 = k[2], k3 = k[3], k4 = k[4], k5 = k[5], k6 = k[6];
    for (let s = 0; s < 6; s++) {
      const w = WEIGHTS[s];
      for (let i = 0; i < N; i++) {
        let sum = w[0] * k0[i];
        if (s > 0) sum += w[1] * k1[i];
        if (s > 1) sum += w[2] * k2[i];
        if (s > 2) sum += w[3] * k3[i];
        if (s > 3) sum += w[4] * k4[i];
        if (s > 4) sum += w[5] * k5[i];
        v[i] = u[i] + h * sum;
        x[i] = !SCALED[i] ? v[i] : signs[i] === 0 ? 0 : signs[i] * Math.exp(v[i]);
      }
      rates(x, this.p, k[s + 1], switches);
    }
    const w = WEIGHTS[6];
    if (!model.populations) grossRates(x, this.p, this.gross, switches.modes);
    let error = 0;
    for (let i = 0; i < ROWS; i++) {
      if (i >= N) v[i] = switches.levels[i - N];
      if (i >= N && h < 1e-11 * now) continue; // hop over a level's singularity
      const size = SCALED[i] ? 1 : Math.abs(u[i]) + Math.abs(v[i]) + (i < N ? this.slack(i, now, h) : SIZES[i]);
      const sum = w[0] * k0[i] + w[1] * k1[i] + w[2] * k2[i] + w[3] * k3[i] + w[4] * k4[i] + w[5] * k5[i] + w[6] * k6[i];
      this.errors[i] = Math.abs(h * sum);
      error = Math.max(error, this.errors[i] / (size * this.tolerance));
    }
    return error;
  }

  jog(i, share) {
    this.u[i] += SCALED[i] ? share : share * this.u[i];
  }

  setModes() {
    const { switches } = this;
    switches.held = false;
    rates(this.x, this.p, this.k[0], switches);
    switches.held = true;
    switches.levels.forEach((level, j) => {
      this.u[N + j] = level;
      switches.bands[j] = [Math.min(level, switches.bands[j][0]), Math.max(level, switches.bands[j][1])];
    });
  }

  // The share of the step at which a state dips under its floor, or a level out of its band.
  untilDip(now, h) {
    const { u, v } = this;
    let share = 1;
    for (let i = 0; i < N; i++) {
      const floor = SCALED[i] ? LOG_FLOORS[i] : FLOORS[i];
      if (!(floor > -Infinity && (u[i] > floor || this.k[0][i] < 0)) || (SCALED[i] && this.signs[i] <= 0)) continue;
      // The quartic's own error can take a state that is all but empty below zero.
      const blur = FLOORS[i] ? 0 : Math.min(this.traceOf(i), 100 * this.errors[i] + 1e-14 * Math.abs(v[i]) + BLUR);
      share = Math.min(share, firstDip(this, i, h, floor - blur, Infinity));
    }
    for (let i = N; i < ROWS && h > 1e-11 * now; i++) {
      const [band, blur] = [this.switches.bands[i - N], 1e-15 * (Math.abs(u[i]) + Math.abs(v[i]) + SIZES[i])];
      share = Math.min(share, firstDip(this, i, h, band[0] - blur, band[1] + blur));
    }
    return share;
  }

  // Shorten a step to end just past the first switch. A level that turns back near
  // its edge may have been outside in between, so stop at the turn too.
  untilSwitch(now, h) {
    const { u, v, k, switches } = this;
    const near = switches.bands.map(([low, high], j) => {
      const reach = 2 * h * Math.max(Math.abs(k[0][N + j]), Math.abs(k[6][N + j]));
      return u[N + j] - reach < low || u[N + j] + reach > high;
    });
    const passed = () =>
      switches.bands.some(([low, high], j) => v[N + j] < low || v[N + j] > high || (near[j] && k[0][N + j] * k[6][N + j] < 0));
    if (!passed()) return 0;
    let [early, late, tried] = [0, h, h];
    const close = () => 4e-16 * (now + late) + 1e-20 * h;
    for (let push = 0.3; late - early > close(); push *= 1.5) {
      // Newton's guess, pushed past the switch so that the bracket shrinks from both ends.
      const waits = switches.bands.map((band, j) => (band[Number(k[6][N + j] > 0)] - v[N + j]) / k[6][N + j]);
      const guess = tried + Math.min(...waits.filter(Number.isFinite)) + (tried === late ? -push : push) * close();
      tried = early < guess && guess < late ? guess : (early + late) / 2;
      this.attempt(now, tried);
      [early, late] = passed() ? [early, tried] : [tried, late];
    }
    if (tried !== late) this.attempt(now, late);
    return late;
  }

  step(t, longest) {
    const { x, u, v, k } = this;
    while (this.next > 1e-15 * t + 1e-100) {
      const tried = Math.min(this.next, longest);
      const error = this.attempt(t, tried);
      const share = error <= 1 ? this.untilDip(t, tried) : 1;
      if (share < 0.999 && share * tried > 1e-14 * t) {
        this.next = share * tried;
        continue;
      }
      const cut = ROWS > N && error <= 1 ? this.untilSwitch(t, tried) : 0;
      const h = cut || tried;
      // On the way to a switch, a held formula must neither drain nor seed an empty state.
      for (let i = 0; cut && i < N; i++) {
        const [brief, drained] = [cut < 1e-9 * tried, x[i] < FLOORS[i]];
        const fleeting = brief && drained && this.bounces < 10; // a real loss keeps coming back
        if (!SCALED[i] && u[i] === 0 && (k[0][i] === 0 ? brief || drained : fleeting)) x[i] = v[i] = 0;
      }
      // Creep up on an extinction, to get its time.
      const coarse = h > 1e-7 * (t + 1e-6 * SPAN);
      // See `undo_slips` in `near_zero.py`. A true fall is put off by this one short step.
      for (let i = 0; error <= 1 && i < N; i++) {
        const slip = !SCALED[i] && FLOORS[i] === 0 && this.lurches(i, h) && -v[i] < this.traceOf(i);
        if (slip && (isInstant(t, h) || !(u[i] || coarse))) x[i] = v[i] = u[i];
      }
      const overshot = coarse && fallen(x) >= 0;
      this.next = overshot ? 0.3 * h : tried * Math.min(5, Math.max(0.2, 0.85 * error ** -0.2 || 0));
      if (error <= 1 && !overshot) {
        const lost = this.troughs.tend(u, v, this.blurs);
        for (let i = 0; i < ROWS; i++) {
          u[i] = v[i];
          k[0][i] = k[6][i];
        }
        this.switched = cut > 0;
        if (cut) {
          this.emptyStocks(t + h);
          this.setModes();
        }
        this.bounces = cut && h < 1e-9 * (t + tried) ? this.bounces + 1 : 0;
        if (lost >= 0) this.ending = { outcome: "regrown", lost };
        if (this.bounces > 50) this.ending = { outcome: "trapped" };
        return h;
      }
    }
    const last = this.lastStep(1e4 * this.next);
    return Number.isNaN(last) && this.expectFullSizes(t) ? this.step(t, longest) : last;
  }

  // Before giving up on a run that began tiny, try once as if it had not. See `near_zero.py`.
  expectFullSizes(now) {
    if (this.sizes !== SIZES) return false;
    const tame = model.states.every((_, i) => SCALED[i] || Math.abs(this.k[0][i]) * SPAN < 1e9 * FULL_SIZES[i]);
    this.sizes = SIZES.map((size, i) => ((tame || FLOORS[i] >= 0) && size < 1e-6 * FULL_SIZES[i] ? FULL_SIZES[i] : size));
    this.next = 1e-14 * now;
    return this.sizes.some((size, i) => size > SIZES[i]);
  }

  // A stock that is used up just as the season closes is not saved by a residue.
  emptyStocks(now) {
    const { x, k } = this;
    for (let i = 0; i < N; i++) {
      const loss = SCALED[i] ? 0 : -k[0][i] * now;
      const residue = x[i] - FLOORS[i] < Math.min(1e-11 * loss, 1e-3 * FULL_SIZES[i]);
      if (loss > 1e-3 * SIZES[i] && residue) x[i] = FLOORS[i] - 1e-15 * loss - 1e-15 * Math.abs(FLOORS[i]);
    }
  }

  // No step is short enough: the solution ends here, at its floor or in a singularity.
  lastStep(h) {
    const { x, u, k, signs } = this;
    for (let i = 0; i < N; i++) x[i] = SCALED[i] ? signs[i] * Math.exp(u[i]) : u[i] + h * k[0][i];
    return fallen(x) >= 0 ? h : NaN;
  }
}

function stepperFor(values, tolerance, seed) {
  const [x, p] = [model.states, model.parameters].map((names) => Float64Array.from(names, (name) => values[name]));
  return model.isFlow ? new FlowStepper(x, p, tolerance) : new MapStepper(x, p, seed);
}

// One run: times, a column for each state, the outcome, and which state was lost.
function orbit(values, { duration = model.duration, tolerance = 1e-9, finest = 400, seed = values[SEED] } = {}) {
  const stepper = stepperFor(values, tolerance, seed);
  const { x, p } = stepper;
  const run = { t: [0], columns: Array.from(x, (value) => [value]), outcome: "persisted", tolerance, seed };
  const growing = (rate, i) => rate > 0 && !model.scaled[i];
  const empty = model.populations && x.every((value) => !value) && !model.noisy && !sides(values, x).slice(0, x.length).some(growing);
  const under = x.findIndex((value, i) => value <= FLOORS[i] && (FLOORS[i] || !model.populations));
  if (empty || under >= 0) return { ...run, outcome: "extinct", lost: Math.max(under, 0) };

  Object.assign(run, extend(run, stepper, duration, duration / finest));
  if (run.outcome === "extinct" && !model.isFlow && FLOORS[run.lost] === 0) run.outcome = causeOfZero(run, p, seed);
  const lost = model.isFlow && run.outcome !== "regrown" ? stepper.troughs.lostCause(duration) : -1;
  if (lost >= 0) return { ...run, outcome: "blurred", lost };
  const sunk = ["persisted", "diverged"].includes(run.outcome) ? lostRecovery(run, p) : -1;
  if (sunk >= 0) return { ...run, outcome: "sunk", lost: sunk };
  const spoilt = roughRate(run, p, duration);
  return spoilt < 0 ? run : { ...run, outcome: "spoilt", lost: spoilt };
}

// Adds points to the run, and returns how it ended if that was early.
function extend(run, stepper, duration, longest) {
  const [{ x }, { t: times, columns }] = [stepper, run];
  for (let t = 0; t < duration * (1 - 1e-14); ) {
    const h = stepper.step(t, Math.min(duration - t, longest));
    if (stepper.ending) return stepper.ending;
    t += h;
    const lost = fallen(x, stepper.before);
    let finite = true;
    for (let i = 0; i < N; i++) finite &&= Math.abs(x[i]) < HUGE;
    if (Number.isNaN(t) || (lost < 0 && !finite)) return { outcome: "diverged" };
    if (stepper.switched) (run.corners ??= new Set()).add(times.length);
    times.push(t);
    for (let i = 0; i < N; i++) columns[i].push(model.populations ? Math.max(x[i], 0) : x[i]);
    if (lost >= 0) return { outcome: "extinct", lost };
    if (times.length > MOST_STEPS && t < duration) return { outcome: "stopped" };
  }
  return {};
}
