// The charts of a study's answers, and of service.
"use strict";

function drawSaving(id) {
  const rows = data.saving.filter((row) => row.saving);
  const values = rows.map((row) => row.saving);
  const text = values.map((v) => `${number(Math.abs(v))} ${v > 0 ? "less" : "more"}`);
  const marker = { color: rows.map((row) => KIND_COLOURS[row.kind]) };
  // The amounts stand in a column of their own, so no width can push them into a bar or a name.
  const annotations = text.map((amount, y) => ({ text: amount, y, x: 1, xref: "paper", xanchor: "left", xshift: 4, showarrow: false }));
  return draw(id, [bars(values, text, { marker })], {
    height: 20 + 30 * rows.length, yaxis: rowAxis(id, rows.map((row) => capitalised(row.kind))), annotations,
    margin: { l: 8, r: 14 + 7 * largest(text.map((amount) => amount.length)), t: 8, b: 8 },
    xaxis: { showticklabels: false, showgrid: false, zeroline: true, zerolinecolor: INK },
  });
}

const countAxis = () => {
  const counts = data.counts.map((point) => point.open);
  return { title: { text: "Warehouses open" }, showgrid: false, ...(counts.at(-1) - counts[0] < 16 && { dtick: 1 }) };
};

function drawCurve(id) {
  const points = data.counts, x = points.map((point) => point.open);
  const told = (p) => `${p.open} open: ${money(p.cost)}` + (p.bound === null ? "" : `<br>no less than ${money(p.bound)}`);
  return draw(id, [
    {
      name: "Best found, down to its bound", x, y: points.map((p) => p.cost), hovertext: points.map(told),
      mode: "lines+markers", line: { color: NAVY },
      error_y: { array: points.map(() => 0), arrayminus: points.map((p) => p.cost - (p.bound ?? p.cost)), thickness: 1.2, width: 4 },
    },
    {
      name: "The plan", x: [x[0] - 0.3, x.at(-1) + 0.3], y: [data.cost, data.cost], mode: "lines",
      line: { color: MUTED, width: 1, dash: "dash" }, hovertext: money(data.cost),
    },
  ], { showlegend: true, xaxis: countAxis() });
}

function drawReach(id) {
  const points = data.counts.filter((point) => point.mean !== null);
  const line = (name, field, dash) => ({
    name, x: points.map((p) => p.open), y: points.map((p) => p[field]), mode: "lines+markers", line: { color: NAVY, dash },
    hovertext: points.map((p) => `${p.open} open<br>${name}: ${number(p[field])} ${data.units.distance}`),
  });
  return draw(id, [line("Mean", "mean", "solid"), line("90% within", "reach", "dot")], {
    showlegend: true, xaxis: countAxis(), yaxis: { rangemode: "tozero" },
  });
}

const drawSites = (id) => drawDifferences(id, data.sites);

// The share of the demand within a distance: that of the last step that is not beyond it.
const shareWithin = (steps, km) => steps.findLast(([distance]) => distance <= km)?.[1] ?? 0;
const shareAxis = { range: [0, 1.04], tickformat: ".0%" };
const asked = () => Number(document.getElementById("within").value);

function drawCoverage(id) {
  const steps = [[0, 0], ...data.service.steps[0]], km = asked(), share = shareWithin(steps, km);
  document.getElementById("share").value = percent(share);
  document.getElementById("within").oninput = () => drawEach({ coverage: drawCoverage, "by-period": drawByPeriod });
  const told = ([distance, part]) => `${percent(part)} within ${number(distance)} ${data.units.distance}`;
  const today = data.service.today ? [[0, 0], ...data.service.today] : [];
  const furthest = largest([...steps, ...today].map(([x]) => x));
  // Each line runs on to the edge, so that the two can be compared at any distance.
  for (const line of [steps, today].filter((line) => line.length)) line.push([furthest, line.at(-1)[1]]);
  return draw(id, [
    { name: "Today", visible: today.length > 0, x: today.map(([x]) => x), y: today.map(([, y]) => y), hovertext: today.map((step) => `Today: ${told(step)}`), mode: "lines", line: { shape: "hv", color: GREY } },
    { name: "The plan", x: steps.map(([x]) => x), y: steps.map(([, y]) => y), hovertext: steps.map(told), mode: "lines", line: { shape: "hv", color: NAVY }, fill: "tozeroy", fillcolor: `${NAVY}14` },
    { showlegend: false, x: [km], y: [share], hovertext: [told([km, share])], mode: "markers", marker: { size: 10, color: NAVY } },
  ], { height: 240, showlegend: today.length > 0, xaxis: { ticksuffix: ` ${data.units.distance}`, range: [0, 1.03 * furthest || 1] }, yaxis: shareAxis });
}

function drawByPeriod(id) {
  const shares = data.service.steps.slice(1).map((steps) => shareWithin(steps, asked()));
  const hovertext = shares.map((share, t) => `${plain(data.periods[t])}: ${percent(share)}`);
  return draw(id, [{ type: "bar", x: positions(shares), y: shares, hovertext, marker: { color: NAVY } }], {
    height: 240, xaxis: periodAxis(id), yaxis: shareAxis,
  });
}
