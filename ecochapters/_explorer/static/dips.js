/* exported firstDip */
"use strict";

// A step can begin and end within bounds, and leave them on the way.

// The last term of Dormand and Prince's quartic, which follows a row inside a step.
const QUARTIC = [
  -12715105075 / 11282082432, 0, 87487479700 / 32700410799, -10690763975 / 1880347072,
  701980252875 / 199316789632, -1453857185 / 822651844, 69997945 / 29380423,
];
const UNSEEN = 0.05; // of their spread: how far a rate may pass those at the stages

// The share of a step at which row `i` first turns outside its bounds, or 1.
function firstDip({ u, v, k }, i, h, low, high) {
  let [least, most, last] = [Infinity, -Infinity, 0];
  for (let s = 0; s < 7; s++) {
    if (s === 1) continue; // too rough
    const change = h * k[s][i];
    least = Math.min(least, change);
    most = Math.max(most, change);
    last += QUARTIC[s] * change;
  }
  const unseen = UNSEEN * (most - least);
  if (least > unseen || most < -unseen) return 1;
  if (u[i] + 2 * (least - unseen) >= low && u[i] + 2 * (most + unseen) <= high) return 1;
  const second = h * k[0][i] - (v[i] - u[i]);
  const third = v[i] - u[i] - h * k[6][i] - second;
  const curve = [u[i], h * k[0][i], third + last - second, -third - 2 * last, last];
  return turnsOf(curve).find((share) => heightOf(curve, share) < low || heightOf(curve, share) > high) ?? 1;
}

// Polynomials are lists of coefficients, with the constant first.
const heightOf = (curve, share) => curve.reduceRight((sum, term) => sum * share + term, 0);

// Between the turns of its slope, a polynomial has one turn at most.
function turnsOf(curve) {
  if (curve.length < 3) return [];
  const slope = curve.slice(1).map((term, power) => (power + 1) * term);
  const cuts = [0, ...turnsOf(slope), 1];
  return cuts.slice(1).flatMap((right, j) => {
    let left = cuts[j];
    const falling = heightOf(slope, left) < 0;
    if (falling === heightOf(slope, right) < 0) return [];
    for (let round = 0; round < 40; round++) {
      const middle = (left + right) / 2;
      if (falling === heightOf(slope, middle) < 0) left = middle;
      else right = middle;
    }
    return [right];
  });
}
