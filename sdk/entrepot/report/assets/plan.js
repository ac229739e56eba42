// The charts of a plan, but for the network.
"use strict";

const periodAxis = (mostTicks) => namedAxis(data.periods, mostTicks);

function columns(name, values, color) {
  const hovertext = values.map((value, t) => `${plain(data.periods[t])}<br>${name}: ${number(value)}`);
  return { type: "bar", name, x: positions(values), y: values, marker: { color }, hovertext };
}

function drawContracts(id) {
  const names = data.stock.map((warehouse) => warehouse.name);
  const size = (c) => (c.size ? `<b>${plain(c.size)}</b> · ` : "");
  const text = data.contracts.map((c) => `${size(c)}stores ${c.storage} · ships ${c.throughput}`);
  const hovertext = data.contracts.map((c, n) =>
    `${plain(c.warehouse)}<br>${plain(data.periods[c.first])} to ${plain(data.periods[c.last])}<br>${text[n]}`);
  const spans = bars(data.contracts.map((c) => c.last - c.first + 0.96), hovertext, {
    base: data.contracts.map((c) => c.first - 0.48),
    y: data.contracts.map((c) => names.indexOf(c.warehouse)),
    text, textposition: "inside", insidetextanchor: "middle", textangle: 0, width: 0.72,
    marker: { color: BLUE, cornerradius: 4 },
  });
  return draw(id, [spans], {
    height: 50 + 36 * names.length, xaxis: { ...periodAxis(12), showgrid: true }, yaxis: rowAxis(names),
  });
}

function drawCosts(id) {
  const kinds = Object.keys(data.costs).filter((kind) => data.costs[kind] > 0);
  kinds.sort((a, b) => data.costs[b] - data.costs[a]);
  const values = kinds.map((kind) => data.costs[kind]);
  const text = values.map((value) => `${number(value)} (${((100 * value) / sum(values)).toFixed(1)}%)`);
  return draw(id, [bars(values, text, { text, textposition: "outside", cliponaxis: false })], {
    xaxis: { visible: false, range: [0, 1.4 * largest(values)] }, yaxis: rowAxis(kinds.map(capitalised)),
  });
}

function drawStock(id) {
  const choice = document.getElementById("warehouse");
  choice.onchange = () => drawStock(id);
  const chosen = choice.value === "all" ? data.stock : [data.stock[choice.value]];
  // One warehouse without a limit leaves the total without one.
  const total = (key) => data.periods.map((_, t) =>
    chosen.some((w) => w[key][t] === null) ? null : sum(chosen.map((w) => w[key][t])));
  const capacity = total("capacity");
  const limit = {
    name: "Storage capacity", mode: "lines", line: { color: INK, width: 1.5, dash: "dot" },
    x: capacity.flatMap((_, t) => [t - 0.5, t + 0.5]), y: capacity.flatMap((c) => [c, c]),
    hovertext: capacity.flatMap((c) => Array(2).fill(`Capacity: ${number(c ?? 0)}`)),
    visible: capacity.some(Boolean),
  };
  return draw(id, [columns("Safety stock", total("safety"), SKY), columns("Stock", total("stock"), BLUE), limit], {
    barmode: "stack", showlegend: true, xaxis: periodAxis(6), yaxis: { rangemode: "nonnegative" },
  });
}

const modeColour = (n) => PALETTE[(data.modes.length - 1 - n) % PALETTE.length];

function drawTrips(id) {
  const traces = data.modes.map((mode, n) => columns(plain(mode.name, 34), mode.trips, modeColour(n)));
  return draw(id, traces.reverse(), { barmode: "stack", showlegend: true, xaxis: periodAxis(6) });
}

function drawFill(id) {
  const shares = data.modes.map((mode) => mode.carried / mode.room);
  const text = data.modes.map((mode, n) => `${(100 * shares[n]).toFixed(1)}% · trips: ${number(sum(mode.trips))}`);
  const marker = { color: positions(shares).map(modeColour) };
  const empty = bars(shares.map(() => 1), text, { marker: { color: RULE }, text, textposition: "outside" });
  return draw(id, [empty, bars(shares, text, { marker })], {
    height: Math.min(290, 40 + 62 * shares.length), barmode: "overlay", bargap: 0.45,
    xaxis: { range: [0, 1.42], tickvals: [0, 0.5, 1], tickformat: ".0%", showgrid: false },
    yaxis: rowAxis(data.modes.map((mode) => mode.name)),
  });
}

function drawCustomers(id) {
  const traces = data.stages.map((stage) => {
    const values = data.customers.map((c) => c.costs[stage] / c.weight);
    const hovertext = data.customers.map((c, n) => `${plain(c.customer)}<br>${stage}: ${number(values[n])}`);
    return bars(values, hovertext, { name: capitalised(stage) });
  });
  const totals = data.customers.map((c) => sum(Object.values(c.costs)) / c.weight);
  return draw(id, traces, {
    height: 80 + 25 * totals.length, barmode: "stack", showlegend: true,
    xaxis: { range: [0, 1.07 * largest(totals)] }, yaxis: rowAxis(data.customers.map((c) => c.customer)),
    annotations: totals.map((x, y) => ({ x, y, text: number(x), xanchor: "left", showarrow: false })),
  });
}

function drawSearch(id) {
  const { cost, bound } = data.history;
  const line = (name, points, color) => ({
    name, x: points.map(([s]) => s), y: points.map(([, value]) => value),
    mode: "lines+markers", line: { shape: "hv", color }, cliponaxis: true,
    marker: { size: points.map(([, value], n) => (value === points[n - 1]?.[1] ? 0 : 6)), opacity: 1 },
    hovertext: points.map(([s, value]) => `${name}: ${number(value)} at ${number(s)} s`),
  });
  // The first, crude figures would flatten the rest, so they may run off the chart.
  const best = cost.at(-1)[1], proven = bound.at(-1)?.[1] ?? best;
  const reach = Math.max(4 * (best - proven), 0.03 * best);
  const top = Math.min(cost[0][1], best + reach), bottom = Math.max(bound[0]?.[1] ?? best, proven - reach);
  const margin = 0.1 * (top - bottom) || 0.01 * best || 1;
  return draw(id, [line("Cost of the best plan", cost, BLUE), line("Bound", bound, ORANGE)], {
    height: 260, showlegend: true,
    xaxis: { ticksuffix: " s", rangemode: "tozero" }, yaxis: { range: [bottom - margin, top + margin] },
  });
}

drawAll({
  network: drawNetwork, contracts: drawContracts, costs: drawCosts, stock: drawStock,
  trips: drawTrips, fill: drawFill, customers: drawCustomers, search: drawSearch,
});
