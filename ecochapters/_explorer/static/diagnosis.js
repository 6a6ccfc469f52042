/* global rates */
/* exported causeOfZero */
"use strict";

// Looking into a map's run that reached zero, in case the model and not the ecology did it.

const MINUTE = 1e-230; // nothing but an endless decay comes this close to zero

// "extinct", or "underflowed", or "emptied" for a stage that the others would refill.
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
