/* global model, orbit, extent, indexAt, stateAt */
/* exported leavesByChance */
"use strict";

// Whether a run that tracks a drifting equilibrium leaves it when rounding says so.
// It is run again, jogged at each step by as much as its own error. See `departures.py`.
function leavesByChance(run, values) {
  const { t, columns } = run;
  if (model.noisy || columns.length < 2) return false;
  const widths = columns.map(extent).map(([low, high]) => (high - low > 1e-14 * Math.abs(high) ? high - low : 0));
  const travel = (column, first, last) => {
    let sum = 0;
    for (let k = first; k < last; k++) sum += Math.abs(column[k + 1] - column[k]);
    return sum;
  };
  const marks = Array.from({ length: 21 }, (_, part) => indexAt(run, (t.at(-1) * part) / 20));
  const drifts = columns.map((column, i) => travel(column, 0, t.length - 1) < 1.000001 * widths[i] && travel(column, marks[10], marks[20]) > 0.1 * widths[i]);
  if (!drifts.includes(true)) return false;

  // Whole numbers are exact, and twin species stay twins.
  const jogs = columns.map((column, i) => {
    if (drifts[i] || !widths[i] || column.every(Number.isInteger)) return 0;
    const kind = columns.findIndex((other) => other.every((value, k) => value === column[k]));
    return (model.isFlow ? 1e-9 : 1e-14) * Math.sqrt(1 + kind);
  });
  const rests = (first, part) =>
    marks[part + 1] >= first + 5 && columns.every((column, i) => !jogs[i] || travel(column, first, marks[part + 1]) < 0.1 * widths[i]);
  const rest = marks.find(rests);
  if (rest === undefined || !jogs.some(Boolean)) return false;

  const twin = orbit(values, { jogs });
  const parts = (time, k) => stateAt(twin, time).some((value, i) => jogs[i] && Math.abs(value - columns[i][k]) > 0.1 * widths[i] + 1e-3 * Math.abs(value));
  // In a final blow-up, any two runs differ.
  const k = t.slice(0, indexAt(run, 0.98 * t.at(-1))).findIndex(parts);
  return k < 0 ? Math.abs(twin.t.at(-1) - t.at(-1)) > 0.02 * t.at(-1) : k > rest;
}
