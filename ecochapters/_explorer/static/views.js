/* global model, sides, extent */
/* exported series, cobweb, phase, orbit3d, returns, plane, label, slider, specks, troughs */
"use strict";

// A view takes its chart, the names on its axes and a function that asks for a
// repaint. It returns `draw(scene)`, and in `picks` the values that a pointer sets.
// A scene has the `values`, the whole `run`, the part of it `shown` so far, the `time`
// of that, and the states of the `cloud` at that time.

const label = (name) => model.labels[name];
const column = (run, name) => run.columns[model.states.indexOf(name)];
const slider = (name) => model.sliders.find(([other]) => other === name).slice(2, 4);
const spread = ([low, high], count) => Array.from({ length: count }, (_, k) => low + ((k + 0.5) / count) * (high - low));

function reach(run, names) {
  const ends = names.flatMap((name) => {
    if (Object.hasOwn(model.limits, name)) return model.limits[name];
    return [0, ...extent(column(run, name)).map((end) => 1.1 * end)];
  });
  const [low, high] = extent(ends);
  return [low, high > low + 1e-200 ? high : low + 1];
}

function trace(chart, xs, ys, ink) {
  if (model.isFlow) chart.line(xs, ys, ink);
  else chart.dots(xs, ys, ink, 2.5);
}

function specks(chart, xs, ys) {
  chart.dots(xs, ys, "purple", 5);
}

const among = (cloud, name) => cloud.filter(({ gone }) => !gone).map(({ state }) => state[model.states.indexOf(name)]);

// The time and height of each minimum, from a parabola unless it is on a switch.
// A turn counts once the state has come back by more than the steps' error could take it.
function troughs(run, name) {
  const [t, y, found] = [run.t, column(run, name), []];
  for (let now = 1, furthest = 0, way = 0; now < t.length; now++) {
    const [k, gap] = [furthest, y[now] - y[furthest]];
    if (way * gap <= 0 && Math.abs(gap) <= 30 * run.tolerance * Math.abs(y[now])) continue;
    const turned = way < 0 && gap > 0;
    [furthest, way] = [now, Math.sign(gap)];
    if (!turned) continue;
    const [before, after] = [(y[k] - y[k - 1]) / (t[k] - t[k - 1]), (y[k + 1] - y[k]) / (t[k + 1] - t[k])];
    const bend = (after - before) / (t[k + 1] - t[k - 1]);
    const dip = run.corners?.has(k) ? 0 : (before + bend * (t[k] - t[k - 1])) ** 2 / (4 * bend);
    found.push([t[k], y[k] - dip]);
  }
  return found;
}

function series(chart, names) {
  const draw = ({ run, shown, cloud, time }) => {
    // Two species keep the colours of their nullclines.
    const ink = (i) => ["blue", "orange", "green", "purple"][(model.isFlow && names.length === 2 ? i + 1 : i) % 4];
    const key = names.length > 1 ? names.map((name, i) => [label(name), ink(i)]) : [];
    const across = model.isFlow ? "time" : "generation";
    chart.axes([0, model.duration], reach(run, names), across, key.length ? "size" : label(names[0]), key);
    names.forEach((name, i) => {
      const ys = column(shown, name);
      chart.line(shown.t, ys, ink(i));
      if (!model.isFlow && model.duration <= 200) trace(chart, shown.t, ys, ink(i));
      specks(chart, cloud.map(() => time), among(cloud, name));
      const lost = model.states[shown.lost] === name;
      if (lost || shown !== run) chart.marker(shown.t.at(-1), ys.at(-1), lost ? "red" : ink(i));
    });
    for (const { gone, until } of cloud) if (gone) chart.text("×", chart.x(until), chart.bottom - 6, "center", "red");
  };
  return { draw, about: `${names.map(label).join(", ")} against time` };
}

function cobweb(chart, [name]) {
  const draw = ({ values, run, shown, cloud, time }) => {
    const range = reach(run, [name]);
    const grid = spread(range, 200);
    const next = (x) => sides(values, [x])[0];
    chart.axes(range, range, `${label(name)} now`, `${label(name)} next`);
    chart.line(range, range, "grey");
    chart.line(grid, grid.map(next), "blue", 2);
    // Two strokes a generation, of which the last may be partly drawn.
    const strokes = 2 * Math.min(time, run.t.at(-1));
    const [first, last] = [Math.max(0, Math.ceil(strokes) - 400), Math.ceil(strokes)];
    const corners = Array.from({ length: last - first + 1 }, (_, k) => first + k);
    const xs = corners.map((k) => run.columns[0][Math.floor(k / 2)]);
    const ys = corners.map((k) => (k ? run.columns[0][Math.ceil(k / 2)] : range[0]));
    for (const line of last > strokes ? [xs, ys] : []) line.push(line.pop() * (strokes + 1 - last) + line.at(-1) * (last - strokes));
    chart.line(xs, ys, "orange");
    chart.marker(run.columns[0][0], range[0], "black");
    if (shown !== run) chart.marker(xs.at(-1), ys.at(-1), "orange");
    specks(chart, among(cloud, name), among(cloud, name).map(next));
  };
  return { draw, picks: [name], about: "Cobweb. A click sets the start" };
}

function returns(chart, [name]) {
  let [known, all] = [null, []];
  const draw = ({ run, time }) => {
    if (known !== run) [known, all] = [run, troughs(run, name)];
    const [low, high] = all.length > 1 ? extent(all.map(([, height]) => height)) : [0, 1];
    const pad = 0.1 * (high - low) + 1e-3 * Math.abs(high) || 1;
    const [range, heights] = [[low - pad, high + pad], all.filter(([t]) => t <= time).map(([, height]) => height)];
    chart.axes(range, range, `trough of ${label(name)}`, "next trough");
    chart.line(range, range, "grey");
    chart.dots(heights.slice(0, -1), heights.slice(1), "blue", 4);
    if (heights.length > 1) chart.marker(heights.at(-2), heights.at(-1));
  };
  return { draw, about: `Each trough of ${label(name)} against the one before` };
}

function plane(chart, picks, repaint, { axes: [[xLabel, ...xs], [yLabel, ...ys]], square }) {
  const draw = () => chart.axes(xs, ys, xLabel, yLabel, [], square);
  return { draw, picks, about: `${yLabel} against ${xLabel}${picks.length ? ". Drag to move the point" : ""}` };
}

// Mark where a rate changes sign between neighbouring points of a grid.
function nullclines(chart, values, names) {
  const [xs, ys] = [spread(chart.xs, 110), spread(chart.ys, 110)];
  const flipped = names[0] !== model.states[0];
  const grid = xs.map((x) => ys.map((y) => sides(values, flipped ? [y, x] : [x, y])));
  model.states.forEach((_, s) => {
    const found = [[], []];
    const between = (i, j, a, b) => {
      const share = grid[i][j][s] / (grid[i][j][s] - grid[a][b][s]);
      if (!(share >= 0 && share <= 1)) return;
      found[0].push(xs[i] + share * (xs[a] - xs[i]));
      found[1].push(ys[j] + share * (ys[b] - ys[j]));
    };
    for (let i = 1; i < xs.length; i++) {
      for (let j = 1; j < ys.length; j++) {
        between(i, j, i - 1, j);
        between(i, j, i, j - 1);
      }
    }
    chart.dots(...found, ["orange", "green"][s], 2);
  });
}

function phase(chart, names) {
  const planar = model.isFlow && model.states.length === 2;
  const draw = ({ values, run, shown, cloud }) => {
    const key = planar ? model.states.map((name, s) => [`${label(name)} steady`, ["orange", "green"][s]]) : [];
    const [xs, ys] = names.map((name) => column(shown, name));
    chart.axes(reach(run, [names[0]]), reach(run, [names[1]]), ...names.map(label), key);
    if (planar) nullclines(chart, values, names);
    trace(chart, xs, ys, "blue");
    specks(chart, ...names.map((name) => among(cloud, name)));
    chart.marker(xs[0], ys[0], "black");
    chart.marker(xs.at(-1), ys.at(-1));
  };
  return { draw, picks: names, about: "Phase plane. A click sets the start" };
}

function orbit3d(chart, names, repaint) {
  let [turn, tilt] = [0.6, 0.35];
  const rotate = (across, down) => {
    [turn, tilt] = [turn + across, Math.min(1.5, Math.max(-1.5, tilt + down))];
    repaint();
  };
  let held = null;
  chart.canvas.className = "turnable";
  chart.canvas.onpointerdown = (event) => (held = event);
  chart.canvas.onpointermove = (event) => {
    if (!event.buttons || !held) return;
    rotate((event.clientX - held.clientX) / 90, (event.clientY - held.clientY) / 90);
    held = event;
  };
  chart.onArrows((across, up) => rotate(across / 8, -up / 8));
  const project = ([xs, ys, zs]) => {
    const [c, s, level, rise] = [Math.cos(turn), Math.sin(turn), Math.cos(tilt), Math.sin(tilt)];
    return [xs.map((x, k) => c * x - s * ys[k]), xs.map((x, k) => level * zs[k] + rise * (s * x + c * ys[k]))];
  };
  const draw = ({ run, shown, cloud }) => {
    chart.clear([-0.85, 0.85], [-0.85, 0.85]);
    chart.line(...project([[-1, 1, 1, -1, -1], [-1, -1, 1, 1, -1], [-1, -1, -1, -1, -1]].map((a) => a.map((v) => v / 2))), "grid");
    const ranges = names.map((name) => reach(run, [name]));
    const placed = (read) => project(ranges.map(([low, high], i) => read(names[i]).map((value) => (value - low) / (high - low) - 0.5)));
    const points = placed((name) => column(shown, name));
    trace(chart, ...points, "blue");
    specks(chart, ...placed((name) => among(cloud, name)));
    names.forEach((name, i) => {
      const [xs, ys] = project([0, 1, 2].map((j) => [-0.5, i === j ? 0.5 : -0.5]));
      chart.line(xs, ys, "grey");
      const x = Math.min(Math.max(chart.x(xs[1]), 45), chart.right - 40);
      chart.text(label(name), x, chart.y(ys[1]) + (i === 2 ? -9 : 11));
    });
    chart.marker(points[0].at(-1), points[1].at(-1));
    chart.text("drag to turn", chart.right, 10, "right");
  };
  return { draw, about: `Orbit in ${names.map(label).join(", ")}. Drag or use the arrow keys to turn it` };
}
