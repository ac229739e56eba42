// The map or layered diagram, and its period slider.
"use strict";

const drawNetwork = (() => {
  const { map, sites, lanes } = data.network;
  const WIDTHS = [1, 2, 3.2, 4.8, 7];
  const MOST_LABELS = 60, LEGEND = 34, DEGREE = Math.PI / 180;
  // Mercator's vertical scale, in degrees of longitude, and back.
  const stretched = (lat) => Math.asinh(Math.tan(Math.max(-84, Math.min(84, lat)) * DEGREE)) / DEGREE;
  const unstretched = (y) => Math.atan(Math.sinh(y * DEGREE)) / DEGREE;
  const LEGS = {
    "plant plant": { name: "Components", color: BLUE },
    "warehouse plant": { name: "Components from stock", color: GREY },
    "plant warehouse": { name: "Supply", color: ORANGE },
    "warehouse warehouse": { name: "Transfer", color: PLUM },
    "warehouse customer": { name: "Delivery", color: TEAL },
    "plant customer": { name: "Direct delivery", color: MUTED },
  };
  const MARKERS = {
    closed: { name: "Closed warehouse", symbol: "square", color: "#fff", edge: GREY, size: 9 },
    idle: { name: "Closed plant", symbol: "triangle-up", color: "#fff", edge: GREY, size: 12 },
    customer: { name: "Customer", symbol: "circle", color: TEAL, edge: "#fff" },
    plant: { name: "Plant", symbol: "triangle-up", color: ORANGE, edge: "#fff", size: 16 },
    warehouse: { name: "Open warehouse", symbol: "square", color: BLUE, edge: "#fff", size: 15 },
  };
  const heaviest = largest(lanes.map((lane) => largest(lane.loads))) || 1;
  const countOf = (kind) => sites.filter((site) => site.kind === kind).length;
  const plantsClose = sites.some((site) => site.kind === "plant" && site.open.includes(0));
  const legOf = (lane) => `${sites[lane.from].kind} ${sites[lane.to].kind}`;
  const legs = Object.keys(LEGS).filter((leg) => lanes.some((lane) => legOf(lane) === leg));

  function trace(points, more) {
    const x = points.map((point) => point?.x ?? null), y = points.map((point) => point?.y ?? null);
    // plotly.js leaves a trace with no points out of the legend, which would then jump about.
    if (!points.length) x.push(null), y.push(null);
    return map ? { type: "scattergeo", lon: x, lat: y, ...more } : { type: "scatter", x, y, ...more };
  }

  // A lane's points, of which the middle one takes the pointer.
  function route(lane) {
    const a = sites[lane.from], b = sites[lane.to];
    if (map) return [a, greatCircleMiddle(a, b), b];
    // Lanes within a column or across one bow out, clear of the sites between.
    const across = b.x - a.x;
    return [0, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 1].map((share) => ({
      x: a.x + across * share - (across === 0 ? 0.5 * share * (1 - share) : 0),
      y: a.y + (b.y - a.y) * share - (across === 2 ? 0.3 * share * (1 - share) : 0),
    }));
  }

  function greatCircleMiddle(a, b) {
    const mean = (f) => f(a.x * DEGREE, a.y * DEGREE) + f(b.x * DEGREE, b.y * DEGREE);
    const x = mean((lon, lat) => Math.cos(lat) * Math.cos(lon));
    const y = mean((lon, lat) => Math.cos(lat) * Math.sin(lon));
    const z = mean((_, lat) => Math.sin(lat));
    return { x: Math.atan2(y, x) / DEGREE, y: Math.atan2(z, Math.hypot(x, y)) / DEGREE };
  }

  // A trace has one width, so lanes are grouped by width.
  function laneTraces(flows) {
    const rank = (load) => Math.ceil(WIDTHS.length * Math.sqrt(load / heaviest)) - 1;
    const lines = legs.flatMap((leg) =>
      WIDTHS.map((width, n) => {
        const group = flows.filter(({ lane, load }) => legOf(lane) === leg && rank(load) === n);
        return trace(group.flatMap(({ lane }) => [...route(lane), null]), {
          name: LEGS[leg].name, legendgroup: leg, showlegend: n === 2, mode: "lines",
          line: { width, color: LEGS[leg].color }, opacity: 0.55, hoverinfo: "skip",
        });
      }),
    );
    const middles = flows.map(({ lane }) => route(lane)).map((points) => points[points.length >> 1]);
    const hovertext = flows.map(({ lane, load }) =>
      `${plain(sites[lane.from].name)} → ${plain(sites[lane.to].name)}<br>weight ${number(load)}`);
    return [...lines, trace(middles, { mode: "markers", opacity: 0, showlegend: false, hovertext })];
  }

  function siteTraces(flows, pick) {
    const states = sites.map((site) => ({ ...site, moved: 0 }));
    for (const { lane, load } of flows) {
      states[lane.from].moved += load;
      if (sites[lane.to].kind === "customer") states[lane.to].moved += load;
    }
    for (const site of states) {
      site.look = site.open && !pick(site.open) ? (site.kind === "plant" ? "idle" : "closed") : site.kind;
    }
    const labels = map ? mapLabels(states) : diagramLabels(states);
    return Object.entries(MARKERS).filter(([look]) => look !== "idle" || plantsClose).map(([look, { name, symbol, color, edge, size }]) => {
      const group = states.filter((site) => site.look === look);
      const verb = look === "customer" ? "receives" : "ships";
      const sizes = group.map((site) => size ?? Math.min(20, 6 + 12 * Math.sqrt(site.moved / heaviest)));
      return trace(group, {
        name, mode: "markers+text",
        marker: { symbol, color, size: sizes, opacity: 1, line: { color: edge, width: 1.2 } },
        text: group.map((site) => (labels.has(site) ? plain(site.name, 30) : "")),
        textposition: group.map((site) => labels.get(site) ?? "top center"),
        textfont: {
          size: look === "warehouse" ? 12 : 11, weight: look === "warehouse" ? 700 : 400,
          color: look === "warehouse" ? INK : MUTED, shadow: "0 0 2px #fff, 0 0 2px #fff, 0 0 3px #fff",
        },
        hovertext: group.map((site) =>
          `${plain(site.name)}<br>${look === "closed" || look === "idle" ? "closed" : `${verb} ${number(site.moved)}`}`),
      });
    });
  }

  function diagramLabels(states) {
    const side = { plant: "middle left", warehouse: "top center", customer: "middle right" };
    const fits = Object.keys(side).filter((kind) => countOf(kind) <= MOST_LABELS);
    return new Map(states.filter((s) => fits.includes(s.kind)).map((s) => [s, side[s.kind]]));
  }

  // Names go above or below their sites, the more important first, and are dropped rather than overlap.
  function mapLabels(states) {
    const { lonaxis } = geo();
    const scale = document.getElementById("network").clientWidth / (lonaxis.range[1] - lonaxis.range[0]);
    const box = (site, width, rise) =>
      ({ x: ((site.x - lonaxis.range[0] + 720) % 360) * scale, y: stretched(site.y) * scale + rise, width });
    const looks = ["warehouse", "plant", ...(countOf("customer") <= 25 ? ["customer"] : [])];
    const named = looks.flatMap((look) => states.filter((site) => site.look === look));
    const taken = named.map((site) => box(site, 10, 0)), labels = new Map();
    for (const site of named) {
      for (const [position, rise] of [["top center", 16], ["bottom center", -16]]) {
        const it = box(site, 7 * Math.min(30, site.name.length), rise);
        const hits = (o) => Math.abs(o.y - it.y) < 14 && Math.abs(o.x - it.x) < (o.width + it.width) / 2;
        if (!labels.has(site) && !taken.some(hits)) {
          labels.set(site, position);
          taken.push(it);
        }
      }
    }
    return labels;
  }

  // plotly.js draws no states on a world map, so they take the place of its rivers.
  for (const { objects } of Object.values(PlotlyGeoAssets.topojson)) objects.rivers = objects.subunits;

  // The sites with a margin, stretched to the shape of the chart.
  function geo() {
    const [west, east] = map.longitudes, [south, north] = map.latitudes.map(stretched);
    const lon = (west + east) / 2, middle = (south + north) / 2;
    const shape = document.getElementById("network").clientWidth / (height - LEGEND);
    const tall = 1.25 * Math.max(north - south, (east - west) / shape, 1);
    const wide = Math.min(359.9, tall * shape);
    return {
      resolution: map.resolution, uirevision: "kept",
      projection: { type: "mercator", rotation: { lon } },
      lonaxis: { range: [lon - wide / 2, lon + wide / 2] },
      lataxis: { range: [middle - tall / 2, middle + tall / 2].map(unstretched) },
      bgcolor: "#e8f0f6", showframe: false, showland: true, landcolor: "#fbfbf9",
      showlakes: true, lakecolor: "#e8f0f6", coastlinecolor: "#c5d0da",
      showcountries: true, countrycolor: "#b4c0cb", showrivers: true, rivercolor: "#e1e6eb",
    };
  }

  const rows = Math.min(MOST_LABELS, largest(["plant", "warehouse", "customer"].map(countOf)));
  const height = map ? 580 : Math.max(300, 60 + 18 * rows, 60 + 40 * Math.min(25, countOf("warehouse")));
  const [slider, whole, play] = ["period", "whole", "play"].map((id) => document.getElementById(id));

  function show() {
    const pick = (values) => (whole.checked ? sum(values) / values.length : values[slider.value]);
    const flows = lanes.map((lane) => ({ lane, load: pick(lane.loads) })).filter(({ load }) => load > 0);
    document.getElementById("period-name").value = whole.checked ? "All periods" : data.periods[slider.value];
    const frame = map
      ? { geo: geo() }
      : { xaxis: { visible: false, range: [-0.5, 2.5] }, yaxis: { visible: false, range: [1.02, -0.05] } };
    return draw("network", [...laneTraces(flows), ...siteTraces(flows, pick)], {
      height, showlegend: true, margin: { l: 0, r: 0, t: LEGEND, b: 0 }, uirevision: "kept", ...frame,
    });
  }

  function showPeriod(period) {
    slider.value = period;
    whole.checked = false;
    return show();
  }

  let timer = null;
  play.onclick = () => {
    const next = () => showPeriod((Number(slider.value) + 1) % data.periods.length);
    timer = timer ? clearInterval(timer) : setInterval(next, 800);
    play.textContent = timer ? "Pause" : "Play";
  };
  slider.oninput = () => showPeriod(slider.value);
  whole.onchange = show;

  const totals = data.periods.map((_, t) => sum(lanes.map((lane) => lane.loads[t])));
  return () => showPeriod(totals.indexOf(largest(totals)));
})();
