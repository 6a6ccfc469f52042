/* global model, background, oneOfMany, mixed */
/* exported whenSeen, isSeen, upTo, indexAt, stateAt, cloudOf, CLOUD */
"use strict";

// Moving through a run's time, and doing nothing while the page is out of sight.

let inView = false;
const postponed = [];
const isSeen = () => inView && !document.hidden;

function whenSeen(work) {
  if (isSeen()) work();
  else postponed.push(work);
}

function catchUp() {
  if (isSeen()) for (const work of postponed.splice(0)) work();
}

new IntersectionObserver((entries) => {
  inView = entries.at(-1).intersectionRatio > 0.2;
  catchUp();
}, { threshold: [0, 0.2, 0.25] }).observe(document.body);
document.addEventListener("visibilitychange", catchUp);

// The last point of a run at or before `time`.
function indexAt({ t }, time) {
  let [low, high] = [0, t.length - 1];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    [low, high] = t[middle] <= time ? [middle, high] : [low, middle - 1];
  }
  return low;
}

function stateAt(run, time) {
  const k = indexAt(run, time);
  const share = model.isFlow && k + 1 < run.t.length ? (time - run.t[k]) / (run.t[k + 1] - run.t[k]) : 0;
  return run.columns.map((values) => (share ? values[k] + share * (values[k + 1] - values[k]) : values[k]));
}

function upTo(run, time) {
  if (time >= run.t.at(-1)) return run;
  const [count, state] = [indexAt(run, time) + 1, stateAt(run, time)];
  const more = (values, last) => values.slice(0, count).concat(model.isFlow ? [last] : []);
  return { t: more(run.t, time), columns: run.columns.map((values, i) => more(values, state[i])) };
}

// Runs from starts that are nearly the same. An absent species stays absent.
const CLOUD = 40;
const cloudOf = (repaint) =>
  background([], CLOUD, (values, k) => {
    const moved = model.states.map((name, i) => {
      const size = values[name] || (model.populations ? 0 : model.sizes[i]);
      return [name, values[name] + (model.clocks[i] ? 0 : (size * model.cloud * mixed(mixed(k, 0), i)) / 2 ** 31)];
    });
    return oneOfMany({ ...values, ...Object.fromEntries(moved) }, k, { tolerance: 1e-7, finest: 100 });
  }, repaint);
