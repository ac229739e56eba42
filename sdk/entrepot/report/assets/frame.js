// The part of the globe that a map shows, and where its names fit.
"use strict";

const DEGREE = Math.PI / 180;
// Mercator's vertical scale, in degrees of longitude, and back.
const stretched = (lat) => Math.asinh(Math.tan(Math.max(-84, Math.min(84, lat)) * DEGREE)) / DEGREE;
const unstretched = (y) => Math.atan(Math.sinh(y * DEGREE)) / DEGREE;

// A map as wide as its place, and no taller than these sites need. Longitudes count east of `origin`.
function frameAround(sites, origin, width) {
  const east = (site) => origin + ((site.x - origin + 720 + 1e-6) % 360);
  const extent = (values) => [-largest(values.map((v) => -v), -Infinity), largest(values, -Infinity)];
  const [left, right] = extent(sites.map(east)), [bottom, top] = extent(sites.map((s) => stretched(s.y)));
  const across = Math.max(right - left, 0.2), up = Math.max(top - bottom, 0.2);
  const margin = width < 600 ? 18 : 44, [lowest, highest] = width < 600 ? [250, 460] : [380, 640];
  const fitted = Math.min((width - 2 * margin) / across, (highest - 2 * margin) / up);
  const scale = Math.max(fitted, width / 359.9);
  const height = Math.round(Math.min(highest, Math.max(lowest, up * scale + 2 * margin)));
  const lon = (left + right) / 2, middle = (bottom + top) / 2;
  return {
    width, height,
    pixel: (site) => ({ x: width / 2 + (east(site) - lon) * scale, y: height / 2 - (stretched(site.y) - middle) * scale }),
    geo: {
      projection: { type: "mercator", rotation: { lon } }, center: { lon, lat: unstretched(middle) },
      lonaxis: { range: [-1, 1].map((side) => lon + (side * width) / 2 / scale) },
      lataxis: { range: [-1, 1].map((side) => unstretched(middle + (side * height) / 2 / scale)) },
      bgcolor: "#e8f0f6", showframe: false, showland: true, landcolor: "#fbfbf9",
      showlakes: true, lakecolor: "#e8f0f6", coastlinecolor: "#c5d0da",
      showcountries: true, countrycolor: "#b4c0cb", showrivers: true, rivercolor: "#e1e6eb",
    },
  };
}

// Puts each name beside its site, in the order given, and leaves out one that would hide another.
// A label is {x, y, size, text, fontSize, weight}, and to the right if `isListed`.
// `marks` are the sites that no name may cover.
function placeLabels(labels, marks, { width, height }) {
  const pen = document.createElement("canvas").getContext("2d");
  const box = (x, y, w, h) => ({ left: x - w / 2, right: x + w / 2, top: y - h / 2, bottom: y + h / 2 });
  const hits = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  const covered = marks.map((mark) => box(mark.x, mark.y, mark.size, mark.size)), taken = [];
  const SIDES = [[0, -1], [0, 1], [1, 0], [-1, 0], [1, -1], [-1, -1], [1, 1], [-1, 1]];
  return labels.flatMap((label) => {
    pen.font = `${label.weight} ${label.fontSize}px ${getComputedStyle(document.body).fontFamily}`;
    const w = pen.measureText(label.text).width + 6, h = label.fontSize + 3;
    // A name that finds no room next to its site may stand further off, on a line.
    for (const away of label.mayStandOff ? [1, 14, 28, 44, 62] : [1]) {
      for (const [right, down] of label.isListed ? [[1, 0]] : SIDES) {
        const reach = (label.size / 2 + away) * (right && down && away > 1 ? 0.8 : 1);
        const x = Math.min(width - w / 2, Math.max(w / 2, label.x + right * (reach + w / 2)));
        const y = label.y + down * (reach + h / 2), it = box(x, y, w, h);
        if (it.top < 0 || it.bottom > height || [covered, taken].some((all) => all.some((o) => hits(o, it)))) continue;
        taken.push(it);
        return [{ ...label, dx: x - label.x, dy: y - label.y, hasLine: away > 1 }];
      }
    }
    return [];
  });
}
