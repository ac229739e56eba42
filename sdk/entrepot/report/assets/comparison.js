// The charts of a batch.
"use strict";

const { scenarios, kinds } = data;

function drawKinds(id) {
  const traces = kinds.map((kind) => {
    const values = scenarios.map((s) => s.differences[kind]);
    const hovertext = scenarios.map((s, n) => `${plain(s.name)}<br>${kind}: ${signed(values[n])}`);
    return bars(values, hovertext, { name: capitalised(kind), marker: { color: KIND_COLOURS[kind] } });
  });
  showKey(keyOf(id), traces.map(({ name, marker }) => ["■", marker.color, name]));
  return draw(id, traces, { ...differenceFrame(id, scenarios), barmode: "relative" });
}

drawAll({ differences: (id) => drawDifferences(id, scenarios), kinds: drawKinds });
