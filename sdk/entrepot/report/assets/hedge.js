// The charts of a hedge.
"use strict";

const LINES = [{ color: NAVY, width: 3 }, { color: GREY, width: 2 }, { color: SHADES[1], width: 2, dash: "dot" }];
const SIGNS = ["━", "━", "┅"];

function drawChances(id) {
  const traces = data.curves.map(({ name, points }, n) => {
    let below = 0;
    const steps = [...points.slice(0, 1).map(([cost]) => [cost, 0]), ...points.map(([cost, chance]) => [cost, below += chance])];
    return {
      name, sign: SIGNS[n], mode: "lines", line: { shape: "hv", ...LINES[n] },
      x: steps.map(([cost]) => cost), y: steps.map(([, chance]) => chance),
      hovertext: steps.map(([cost, chance]) => `${name}<br>at most ${money(cost)}: ${percent(chance)}`),
    };
  }).filter((trace) => trace.x.length);
  showKey(keyOf(id), traces.map(({ sign, line, name }) => [sign, line.color, name]));
  return draw(id, traces, { yaxis: { tickformat: ".0%", range: [0, 1.03] } });
}

drawAll({
  network: (id) => drawNetwork(id), chances: drawChances, regrets: (id) => drawDifferences(id, data.regrets),
});
