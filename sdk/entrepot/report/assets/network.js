// The map or layered diagram, and its controls.
"use strict";

const [area, supply, slider, whole, play] =
  ["area", "supply", "period", "whole", "play"].map((id) => document.getElementById(id));
// Today's network and the plan's share their colours and their scale.
const NETWORKS = [data.network, data.today].filter(Boolean), sourceColours = new Map();

// Returns the function that draws one network.
function networkChart(id, { map, sites, lanes }) {
  const chart = document.getElementById(id), isToday = id === "today";
  const SOURCE_COLOURS = [
    "#0072b2", "#d55e00", "#009e73", "#b5489c", "#d9a400", "#56b4e9",
    "#7b4fc4", "#8c5a2b", "#7aa832", "#e8788a", "#006d77", "#a01c3c",
  ];
  const WIDTHS = [0.8, 1.5, 2.5, 4], MOST_ROWS = 60, MOST_IN_KEY = 24;
  // Among many lanes, one that brings a customer less than this share is not drawn.
  const MINOR_SHARE = 0.3;
  const ofKind = (kind, all = sites) => all.filter((site) => site.kind === kind);
  const isDelivery = (lane) => sites[lane.to].kind === "customer";
  const heaviest = (some) => largest(some.map((lane) => largest(lane.loads))) || 1;
  const deliveries = lanes.filter(isDelivery), supplies = lanes.filter((lane) => !isDelivery(lane));
  const [mostDelivered, mostSupplied] = [true, false].map((delivers) => heaviest(NETWORKS.flatMap((it) =>
    it.lanes.filter((lane) => (it.sites[lane.to].kind === "customer") === delivers))));

  // With more sources than colours, each takes the one whose nearest use is furthest away.
  const sources = [...new Set(deliveries.map((lane) => lane.from))].sort((a, b) => a - b).map((n) => sites[n]);
  for (const site of sources) {
    const room = SOURCE_COLOURS.map((colour) => Math.min(1e9, ...[...sourceColours.values()]
      .filter((other) => other.colour === colour).map((other) => Math.hypot(other.x - site.x, other.y - site.y))));
    const key = `${site.kind} ${site.name}`;
    site.colour = sourceColours.get(key)?.colour ?? SOURCE_COLOURS[room.indexOf(Math.max(...room))];
    sourceColours.set(key, site);
    if (!isToday) area.add(new Option(`Around ${site.name}`, sites.indexOf(site)));
  }
  if (!isToday) {
    supply.checked = !map || supplies.length <= 12;
    area.hidden ||= sources.length < 2;
  }
  supply.parentElement.hidden = !supplies.length && (!isToday || supply.parentElement.hidden);
  // Today's network has no candidates.
  const isShown = (s) => !isToday || !s.open || s.open.includes(1);

  function trace(points, more) {
    const x = points.map((point) => point?.x ?? null), y = points.map((point) => point?.y ?? null);
    return map ? { type: "scattergeo", lon: x, lat: y, ...more } : { type: "scatter", x, y, ...more };
  }

  // In a diagram, lanes within a column or across one bow out, clear of the sites between.
  function route({ from, to }) {
    const a = sites[from], b = sites[to], across = b.x - a.x;
    if (map || across === 1) return [a, b, null];
    return [...[0, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 1].map((share) => ({
      x: a.x + across * share - (across === 0 ? 0.5 * share * (1 - share) : 0),
      y: a.y + (b.y - a.y) * share - (across === 2 ? 0.3 * share * (1 - share) : 0),
    })), null];
  }

  // A trace has one colour and one width, so lanes are grouped by both.
  function laneTraces(flows, states, crowd) {
    const groups = new Map();
    for (const flow of flows) {
      const delivers = isDelivery(flow);
      const end = states[flow.to], isMinor = flow.load < end.most && flow.load < MINOR_SHARE * end.moved;
      if (delivers ? isMinor && deliveries.length > 40 : !supply.checked) continue;
      const rank = Math.ceil(WIDTHS.length * Math.sqrt(flow.load / (delivers ? mostDelivered : mostSupplied))) - 1;
      const style = JSON.stringify(delivers
        ? { line: { color: sites[flow.from].colour, width: WIDTHS[rank] * crowd }, opacity: 0.1 + 0.45 * crowd }
        : { line: { color: MUTED, width: WIDTHS[rank], dash: "5px,4px" }, opacity: 0.45 });
      if (!groups.has(style)) groups.set(style, []);
      groups.get(style).push(...route(flow));
    }
    return [...groups].map(([style, points]) => trace(points, { mode: "lines", hoverinfo: "skip", ...JSON.parse(style) }));
  }

  // Each site as it is in the period shown.
  function statesOf(flows, pick) {
    const states = sites.map((site) => ({ ...site, site, moved: 0, most: 0, isOpen: !site.open || pick(site.open) > 0 }));
    for (const { from, to, load } of flows) {
      states[from].moved += load;
      const end = states[to];
      if (end.kind !== "customer") continue;
      end.moved += load;
      if (load > end.most) Object.assign(end, { most: load, source: sites[from], colour: sites[from].colour });
    }
    return states;
  }

  function siteTrace(name, group, marker) {
    const per = whole.checked && data.periods.length > 1 ? " a period" : "";
    const told = (s) => !s.isOpen ? (s.closes || s.open.includes(1) ? "closed" : "not chosen")
      : s.kind !== "customer" ? `ships ${weighed(s.moved)}${per}`
      : s.source ? `gets ${weighed(s.moved)}${per}, most from ${plain(s.source.name)}` : "gets nothing";
    return trace(group, {
      name, mode: "markers", hovertext: group.map((s) => `${plain(s.name)}<br>${told(s)}`),
      marker: { size: group.map((s) => s.size), color: group.map((s) => s.colour ?? (s.open ? INK : GREY)), opacity: 1, ...marker },
    });
  }

  function siteTraces(states, crowd) {
    const pick = (kind, isOpen) => ofKind(kind, states).filter((s) => s.isOpen === isOpen);
    const hollow = { color: "#fff", line: { color: MUTED, width: 1.2 } }, solid = { line: { color: "#fff", width: 1.5 } };
    return [
      siteTrace("Customer", pick("customer", true), { line: { color: "#fff", width: crowd > 0.6 ? 0.8 : 0 } }),
      siteTrace("Closed plant", pick("plant", false), { symbol: "triangle-up", ...hollow }),
      siteTrace("Closed warehouse", pick("warehouse", false), { symbol: "square", ...hollow }),
      siteTrace("Plant", pick("plant", true), { symbol: "triangle-up", ...solid }),
      siteTrace("Open warehouse", pick("warehouse", true), { symbol: "square", line: { color: INK, width: 1.5 } }),
    ];
  }

  // Open warehouses are named first, then the sites that were not chosen, then plants and customers.
  function names(states, frame) {
    const isSmall = frame.width < 600, customers = ofKind("customer", states);
    const rank = (s) => (s.kind === "warehouse" ? (s.isOpen ? 0 : 1) : s.kind === "plant" ? 2 : 3);
    const [open, rejected, plants] = [0, 1, 2].map((n) => states.filter((s) => rank(s) === n));
    const isCrowded = open.length + rejected.length > frame.width / 22;
    const working = plants.filter((s) => s.moved || !s.isOpen || s.closes);
    const named = [
      ...open.sort((a, b) => b.moved - a.moved),
      ...(isCrowded && isSmall ? [] : rejected),
      ...(working.length <= Math.max(5, frame.width / 90) ? working : []),
      ...(customers.length <= (!map ? MOST_ROWS : isSmall ? 10 : 30) ? customers : []),
    ];
    const labels = named.map((s) => ({
      ...frame.pixel(s), size: s.size, text: shortened(s.name, isSmall ? 18 : 32) + (s.closes ? " (closes)" : ""),
      fontSize: (isSmall ? [10, 9] : [13, 11])[Math.min(1, rank(s))], weight: rank(s) ? 400 : 700, rank: rank(s), colour: s.colour, isListed: !map && rank(s) === 3,
      mayStandOff: rank(s) < (isCrowded ? 1 : 2),
    }));
    return placeLabels(labels, labels.filter((l) => !(isSmall && l.rank > 1)), frame).map((l) => ({
      text: plain(l.text), xref: "paper", yref: "paper", x: l.x / frame.width, y: 1 - l.y / frame.height,
      xanchor: "center", yanchor: "middle", borderpad: l.rank ? 0 : 1, bordercolor: l.rank ? undefined : l.colour, bgcolor: l.rank ? "#ffffff99" : "#ffffffd9",
      font: { size: l.fontSize, weight: l.weight, color: l.rank ? MUTED : INK, style: l.rank === 1 ? "italic" : "normal" },
      ...(l.hasLine
        ? { ax: l.dx, ay: l.dy, arrowhead: 0, arrowwidth: 0.8, arrowcolor: MUTED, standoff: l.size / 2 }
        : { showarrow: false, xshift: l.dx, yshift: -l.dy }),
    }));
  }

  function diagramFrame(width) {
    const count = (kind) => ofKind(kind).length, rows = Math.min(MOST_ROWS, Math.max(count("plant"), count("customer")));
    const height = Math.max(280, 40 + 18 * rows, 40 + 40 * Math.min(25, count("warehouse")));
    // The customers' names stand to their right, and take as much of the width as they need.
    const longest = largest(ofKind("customer").map((site) => Math.min(32, site.name.length)));
    const [left, right] = [width < 600 ? 40 : 100, Math.min(0.35 * width, 30 + 7.5 * longest)];
    const first = count("plant") ? 0 : 1, step = (2 - first) / (width - left - right);
    const range = [first - left * step, 2 + right * step];
    return {
      width, height, axes: { xaxis: { visible: false, range }, yaxis: { visible: false, range: [1.03, -0.03] } },
      pixel: ({ x, y }) => ({ x: (width * (x - range[0])) / (range[1] - range[0]), y: (height * (y + 0.03)) / 1.06 }),
    };
  }

  function explain(states) {
    const has = (kind, isOpen) => ofKind(kind, states).some((s) => s.isOpen === isOpen);
    const serving = sources.map((site) => [site, states.filter((s) => s.source === site).length]).filter(([, n]) => n);
    const entries = [
      ...(serving.length > MOST_IN_KEY ? [["■", INK, "Open warehouse"], ["●", MUTED, "Customer"]] : serving.map(([site, n]) =>
        [site.kind === "plant" ? "▲" : "■", site.colour, `${site.name}: ${number(n)} customer${n > 1 ? "s" : ""}`])),
      has("warehouse", false) && ["□", MUTED, !whole.checked ? "Closed" : sites.some((s) => s.closes) ? "Closed or not chosen" : "Not chosen"],
      has("plant", true) && ["▲", INK, "Plant"],
      has("plant", false) && ["△", MUTED, "Closed plant"],
      supply.checked && supplies.length && ["╌╌", MUTED, "Supply"],
    ];
    showKey(keyOf(id), entries.filter(Boolean));
  }

  // plotly.js draws no states on a world map, so they take the place of its rivers.
  for (const { objects } of Object.values(PlotlyGeoAssets.topojson)) objects.rivers = objects.subunits;

  function show() {
    const pick = (values) => (whole.checked ? sum(values) / values.length : values[slider.value]);
    const flows = lanes.map((lane) => ({ ...lane, load: pick(lane.loads) })).filter(({ load }) => load > 0);
    document.getElementById("period-name").value = whole.checked ? "" : data.periods[slider.value];
    const centre = area.value && Number(area.value), width = chart.clientWidth;
    const framed = centre === "" ? sites : [centre, ...data.network.lanes.filter((l) => l.from === centre && isDelivery(l)).map((l) => l.to)].map((n) => sites[n]);
    const frame = map ? frameAround(framed, map.longitudes[0], width) : diagramFrame(width);
    const isInside = ({ x, y }) => x >= 0 && x <= width && y >= 0 && y <= frame.height;
    const all = statesOf(flows, pick), states = all.filter((s) => isShown(s) && isInside(frame.pixel(s)));
    // 1 where there is room for every customer, and less the more there are to the square inch.
    const crowd = Math.max(0.25, Math.min(1, Math.sqrt((width * frame.height) / 5000 / (ofKind("customer", states).length || 1))));
    const biggest = largest(ofKind("customer", all).map((s) => s.moved)) || 1, zoom = width < 600 ? 0.75 : 1;
    for (const s of states) {
      s.size = s.kind === "customer" ? Math.max(3, crowd * zoom * (6 + 10 * Math.sqrt(s.moved / biggest))) : zoom * (s.isOpen ? 15 : 9);
    }
    explain(all.filter(isShown));
    return draw(id, [...laneTraces(flows, all, crowd), ...siteTraces(states, crowd)], {
      height: frame.height, margin: { l: 0, r: 0, t: 0, b: 0, autoexpand: false }, dragmode: false,
      annotations: names(states, frame), ...(map ? { geo: { ...frame.geo, resolution: map.resolution } } : frame.axes),
    });
  }

  return show;
}

const drawNetwork = (() => {
  const charts = [networkChart("network", data.network), data.today && networkChart("today", data.today)];
  const show = () => Promise.all(charts.filter(Boolean).map((chart) => chart()));

  function showPeriod(period) {
    slider.value = period;
    whole.checked = false;
    return show();
  }

  let timer = null;
  play.onclick = () => {
    const next = () => showPeriod(whole.checked ? 0 : (Number(slider.value) + 1) % data.periods.length);
    timer = timer ? clearInterval(timer) : setInterval(next, 800);
    play.textContent = timer ? "Pause" : "Play";
  };
  slider.oninput = () => showPeriod(slider.value);
  whole.onchange = supply.onchange = area.onchange = show;
  return show;
})();
