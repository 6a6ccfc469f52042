/* global model, orbit, extent, joggedTwin, leavesByChance, JOG */
/* exported levelOf, loneRest */
"use strict";

// One state, or a total of shares, can rest on something unstable while the others swing.
// See `Twins._lone_rest` in `twins.py`.

const FREE_STATES = [...model.states.keys()].filter((i) => !model.clocks[i]);
const NEIGHBOURS = FREE_STATES.flatMap((_, from) => FREE_STATES.slice(from).map((_, k) => FREE_STATES.slice(from, from + k + 1)));

// Where a sum of neighbouring states rests as its own gap grows, or -1.
function loneRest(run, values, { twin, lean, gaps }, visible) {
  for (const group of NEIGHBOURS) {
    const sum = sumOf(group, run, twin);
    if (model.isFlow && run.tolerance > 1e-9) {
      // Errors so far above the jogs end a rest before its gap shows, so take a closer look.
      const place = sum.gaps.findIndex((gap) => gap > 100 * JOG);
      const leads = place >= 0 && gaps.subarray(0, place + 1).every((gap) => gap * visible < 30 * sum.gaps[place]);
      if (!leads || !levelOf(sum.plain.subarray(place >> 1, place + 1), 0.01)) continue;
      return !run.isSequel && leavesByChance(orbit(values, { finest: 20 }), values) ? place : -1;
    }
    const [first, middle] = smoothRest(run.t, sum, visible) ?? [];
    if (middle && repels({ ...run, t: run.t.slice(0, middle + 1) }, values, group, lean)) return first;
  }
  return -1;
}

// See `Twins._repels`.
function repels(run, values, group, lean) {
  const widest = (strengths) =>
    Math.max(...[1, Math.SQRT2].map((series) => sumOf(group, run, joggedTwin(run, values, lean, 0, { strengths, series })).gaps.at(-1)));
  return widest(model.states.map((_, i) => 1e3 * group.includes(i))) > 100 * widest(null);
}

// A group's sum, and its widest gap so far.
function sumOf(group, run, twin) {
  const plain = new Float64Array(Math.min(run.t.length, twin.t.length));
  const gaps = plain.slice();
  for (let k = 0, widest = 0; k < plain.length; k++) {
    let gap = 0;
    for (let j = 0; j < group.length; j++) {
      plain[k] += run.columns[group[j]][k];
      gap += run.columns[group[j]][k] - twin.columns[group[j]][k];
    }
    gaps[k] = widest = Math.max(widest, Math.abs(gap) / (Math.abs(plain[k]) + 1e-200));
  }
  return { plain, gaps };
}

// Their least size, if they vary by less than this share of it, or else 0.
function levelOf(values, share) {
  const [low, high] = extent(values);
  const size = Math.max(low, -high);
  return high - low < share * size ? size : 0;
}

// Where it begins and where its gap is half grown, or null. See `leaves_smoothly` in `regularity.py`.
function smoothRest(t, { plain, gaps }, visible) {
  if (!(gaps.at(-1) > visible)) return null;
  const top = Math.min(visible, 1e-3);
  const [second, middle, last] = [1e-4, 1e-2, 1].map((share) => gaps.findIndex((gap) => gap >= share * top));
  const first = Math.max(second - 1, 0);
  const size = levelOf(plain.subarray(first, last), 0.3);
  if (!(size && second < middle && middle < last && t[last] - t[first] <= 3.5 * (t[middle] - t[first]))) return null;
  // A flow's steps are uneven, so these are divided differences.
  const stride = 1 + Math.floor((last - first) / 32);
  const bend = (k, order) => (order ? (order * (bend(k + stride, order - 1) - bend(k, order - 1))) / (t[k + order * stride] - t[k]) : plain[k]);
  for (let k = first; k + stride <= last; k += stride) {
    const end = k + 3 * stride;
    if (gaps[k + stride] > 10 * Math.max(gaps[k], 1e-4 * top)) return null;
    if (end <= last && Math.abs(bend(k, 3)) * ((t[end] - t[k]) / 3) ** 3 > 100 * size * gaps[end]) return null;
  }
  return [first, middle];
}
