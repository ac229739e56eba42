// What all charts share.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const INK = "#1c2b3a", MUTED = "#5d6b7a", RULE = "#e9edf1", GREY = "#a9b4bf";
const BLUE = "#1f5f8b", TEAL = "#2a9d8f", ORANGE = "#e07b39", SKY = "#8fbcdb", PLUM = "#8a5fa8";
const PALETTE = [BLUE, SKY, TEAL, ORANGE, PLUM, "#e9c46a", "#b5485d", GREY];

// plotly.js reads tags in its labels, so every name goes through here.
function plain(name, longest = Infinity) {
  const letters = [...name];
  const text = letters.length > longest ? letters.slice(0, longest - 1).join("") + "…" : name;
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

function number(value) {
  const digits = Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 };
  return value.toLocaleString("en-US", digits).replace("-", "−");
}

const sum = (values) => values.reduce((total, value) => total + value, 0);
const largest = (values) => values.reduce((most, value) => Math.max(most, value), 0);
const positions = (items) => items.map((_, n) => n);
const capitalised = (word) => word[0].toUpperCase() + word.slice(1);

// Axes count positions and show names, or plotly.js would take "2027-01" for a date and 007 for 7.
function namedAxis(names, mostTicks = Infinity) {
  const step = Math.max(1, Math.ceil(names.length / mostTicks));
  const tickvals = positions(names).filter((n) => n % step === 0);
  const ticktext = tickvals.map((n) => plain(names[n], 34));
  return { tickvals, ticktext, range: [-0.5, names.length - 0.5], showgrid: false };
}

const rowAxis = (names) => ({ ...namedAxis(names), range: [names.length - 0.5, -0.5] });

// One horizontal bar to a row.
function bars(values, hovertext, more = {}) {
  return { type: "bar", orientation: "h", x: values, y: positions(values), hovertext, ...more };
}

function draw(id, traces, { xaxis, yaxis, ...layout }) {
  const axis = { automargin: true, gridcolor: RULE, zeroline: false, fixedrange: true, separatethousands: true, ticklabelstandoff: 6 };
  const element = document.getElementById(id);
  element.style.height = `${layout.height ?? 290}px`;
  delete layout.height;
  return Plotly.react(
    element,
    traces.map((trace) => ({ hoverinfo: "text", ...trace })),
    {
      font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: INK },
      margin: { l: 8, r: 8, t: 8, b: 8 },
      colorway: PALETTE,
      showlegend: false,
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
      hovermode: "closest",
      hoverlabel: { bgcolor: "#fff", bordercolor: GREY, font: { color: INK } },
      bargap: 0.3,
      xaxis: { ...axis, ...xaxis },
      yaxis: { ...axis, ...yaxis },
      ...layout,
    },
    { displayModeBar: false, responsive: true, scrollZoom: false, showTips: false },
  );
}

// Draws the charts that the page has, one at a time, so that the first shows before the last is done.
async function drawAll(charts) {
  for (const [id, chart] of Object.entries(charts)) {
    if (document.getElementById(id)) {
      await chart(id);
      await new Promise((resume) => setTimeout(resume));
    }
  }
  document.body.dataset.ready = "true";
}
