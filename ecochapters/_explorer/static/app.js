/* global model, orbit, SEED, Chart, short, extent, label, placers, conditions, drawPieces,
   series, cobweb, phase, orbit3d, returns, plane, diagram, map,
   whenSeen, isSeen, upTo, indexAt, stateAt, cloudOf, CLOUD, doubtOf */
"use strict";

const VIEWS = { series, cobweb, phase, orbit3d, returns, plane, diagram, map };
const SECONDS = model.isFlow ? 12 : Math.min(15, Math.max(4, 0.5 * model.duration)); // to play a run

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function inWords({ t, columns, outcome, lost, doubt }) {
  const when = model.isFlow ? `at time ${short(t.at(-1), 4)}` : `in generation ${t.at(-1)}`;
  if (doubt) return `Not to be trusted: ${doubt}.`;
  if (outcome === "extinct") return `${label(model.states[lost])}: extinct ${when}.`;
  if (outcome === "underflowed") return `${label(model.states[lost])}: too small to compute ${when}, though not truly zero.`;
  if (outcome === "regrown") return `Stopped ${when}: ${label(model.states[lost])} became too small to compute, and was regrowing from mere rounding.`;
  if (outcome === "blurred") return `Not to be trusted: ${label(model.states[lost])} became too small to compute, yet the other states depend on it.`;
  if (outcome === "sunk") return `Not to be trusted: ${label(model.states[lost])} became too small to compute, so rounding decides if it regrows.`;
  if (outcome === "spoilt") return `Not to be trusted: the rule for ${label(model.states[lost])} has terms that cancel when a state is tiny. Make that state a factor.`;
  if (outcome === "emptied") return `Stopped ${when}: ${label(model.states[lost])} is zero, though the others would refill it.`;
  if (outcome === "diverged") return `Diverged ${when}: a state or a term became infinite, or has no value.`;
  if (outcome === "stopped") return `Stopped ${when}: too many steps for a browser.`;
  if (outcome === "trapped") return `Stopped ${when}: trapped on a switch. Use a steep smooth step in its place.`;
  const lasts = model.populations ? "Persists" : "Carries on";
  const after = (values, share) => values.slice(indexAt({ t }, share * model.duration * (1 - 1e-14)) + 1);
  const tails = columns.map((values) => after(values, 0.75));
  const ranges = tails.map(extent);
  const peak = (values) => Math.max(...extent(values).map(Math.abs));
  // Far below its start, a state that fades has settled. One that holds or regrows has not.
  const blur = columns.map((values, i) => {
    const top = peak(tails[i]);
    const keepsGoing = (way) => tails[i].every((value, k) => !k || way * (Math.abs(value) - Math.abs(tails[i][k - 1])) >= 0);
    const fades = keepsGoing(-1) || (top < 0.9 * peak(after(values, 0.5)) && !keepsGoing(1));
    const rounding = model.populations || model.scaled[i] ? 1e-250 : 1e-12 * peak(values);
    return Math.max(1e-3 * top, rounding, fades ? 1e-6 * Math.abs(values[0]) : 0);
  });
  model.clocks.forEach((isClock, i) => isClock && (blur[i] = Infinity));
  const ends = model.states.flatMap((name, i) => (model.clocks[i] ? [] : `${label(name)} = ${short(tails[i].at(-1))}`)).join(", ");
  if (!ends) return "Runs to the end.";
  if (ranges.every(([low, high], i) => high - low <= blur[i])) return `Settles at ${ends}.`;
  const dwindling = (tail, i) =>
    tail.at(-1) < Math.min(0.5 * tail[0], 1e-3 * extent(columns[i])[1]) && tail.every((value, k) => !k || value <= tail[k - 1]);
  const dying = model.populations ? tails.findIndex(dwindling) : -1;
  if (dying >= 0) return `${label(model.states[dying])}: dwindling, and down to ${short(tails[dying].at(-1))} by the end.`;
  // Swings that are small, and half of what they were a quarter of the run ago.
  const fading = ([low, high], i) => {
    const [least, most] = extent(after(columns[i], 0.5));
    return high - low <= blur[i] || (high - low < 50 * blur[i] && high - low < 0.5 * (most - least));
  };
  if (ranges.every(fading)) return `Is settling, near ${ends}.`;
  for (let period = 2; !model.isFlow && period <= Math.min(16, tails[0].length / 2); period++) {
    const repeats = (tail, i) => tail.slice(period).every((value, k) => Math.abs(value - tail[k]) <= blur[i]);
    if (tails.every(repeats)) return `${lasts}, repeating every ${period} generations.`;
  }
  const i = ranges.findLastIndex(([low, high], k) => high - low > blur[k]);
  return `${lasts}, with ${label(model.states[i])} moving between ${short(ranges[i][0])} and ${short(ranges[i][1])}.`;
}

let values = { ...model.values, [SEED]: 0 };
let origin = values; // what the run started from, which differs if it carried on
let run = null;
let time = Infinity; // the moment shown
let [stale, carry, waiting, playing, clouded] = [true, false, false, false, false];
let [lastFrame, unasked, examining] = [null, false, 0];
const stillness = matchMedia("(prefers-reduced-motion: reduce)");

// However many events arrive, compute and paint once a frame.
function repaint() {
  if (waiting) return;
  waiting = true;
  requestAnimationFrame(paint);
}

// It costs a second run, so it waits until the sliders are still.
function examine() {
  run.doubt ??= doubtOf(run, origin);
  if (run.doubt) repaint();
}

function describe({ shown, cloud }, members) {
  if (clouded && members.length < CLOUD) return "Releasing the cloud…";
  const doubtful = (clouded ? members : [run]).find(({ doubt }) => doubt);
  if (doubtful && (clouded || shown === run)) return inWords(doubtful);
  if (clouded) return `${cloud.filter(({ gone }) => !gone).length} of the cloud's ${CLOUD} runs are left.`;
  // A caption might give away the answer to a prediction.
  if (model.play === "waiting" && time === 0 && !playing) return "Press Play, or Step.";
  const p = model.parameters.map((name) => values[name]);
  const caption = model.captions[conditions(stateAt(run, time), p).indexOf(true)];
  return caption ?? (shown === run ? inWords(run) : playing ? "Playing." : "Press Play, or Step.");
}

function paint() {
  waiting = false;
  if (stale) {
    const reached = carry ? stateAt(run, time).map((value, i) => [model.states[i], value]) : [];
    origin = { ...values, ...Object.fromEntries(reached) };
    [run, stale] = [orbit(origin), false];
    clearTimeout(examining);
    examining = setTimeout(whenSeen, 100, examine);
    // A run in play goes on from where it was. Otherwise show the whole result.
    time = !playing ? Infinity : carry ? 0 : time;
  }
  const members = clouded ? releaseCloud(origin) : [];
  const end = Math.max(...[run, ...members].map(({ t }) => t.at(-1)));
  if (playing && (!clouded || members.length === CLOUD)) advance(end);
  const cloud = members.map((member) => ({
    state: stateAt(member, time),
    until: member.t.at(-1),
    gone: member.outcome !== "persisted" && time >= member.t.at(-1),
  }));
  const scene = { values, run, shown: upTo(run, time), cloud, time: Math.min(time, end) };
  views.forEach((view) => view(scene));
  const words = describe(scene, members);
  if (outcome.textContent !== words) outcome.textContent = words;
  outcome.className = scene.shown === run && !clouded ? run.outcome : "persisted";
  play.textContent = playing ? "Pause" : "Play";
}

function advance(end) {
  const now = performance.now();
  time += (Math.min(now - (lastFrame ?? now), 100) / 1000 / SECONDS) * model.duration;
  if (time >= end || (unasked && stillness.matches)) [playing, time] = [false, Infinity];
  lastFrame = playing && isSeen() ? now : null;
  if (playing) whenSeen(repaint);
}

function setPlaying(wanted) {
  if (stale) paint();
  [playing, lastFrame, unasked] = [wanted, null, false];
  if (playing && time === Infinity) time = 0;
  repaint();
}

function step() {
  setPlaying(false);
  time = time === Infinity ? 0 : model.isFlow ? time + model.duration / 100 : Math.floor(time) + 1;
  if (time >= (clouded ? model.duration : run.t.at(-1))) time = Infinity;
}

function change(changes, afresh = false) {
  values = { ...values, ...changes };
  carry = follow.checked && !afresh && !model.states.some((name) => Object.hasOwn(changes, name));
  stale = true;
  for (const show of controls) show();
  if (model.reports && run) parent.postMessage({ values }, "*");
  repaint();
}

// A pointer or the arrow keys set the values that are on a view's axes.
function letPick(chart, names, kind) {
  const set = (places) => {
    const picked = names.map((name, i) => {
      const [, , low, high] = model.sliders.find(([other]) => other === name) ?? [name, "", ...[chart.xs, chart.ys][i]];
      return [name, Math.min(high, Math.max(low, Number(places[i].toPrecision(4))))];
    });
    change(Object.fromEntries(picked));
  };
  chart.canvas.className = kind === "plane" ? "draggable" : "pickable";
  chart.canvas.onclick = (event) => set(chart.pointed(event));
  chart.canvas.onpointermove = (event) => event.buttons && (kind === "plane" || event.pointerType === "mouse") && set(chart.pointed(event));
  chart.onArrows((...move) => set([chart.xs, chart.ys].map(([low, high], i) => values[names[i]] + (move[i] * (high - low)) / 50)));
}

const outcome = add(document.body, "p", { id: "outcome", role: "status" });
const gallery = add(document.body, "div", { id: "views" });
const views = model.views.map((panel, k) => {
  const chart = new Chart(add(add(gallery, "div"), "canvas", { role: "img" }));
  const view = VIEWS[panel.kind](chart, panel.names, repaint, panel);
  chart.canvas.ariaLabel = view.about;
  if (view.picks?.length) letPick(chart, view.picks, panel.kind);
  return (scene) => {
    view.draw(scene);
    drawPieces(chart, panel.pieces, placers[k], scene);
  };
});
const releaseCloud = cloudOf(repaint);

const rack = add(document.body, "div", { id: "sliders" });
const controls = model.sliders.map(([name, text, min, max, step]) => {
  const row = add(rack, "label");
  add(row, "span", { textContent: text });
  const shown = add(row, "b", { ariaHidden: "true" });
  const input = add(row, "input", { type: "range", min, max, step, name });
  input.oninput = () => change({ [name]: input.valueAsNumber });
  return () => {
    input.value = values[name];
    shown.textContent = short(values[name], 7);
  };
});

const followRow = add(document.body, "label", { hidden: !model.follow });
const follow = add(followRow, "input", { type: "checkbox", checked: model.follow });
followRow.append(" Carry on from the last run");

const buttons = add(document.body, "div", { id: "presets" });
const button = (textContent, onclick) => add(buttons, "button", { textContent, onclick });
const play = Object.assign(button("Play", () => setPlaying(!playing)), { id: "play" });
button("Step", step);
if (model.cloud) {
  const release = button("Release a cloud", () => {
    [clouded, time] = [!clouded, Infinity];
    release.ariaPressed = clouded;
    setPlaying(clouded);
  });
  release.ariaPressed = false;
}
for (const [words, preset] of [...model.presets, ["Reset", {}]]) {
  button(words, () => {
    if (playing) time = 0;
    change({ ...model.values, ...preset }, true);
  });
}
if (model.noisy) button("New noise", () => change({ [SEED]: values[SEED] + 1 }, true));
// On a slide, a presenter's clicker must still turn the page.
addEventListener("keydown", ({ key }) => key.startsWith("Page") && parent.postMessage({ key }, "*"));

new ResizeObserver(repaint).observe(gallery);
matchMedia("(prefers-color-scheme: dark)").onchange = repaint;
change({}, true);
paint(); // at once, because a frame that is out of sight gets no animation frames
if (model.play === "waiting") time = 0;
if (model.play === "auto" && !stillness.matches) {
  time = 0;
  whenSeen(() => {
    setPlaying(true);
    unasked = true;
  });
}
if (time === 0) paint();
// Rehearse a flow, so that the browser has optimised the solver by the first move.
for (const delay of model.isFlow ? [100, 200, 300] : []) whenSeen(() => setTimeout(whenSeen, delay, () => orbit(origin)));
