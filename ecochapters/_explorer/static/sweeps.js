/* global model, orbit, SEED, colour, label, reach, slider, spread, troughs, column, whenSeen, doubtOf */
/* exported background, diagram, map, oneOfMany */
"use strict";

// The views that need many runs.

// For one of many runs: less accuracy, and noise of its own.
function oneOfMany(values, k, options) {
  const run = orbit(values, { tolerance: 1e-6, finest: 20, seed: values[SEED] + 1009 * (k + 1), ...options });
  return { ...run, doubt: doubtOf(run, values) };
}

// Whether a run persists, or null if we had to give up on it.
const UNKNOWN = ["stopped", "trapped", "regrown", "blurred", "sunk", "spoilt"];
const persists = ({ outcome, doubt }) => (doubt || UNKNOWN.includes(outcome) ? null : outcome === "persisted");

// Many runs, done a few at a time so that the sliders stay live. They start over
// when a value that is not on one of the `free` axes changes.
function background(free, count, compute, repaint) {
  let [key, results, timer] = [null, [], 0];
  return (values) => {
    const wanted = JSON.stringify(Object.entries(values).filter(([name]) => !free.includes(name)));
    if (wanted === key) return results;
    [key, results] = [wanted, []];
    clearTimeout(timer);
    const mine = results;
    const work = () => {
      if (mine !== results) return;
      const until = performance.now() + 15;
      while (results.length < count && performance.now() < until) results.push(compute(values, results.length));
      if (results.length < count) timer = setTimeout(whenSeen, 0, work);
      repaint();
    };
    timer = setTimeout(whenSeen, 60, work);
    return results;
  };
}

// The later half of a run: a map's iterates, or a flow's troughs.
function settled(run, name) {
  const y = column(run, name);
  const all = model.isFlow ? troughs(run, name) : run.t.map((time, k) => [time, y[k]]);
  const points = all.filter(([time]) => time > model.duration / 2).map(([, height]) => height);
  return points.length ? points.slice(-150) : [y.at(-1)];
}

function diagram(chart, [across, name], repaint) {
  const grid = spread(slider(across), 200);
  const sweep = background([across], grid.length, (values, k) => {
    const run = oneOfMany({ ...values, [across]: grid[k] }, k);
    return persists(run) ? settled(run, name) : persists(run) === null ? null : [];
  }, repaint);
  const plot = (columns) => {
    const heights = [0, ...columns.flat().map(Number)];
    const found = { columns: model.states.map(() => heights) };
    const up = model.isFlow ? `lowest ${label(name)}` : label(name);
    chart.axes(slider(across), reach(found, [name]), label(across), up, [["does not persist", "lost"]]);
    columns.forEach((points, k) => {
      if (!points) return;
      if (points.length) chart.dots(points.map(() => grid[k]), points, "blue", 1.3);
      else chart.line([grid[k], grid[k]], chart.ys, "lost", (chart.right - chart.left) / grid.length + 1);
    });
  };
  const draw = ({ values }) => {
    const columns = sweep(values);
    chart.reuse([columns, columns.length], () => plot(columns));
    chart.line([values[across], values[across]], chart.ys, "red", 2);
  };
  return { draw, picks: [across], about: `Orbit diagram. A click sets ${label(across)}` };
}

function map(chart, [across, up], repaint) {
  const size = model.isFlow ? 50 : 100;
  const [xs, ys] = [spread(slider(across), size), spread(slider(up), size).reverse()];
  const sweep = background([across, up], size * size, (values, k) => {
    const cell = { ...values, [across]: xs[k % size], [up]: ys[Math.floor(k / size)] };
    return persists(oneOfMany(cell, k));
  }, repaint);
  const picture = Object.assign(document.createElement("canvas"), { width: size, height: size });
  const draw = ({ values }) => {
    const [pen, inks] = [picture.getContext("2d"), [colour("lost"), colour("kept")]];
    pen.clearRect(0, 0, size, size);
    sweep(values).forEach((kept, k) => {
      if (kept === null) return;
      pen.fillStyle = inks[Number(kept)];
      pen.fillRect(k % size, Math.floor(k / size), 1, 1);
    });
    const title = (name) => model.sliders.find(([other]) => other === name)[1];
    chart.axes(slider(across), slider(up), title(across), title(up), [["persists", "kept"], ["does not", "lost"]]);
    chart.backdrop(picture);
    chart.marker(values[across], values[up]);
  };
  return { draw, picks: [across, up], about: "Map of outcomes. A click sets both values" };
}
