// The charts of a batch.
"use strict";

const { scenarios, kinds } = data;
const signed = (value) => (value > 0 ? "+" : "") + number(value);
const frame = () => ({
  height: 100 + 30 * scenarios.length, showlegend: true, barmode: "relative",
  margin: { l: 8, r: 8, t: 52, b: 8 }, xaxis: { zeroline: true, zerolinecolor: INK },
  yaxis: rowAxis(scenarios.map((s) => s.name)),
});

function drawDifferences(id) {
  const verdict = (s) => (s.unclear ? "Within the gaps" : s.difference < 0 ? "Cheaper" : "Dearer");
  const colours = { Cheaper: TEAL, Dearer: ORANGE, "Within the gaps": GREY };
  const traces = Object.entries(colours).map(([name, color]) => {
    const group = scenarios.filter((s) => verdict(s) === name);
    const hovertext = group.map((s) =>
      `${plain(s.name)}<br>${signed(s.difference)}, and at the optima ${s.range.map(signed).join(" to ")}`);
    return bars(group.map((s) => s.difference), hovertext, {
      name, y: group.map((s) => scenarios.indexOf(s)), width: 0.7, marker: { color },
      error_x: {
        array: group.map((s) => s.range[1] - s.difference),
        arrayminus: group.map((s) => s.difference - s.range[0]),
        color: INK, thickness: 1, width: 3,
      },
    });
  });
  return draw(id, traces, frame());
}

function drawKinds(id) {
  const traces = kinds.map((kind) => {
    const values = scenarios.map((s) => s.differences[kind]);
    const hovertext = scenarios.map((s, n) => `${plain(s.name)}<br>${kind}: ${signed(values[n])}`);
    return bars(values, hovertext, { name: capitalised(kind) });
  });
  return draw(id, traces, frame());
}

drawAll({ differences: drawDifferences, kinds: drawKinds });
