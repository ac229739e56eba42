// The charts of a plan, but for the network.
"use strict";

function columns(name, values, color) {
  const hovertext = values.map((value, t) => `${plain(data.periods[t])}<br>${name}: ${number(value)}`);
  return { type: "bar", name, x: positions(values), y: values, marker: { color }, hovertext };
}

function drawContracts(id) {
  const names = [...new Set(data.contracts.map((c) => c.warehouse))];
  const hovertext = data.contracts.map((c) =>
    `${plain(c.warehouse)}<br>${plain(data.periods[c.first])} to ${plain(data.periods[c.last])}`);
  const spans = bars(data.contracts.map((c) => c.last - c.first + 0.96), hovertext, {
    base: data.contracts.map((c) => c.first - 0.48),
    y: data.contracts.map((c) => names.indexOf(c.warehouse)),
    text: data.contracts.map((c) => plain(c.size)), textposition: "inside", insidetextanchor: "middle", textangle: 0,
    width: 0.7, marker: { color: NAVY, cornerradius: 4 },
  });
  const xaxis = { ...namedAxis(data.periods, 14, Math.max(2, widthOf(id) / 130)), showgrid: true, tickangle: 0 };
  return draw(id, [spans], { height: 44 + 26 * names.length, xaxis, yaxis: rowAxis(id, names) });
}

function drawCosts(id) {
  const kinds = Object.keys(data.costs).filter((kind) => data.costs[kind] > 0);
  kinds.sort((a, b) => data.costs[b] - data.costs[a]);
  const values = kinds.map((kind) => data.costs[kind]);
  const text = values.map((value) => `${number(value)} (${percent(value / sum(values))})`);
  const marker = { color: kinds.map((kind) => KIND_COLOURS[kind]) };
  const room = Math.max(0.2, 1 - 150 / (widthOf(id) - 90));
  return draw(id, [bars(values, text, { text, textposition: "outside", cliponaxis: false, marker })], {
    height: 30 + 38 * kinds.length, xaxis: { visible: false, range: [0, largest(values) / room] },
    yaxis: rowAxis(id, kinds.map(capitalised)),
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
  return draw(id, [columns("Safety stock", total("safety"), SHADES[2]), columns("Stock", total("stock"), NAVY), limit], {
    barmode: "stack", showlegend: true, xaxis: periodAxis(id), yaxis: { rangemode: "nonnegative" },
  });
}

const modeColour = (n) => SHADES[(data.modes.length - 1 - n) % SHADES.length];

function drawTrips(id) {
  const traces = data.modes.map((mode, n) => columns(plain(mode.name, 34), mode.trips, modeColour(n)));
  return draw(id, traces.reverse(), { barmode: "stack", showlegend: true, xaxis: periodAxis(id) });
}

function drawCustomers(id) {
  const rate = (customer, kind) => customer.costs[kind] / customer.weight;
  const kinds = Object.keys(data.costs).filter((kind) => data.customers.some((c) => c.costs[kind]));
  const traces = kinds.map((kind) => bars(
    data.customers.map((c) => rate(c, kind)),
    data.customers.map((c) => `${plain(c.customer)}<br>${kind}: ${number(rate(c, kind))}`),
    { name: capitalised(kind), marker: { color: KIND_COLOURS[kind] } },
  ));
  const totals = data.customers.map((c) => sum(kinds.map((kind) => rate(c, kind))));
  return draw(id, traces, {
    height: 30 + 25 * totals.length, barmode: "stack",
    xaxis: { visible: false, range: [0, (isNarrow(id) ? 1.3 : 1.15) * largest(totals)] },
    yaxis: rowAxis(id, data.customers.map((c) => c.customer)),
    annotations: totals.map((x, y) => ({ x, y, text: number(x), xanchor: "left", showarrow: false })),
  });
}

function drawSearch(id) {
  document.getElementById("proof-chart").ontoggle = () => drawSearch(id);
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
  return draw(id, [line("Cost of the best plan", cost, NAVY), line("Bound", bound, GREY)], {
    height: 260, showlegend: true,
    xaxis: { ticksuffix: " s", rangemode: "tozero" }, yaxis: { range: [bottom - margin, top + margin] },
  });
}

drawAll({
  network: drawNetwork, contracts: drawContracts, saving: drawSaving, curve: drawCurve, reach: drawReach,
  sites: drawSites, coverage: drawCoverage, "by-period": drawByPeriod, costs: drawCosts,
  customers: drawCustomers, stock: drawStock, trips: drawTrips, search: drawSearch,
});
