// Draws each chart with plotly.js when it comes near the screen. chart_data.py makes the data.
"use strict";

const NEUTRALS = ["#39434f", "#8b96a3"];
const BAND = "rgba(110, 125, 145, 0.22)";
const BLUES = [[0, "#a9cbee"], [0.3, "#3f87d0"], [1, "#0a1f4d"]];
const FAULT = "#b3261e";
const SHADES = {
  grey: "rgba(110, 125, 145, 0.09)", pale: "rgba(31, 102, 179, 0.05)", blue: "rgba(31, 102, 179, 0.08)",
  violet: "rgba(122, 91, 208, 0.09)",
  green: "rgba(21, 148, 107, 0.11)", amber: "rgba(240, 170, 30, 0.16)", red: "rgba(179, 38, 30, 0.09)",
};

// Plotly reads its labels as markup.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const fewWholeNumbers = (values) => values.length <= 16 && values.every(Number.isInteger);
// An axis that all but reaches zero is less misleading with it.
const nearsZero = (values) => {
  const known = values.filter(Number.isFinite).sort();
  return known[0] < 0.7 * known.at(-1);
};
let webGl;
const hasWebGl = () => (webGl ??= Boolean(document.createElement("canvas").getContext("webgl")));

function axis(label, log) {
  return {
    title: { text: plain(label), standoff: 8 }, type: log ? "log" : "-",
    gridcolor: "#e9edf1", zerolinecolor: "#cfd6de", linecolor: "#cfd6de",
    exponentformat: "power", hoverformat: ".5~g",
  };
}

// Plotly's own ticks between decades read "2" and "5", whatever the decade.
function logTicks(values) {
  const logs = values.filter((value) => value > 0 && Number.isFinite(value)).map(Math.log10);
  const decades = logs.reduce((a, b) => Math.max(a, b), -Infinity) - logs.reduce((a, b) => Math.min(a, b), Infinity);
  if (decades > 1.99) return { dtick: Math.ceil(decades / 6) };
  return { tickformat: ".4~g", ...(decades > 0.75 ? { dtick: "D2" } : { nticks: 5 }) };
}

// The same scale on all three axes, with room added to a thin one: a flat box would fill the view.
function scaleAlike(scene, series) {
  const bounds = ["x", "y", "z"].map((name) => {
    const values = series.flatMap((each) => [...(each[name] ?? [])]).filter(Number.isFinite);
    return [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
  });
  const longest = Math.max(...bounds.map(([low, high]) => high - low)) || 1;
  Object.assign(scene, { aspectmode: "manual", aspectratio: {} });
  ["x", "y", "z"].forEach((name, i) => {
    const [low, high] = bounds[i];
    const span = 1.05 * Math.max(high - low, 0.35 * longest);
    scene[`${name}axis`].range = [(low + high - span) / 2, (low + high + span) / 2];
    scene.aspectratio[name] = (1.2 * span) / longest;
  });
}

// Among numbered colours, a series without one is a neutral aid such as a limit.
function seriesColours(series) {
  const numbered = series.some((each) => each.colour !== null);
  const unnumbered = [...new Set(series.filter((each) => each.colour === null).map((each) => each.name))];
  return series.map((each) => {
    if (each.colour !== null) return colourOf(each.colour);
    const place = unnumbered.indexOf(each.name);
    return numbered ? NEUTRALS[place % NEUTRALS.length] : colourOf(place);
  });
}

function seriesTrace({ name, style, x, y, z }, color, solid) {
  if (style === "bars") {
    return { type: "bar", name: plain(name), x: Array.isArray(x) ? x.map(plain) : x, y, marker: { color } };
  }
  const trace = {
    type: "scatter", name: plain(name), x: Array.isArray(x) ? x.map(plain) : x, y,
    mode: style === "points" || y.length === 1 ? "markers" : "lines",
    marker: { color, size: y.length > 200 || solid ? 3.5 : 7 },
    line: { color, width: solid ? 4 : 1.6, dash: style === "dashed" ? "dash" : "solid" },
  };
  if (solid) return { ...trace, type: "scatter3d", z: z ?? y.map(() => 0) };
  if (style === "steps") trace.line.shape = "hv";
  return trace;
}

function bandTraces({ name, x, low, high }) {
  const edge = { type: "scatter", mode: "lines", name: plain(name), x, line: { width: 0, color: NEUTRALS[1] } };
  return [{ ...edge, y: low }, { ...edge, y: high, fill: "tonexty", fillcolor: BAND }];
}

function gridTrace({ x, y, values, label }) {
  return {
    type: "heatmap", x, y, hoverongaps: false, zhoverformat: ".4~g",
    z: Array.from(y, (_, row) => Array.from(values.subarray(row * x.length, (row + 1) * x.length))),
    // Scattered cells lie on white, so the least of them should be the palest.
    ...(values.some(Number.isNaN) ? { colorscale: BLUES, ygap: y.length <= 32 ? 2 : 0 } : { colorscale: "Viridis" }),
    colorbar: { title: { text: plain(label), side: "right" }, thickness: 10, outlinewidth: 0, xpad: 4 },
  };
}

// Spans and marks are cut to the data, so that they never stretch the axis.
function backdrop(data) {
  let [first, last] = [Infinity, -Infinity];
  for (const { x } of data.series ?? [data.grid]) {
    [first, last] = [Math.min(first, x[0]), Math.max(last, x.at(-1))];
  }
  const spans = data.spans.filter((span) => span.end > first && span.start < last);
  const marks = data.marks.filter((x) => x >= first && x <= last);
  const upright = { xref: "x", yref: "paper", y0: 0, y1: 1 };
  const shapes = [
    ...spans.map((span) => ({
      ...upright, type: "rect", layer: "below", line: { width: 0 }, fillcolor: SHADES[span.tone],
      x0: Math.max(span.start, first), x1: Math.min(span.end, last),
    })),
    ...marks.map((x) => ({ ...upright, type: "line", x0: x, x1: x, line: { color: FAULT, width: 1, dash: "dot" } })),
  ];
  const keys = [...new Map(spans.map((span) => [span.label, span.tone]))].map(([label, tone]) => (
    [label, "bars", SHADES[tone].replace(/[\d.]+\)/, "0.3)")]
  ));
  return { shapes, keys: marks.length ? [...keys, ["Fault", "dashed", FAULT]] : keys };
}

function addKey(holder, tag, name, style, colour) {
  const entry = addElement(holder.previousElementSibling, tag);
  addElement(entry, "i", { className: style }).style.color = colour;
  entry.append(name);
  return entry;
}

// Series of one name share an entry, which hides and shows them.
function addSeriesKeys(holder, series, colours, firstTrace) {
  for (const name of new Set(series.map((each) => each.name))) {
    const places = series.flatMap((each, place) => (each.name === name ? [place] : []));
    const alike = places.every((place) => colours[place] === colours[places[0]]);
    const entry = addKey(holder, "button", name, series[places[0]].style, alike ? colours[places[0]] : NEUTRALS[0]);
    entry.onclick = () => {
      const visible = entry.getAttribute("aria-pressed") === "false";
      entry.setAttribute("aria-pressed", visible);
      Plotly.restyle(holder, { visible }, places.map((place) => place + firstTrace));
    };
  }
}

function drawChart(holder) {
  if (holder.dataset.drawn) return;
  holder.dataset.drawn = "yes";
  const data = dataIn(holder.parentElement);
  const { shapes, keys } = backdrop(data);
  const layout = {
    font: { family: getComputedStyle(holder).fontFamily, size: 12, color: "#5a6675" },
    // Fixed: automatic margins follow the ticks, which follow the margins, and may never settle.
    margin: { l: 66, r: 10, t: 8, b: 48 }, showlegend: false, hovermode: "closest", shapes,
    hoverlabel: { namelength: 40 }, xaxis: axis(data.xLabel, data.logX), yaxis: axis(data.yLabel, data.logY),
  };
  if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false; // a finger scrolls the page
  if (data.equal) layout.yaxis.scaleanchor = "x";
  let traces;
  if (data.grid) {
    traces = [gridTrace(data.grid)];
    if (fewWholeNumbers(data.grid.y)) layout.yaxis.tickvals = [...data.grid.y];
    for (const each of [layout.xaxis, layout.yaxis]) Object.assign(each, { constrain: "domain", zeroline: false });
  } else {
    const { series } = data;
    const deep = series.some((each) => each.z);
    const solid = deep && hasWebGl();
    const colours = seriesColours(series);
    traces = data.band ? bandTraces(data.band) : [];
    if (series.length > 1 || data.band) addSeriesKeys(holder, series, colours, traces.length);
    traces.push(...series.map((each, place) => seriesTrace(each, colours[place], solid)));
    if (data.logX) Object.assign(layout.xaxis, logTicks(series.flatMap((each) => [...each.x])));
    if (data.logY) Object.assign(layout.yaxis, logTicks(series.flatMap((each) => [...each.y])));
    if (data.band) keys.unshift([data.band.name, "bars", BAND]);
    if (series[0].style === "bars" && fewWholeNumbers(series[0].x)) layout.xaxis.tickvals = [...series[0].x];
    if (!data.equal && series.every((each) => nearsZero(each.y))) layout.yaxis.rangemode = "tozero";
    const tallest = Math.max(...series.map((each) => each.y.reduce((a, b) => Math.max(a, Math.abs(b) || 0), 0)));
    if (tallest >= 1e4 || tallest < 0.01) layout.margin.l = 88; // ticks with a power of ten are wide
    if (Array.isArray(series[0].x)) layout.xaxis.automargin = true; // names may be long
    if (deep && !solid) keys.push(["Seen from above, as this browser has no WebGL", "", "transparent"]);
    if (solid) {
      const [xaxis, yaxis, zaxis] = [data.xLabel, data.yLabel, data.zLabel].map((label) => ({ ...axis(label), nticks: 5 }));
      const back = holder.offsetWidth < 450 ? 1.4 : 1.1; // or the axes' labels are cut off
      const camera = { eye: { x: 1.5 * back, y: -1.7 * back, z: 1.2 * back }, center: { x: 0, y: 0, z: -0.15 } };
      layout.scene = { xaxis, yaxis, zaxis, camera, aspectmode: "cube" };
      if (data.equal) scaleAlike(layout.scene, series);
      layout.margin = { l: 0, r: 0, t: 0, b: 0 };
    }
  }
  for (const key of keys) addKey(holder, "span", ...key);
  const modeBarButtons = [["toImage", layout.scene ? "resetCameraDefault3d" : "resetScale2d"]];
  Plotly.newPlot(holder, traces, layout, { displaylogo: false, scrollZoom: false, modeBarButtons });
  resizing.observe(holder);
}

const resizing = new ResizeObserver((entries) => {
  for (const { target } of entries) if (target.offsetWidth) Plotly.Plots.resize(target);
});
const approaching = new IntersectionObserver(
  (entries) => entries.forEach((entry) => entry.isIntersecting && drawChart(entry.target)),
  { rootMargin: "900px" },
);
const charts = [...document.querySelectorAll(".chart")];
charts.forEach((holder) => approaching.observe(holder));
// Those in view are drawn at once: a screenshot is taken before any observer is called.
charts.filter((holder) => holder.offsetWidth && holder.getBoundingClientRect().top < innerHeight).forEach(drawChart);
addEventListener("beforeprint", () => charts.filter((holder) => holder.offsetWidth).forEach(drawChart));
