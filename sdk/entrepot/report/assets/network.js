// The map or layered diagram, and its period slider.
"use strict";

const drawNetwork = (() => {
  const { map, sites, lanes } = data.network;
  const WIDTHS = [1, 2, 3.2, 4.8, 7];
  const MOST_LABELS = 60;
  const LEGS = {
    "plant warehouse": { name: "Supply", color: ORANGE },
    "warehouse warehouse": { name: "Transfer", color: PLUM },
    "warehouse customer": { name: "Delivery", color: TEAL },
    "plant customer": { name: "Direct delivery", color: MUTED },
  };
  const MARKERS = {
    closed: { name: "Closed warehouse", symbol: "square", color: "#fff", edge: GREY, size: 9 },
    customer: { name: "Customer", symbol: "circle", color: TEAL, edge: "#fff" },
    plant: { name: "Plant", symbol: "triangle-up", color: ORANGE, edge: "#fff", size: 16 },
    warehouse: { name: "Open warehouse", symbol: "square", color: BLUE, edge: "#fff", size: 15 },
  };
  const heaviest = largest(lanes.map((lane) => largest(lane.loads))) || 1;
  const countOf = (kind) => sites.filter((site) => site.kind === kind).length;
  const legOf = (lane) => `${sites[lane.from].kind} ${sites[lane.to].kind}`;
  const legs = Object.keys(LEGS).filter((leg) => lanes.some((lane) => legOf(lane) === leg));

  function trace(points, more) {
    const x = points.map((point) => point?.x ?? null), y = points.map((point) => point?.y ?? null);
    // plotly.js leaves a trace with no points out of the legend, which would then jump about.
    if (!points.length) x.push(null), y.push(null);
    return map ? { type: "scattergeo", lon: x, lat: y, ...more } : { type: "scatter", x, y, ...more };
  }

  // In the diagram, lanes within a column or across one bow out, clear of the sites between.
  function route(lane) {
    const a = sites[lane.from], b = sites[lane.to];
    const east = map ? ((b.x - a.x + 540) % 360) - 180 : b.x - a.x;
    const shares = map || east === 1 ? [0, 0.5, 1] : [0, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 1];
    return shares.map((share) => {
      const bow = map ? 0 : share * (1 - share);
      return {
        x: a.x + east * share - (east === 0 ? 0.5 * bow : 0),
        y: a.y + (b.y - a.y) * share - (east === 2 ? 0.3 * bow : 0),
      };
    });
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
      site.look = site.open && !pick(site.open) ? "closed" : site.kind;
    }
    const labels = map ? mapLabels(states) : diagramLabels(states);
    return Object.entries(MARKERS).map(([look, { name, symbol, color, edge, size }]) => {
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
          `${plain(site.name)}<br>${look === "closed" ? "closed" : `${verb} ${number(site.moved)}`}`),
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
    const { lonaxis, lataxis } = geo();
    const wide = document.getElementById("network").clientWidth / (lonaxis.range[1] - lonaxis.range[0]);
    const tall = (height - 40) / (lataxis.range[1] - lataxis.range[0]);
    const box = (site, width, rise) =>
      ({ x: ((site.x - lonaxis.range[0] + 720) % 360) * wide, y: site.y * tall + rise, width });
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

  // The sites with a margin, stretched to the shape of the chart.
  function geo() {
    const [[west, east], [south, north]] = [map.longitudes, map.latitudes];
    const lon = (west + east) / 2, lat = (south + north) / 2;
    const squeeze = Math.max(0.2, Math.cos((lat * Math.PI) / 180));
    const shape = document.getElementById("network").clientWidth / (height - 40);
    const tall = 1.2 * Math.max(north - south, ((east - west) * squeeze) / shape, 1);
    const wide = Math.min(359.9, (tall * shape) / squeeze);
    return {
      resolution: map.resolution, uirevision: "kept",
      projection: { type: "mercator", rotation: { lon } },
      lonaxis: { range: [lon - wide / 2, lon + wide / 2] },
      lataxis: { range: [Math.max(-80, lat - tall / 2), Math.min(84, lat + tall / 2)] },
      bgcolor: "#e8f0f6", showframe: false, showland: true, landcolor: "#fbfbf9",
      showlakes: true, lakecolor: "#e8f0f6", coastlinecolor: "#c5d0da",
      showcountries: true, countrycolor: "#b4c0cb", showsubunits: true, subunitcolor: "#dfe4e9",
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
      height, showlegend: true, margin: { l: 0, r: 0, t: 34, b: 0 }, uirevision: "kept", ...frame,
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
