// What all charts share.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const INK = "#1c2b3a", MUTED = "#5d6b7a", RULE = "#e9edf1", GREY = "#a9b4bf";
// A colour means one thing on a page: each kind of cost has its own, and all else is navy or grey.
const NAVY = "#27415e", SHADES = [NAVY, "#6f87a3", "#b3c2d3", "#45607f", "#91a5bb", "#d3dce6"];
const KIND_COLOURS = {
  production: "#8c6d4f", freight: "#3d9bd6", fixed: "#8a5fa8", opening: "#c9a7dd",
  closing: "#e58fb1", handling: "#e2b93b", holding: "#63c1b5", shortage: "#b5323f",
  lost_revenue: "#e0705a", overflow: "#d9822b", carbon: "#5f9e4f",
};

function shortened(name, longest) {
  const letters = [...name];
  return letters.length > longest ? letters.slice(0, longest - 1).join("") + "…" : name;
}

// plotly.js reads tags in its labels, so every name goes through here.
const plain = (name, longest = Infinity) =>
  shortened(name, longest).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function number(value) {
  const digits = Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 };
  return value.toLocaleString("en-US", digits).replace("-", "−");
}

const signed = (value) => (value > 0 ? "+" : "") + number(value);
const percent = (share) => `${(100 * share).toFixed(1)}%`;
const money = (value) => plain(data.units.currency) + number(value);
const weighed = (value) => `${number(value)} ${plain(data.units.weight)}`.trim();

const sum = (values) => values.reduce((total, value) => total + value, 0);
const largest = (values, floor = 0) => values.reduce((most, value) => Math.max(most, value), floor);
const positions = (items) => items.map((_, n) => n);
const capitalised = (word) => word[0].toUpperCase() + word.slice(1).replaceAll("_", " ");

// Axes count positions and show names, or plotly.js would take "2027-01" for a date and 007 for 7.
function namedAxis(names, longest, mostTicks = Infinity) {
  const step = Math.max(1, Math.ceil(names.length / mostTicks));
  const tickvals = positions(names).filter((n) => n % step === 0);
  const ticktext = tickvals.map((n) => plain(names[n], longest));
  return { tickvals, ticktext, range: [-0.5, names.length - 0.5], showgrid: false };
}

const widthOf = (id) => document.getElementById(id).clientWidth;
const isNarrow = (id) => widthOf(id) < 450;
const rowAxis = (id, names) => ({ ...namedAxis(names, isNarrow(id) ? 20 : 34), range: [names.length - 0.5, -0.5] });
const periodAxis = (id) => ({ ...namedAxis(data.periods, 14, Math.max(2, widthOf(id) / 95)), tickangle: 0 });

// One horizontal bar to a row.
function bars(values, hovertext, more = {}) {
  return { type: "bar", orientation: "h", x: values, y: positions(values), hovertext, ...more };
}

function draw(id, traces, { xaxis, yaxis, ...layout }) {
  const axis = { automargin: true, gridcolor: RULE, zeroline: false, fixedrange: true, separatethousands: true, ticklabelstandoff: 6 };
  const element = document.getElementById(id);
  return Plotly.react(
    element,
    traces.map((trace) => ({ hoverinfo: "text", ...trace })),
    {
      font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: INK },
      margin: { l: 8, r: 8, t: 8, b: 8 },
      height: 290,
      width: element.clientWidth || undefined,
      paper_bgcolor: "#0000", plot_bgcolor: "#0000",
      colorway: SHADES,
      showlegend: false,
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
      hovermode: "closest",
      hoverlabel: { bgcolor: "#fff", bordercolor: GREY, font: { color: INK } },
      bargap: 0.3,
      xaxis: { ...axis, ...xaxis },
      yaxis: { ...axis, ...yaxis },
      ...layout,
    },
    { displayModeBar: false, scrollZoom: false, showTips: false },
  );
}

const differenceFrame = (id, rows) => ({
  height: 44 + 28 * rows.length, margin: { l: 8, r: 8, t: 8, b: 30 }, barmode: "overlay", yaxis: rowAxis(id, rows.map((row) => row.name)),
  xaxis: { zeroline: true, zerolinecolor: INK, tickangle: 0, nticks: isNarrow(id) ? 4 : 0 },
});

// Fills a list with entries of a sign, its colour and what it stands for. Unlike a legend, it wraps.
function showKey(list, entries) {
  list.replaceChildren(...entries.map(([sign, colour, text]) => {
    const item = document.createElement("li"), mark = item.appendChild(document.createElement("span"));
    [mark.textContent, mark.style.color] = [sign, colour];
    item.append(text);
    return item;
  }));
}
const keyOf = (id) => document.getElementById(`${id}-key`);

// A bar for each row's `difference`, with a whisker over the `range` that the gaps leave.
function drawDifferences(id, rows) {
  const kinds = [["Clear of the gaps", NAVY], ["Too close to call", GREY], ["At least this much", SHADES[1]]];
  const traces = kinds.map(([name, color], kind) => {
    const group = rows.filter((row) => kind === (row.unclear ? 1 : row.loose ? 2 : 0));
    const hovertext = group.map((row) =>
      `${plain(row.name)}<br>${row.loose ? "" : `${signed(row.difference)}, and with the gaps closed `}${row.range.map(signed).join(" to ")}`);
    return bars(group.map((row) => row.difference), hovertext, {
      name, y: group.map((row) => rows.indexOf(row)), width: 0.7, marker: { color },
      error_x: {
        array: group.map((row) => row.range[1] - row.difference),
        arrayminus: group.map((row) => row.difference - row.range[0]),
        color: "#8794a1", thickness: 1.5, width: 4,
      },
    });
  }).filter((trace) => trace.x.length);
  const shown = rows.some((row) => row.unclear || row.loose) ? traces : [];
  showKey(keyOf(id), shown.map(({ name, marker }) => ["■", marker.color, name]));
  return draw(id, traces, differenceFrame(id, rows));
}

// Draws the charts that the page has, one at a time, so that the first shows before the last is done.
async function drawEach(charts) {
  for (const [id, chart] of Object.entries(charts)) {
    if (document.getElementById(id)) {
      await chart(id);
      await new Promise((resume) => setTimeout(resume));
    }
  }
}

// What fits in a chart depends on its width, so all are drawn again when that changes.
async function drawAll(charts) {
  let width = document.body.clientWidth, timer;
  addEventListener("resize", () => {
    if (width === document.body.clientWidth) return;
    width = document.body.clientWidth;
    clearTimeout(timer);
    timer = setTimeout(() => drawEach(charts), 150);
  });
  // Printing does not wait, so these are all drawn at once.
  for (const event of ["beforeprint", "afterprint"]) {
    addEventListener(event, () => {
      for (const [id, chart] of Object.entries(charts)) if (document.getElementById(id)) chart(id);
    });
  }
  await drawEach(charts);
  document.body.dataset.ready = "true";
}
