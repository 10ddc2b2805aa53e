// The map of a check, with its features, depth and differences, and the lengths of long reads.
const RING = { width: 760, height: 470, radius: 178 };
const LANE = 11; // pixels for a row of features
const MAX_LANES = 7;
const LABEL = { height: 14, letters: 22, width: 6.4 }; // pixels for a line, letters shown, and pixels for each
const clipped = (name) => ([...name].length > LABEL.letters ? `${[...name].slice(0, LABEL.letters - 1).join("")}…` : name);
const hasReads = (row) => row.contig !== null && row.contig < data.contigs.length;

function openDifference(row) {
  if (hasReads(row)) showPlace(row.contig, row.close ? ((row.contig_start + row.contig_stop) / 2) % data.contigs[row.contig].length : row.contig_start, row.close);
}

// In the layer viewer: a band over each small difference, and a line at each end of a large one.
function drawDifferences(pen, x, top, height) {
  pen.fillStyle = "#c01c2844";
  for (const { contig, contig_start: start, contig_stop: stop, close } of data.check?.differences ?? []) {
    if (contig !== view.contig) continue;
    const ranges = close ? laps(start, stop, viewedLength()) : [[start, start], Array(2).fill(stop > viewedLength() ? stop - viewedLength() : stop)];
    for (const [from, to] of ranges) pen.fillRect(x(from) - 2, top, x(to) - x(from) + 4, height);
  }
}

// Gives each feature the first lane in which it meets no other. `reach` is the range that it takes up there.
function inLanes(record, reach) {
  const lanes = [];
  const meet = ([a, b], [c, d]) => [-1, 0, 1].some((turn) => (!turn || record.circular) && a < d + turn * record.length && b > c + turn * record.length);
  return record.features.map((feature) => {
    const ranges = reach(feature);
    let lane = lanes.findIndex((taken) => !taken.some((other) => ranges.some((own) => meet(own, other))));
    if (lane < 0) lane = Math.min(lanes.length, MAX_LANES - 1);
    (lanes[lane] ??= []).push(...ranges);
    return { ...feature, lane };
  });
}

// Draws a record through `point(position, level)`, so that circles and lines share it. Level 0 is the backbone.
function drawTracks(svg, record, index, features, { point, pixel, laneLevel, depthLevel, depthHeight }) {
  const along = (from, to, level) => {
    const steps = record.circular ? Math.ceil(Math.abs(to - from) / pixel / 4) + 1 : 1;
    return Array.from({ length: steps + 1 }, (_, step) => point(from + ((to - from) * step) / steps, level));
  };
  const shape = (points, style, title) => {
    const outline = add(svg, "path", { class: style, d: `M${points.map((xy) => xy.map((value) => value.toFixed(1))).join("L")}Z` });
    if (title) add(outline, "title", {}, title);
    return outline;
  };
  const band = (from, to, low, high) => [...along(from, to, high), ...along(to, from, low)];
  const widened = (from, to, least) => [Math.min(from, (from + to - least * pixel) / 2), Math.max(to, (from + to + least * pixel) / 2)];

  const [deepest, size] = [largest(record.bins), record.length / record.bins.length];
  const heights = record.bins.flatMap((depth, at) => [at, at + 1].map((edge) => point(edge * size, depthLevel + (depthHeight * depth) / (deepest || 1))));
  shape([...heights, ...along(record.length, 0, depthLevel)], "depth", `Depth, up to ${number(Math.round(deepest))}`);
  shape(band(0, record.length, -0.8, 0.8), "backbone");
  for (const { name, kind, arcs, lane } of features) {
    const [low, high] = [laneLevel(lane) - LANE / 2 + 1, laneLevel(lane) + LANE / 2 - 1];
    for (const [start, stop, forward] of arcs) {
      const [from, to] = widened(start, stop, 2);
      const [tail, tip] = forward ? [from, to] : [to, from];
      const neck = tip + (forward ? -1 : 1) * Math.min(6 * pixel, (to - from) / 2);
      const arrow = [...along(tail, neck, high), point(tip, laneLevel(lane)), ...along(neck, tail, low)];
      shape(arrow, `feature ${kind.replace(/\W/g, "")}`, `${name} (${kind}), ${start + 1}..${((stop - 1) % record.length) + 1}`);
    }
  }
  // The longest first, so that none hides another.
  const rows = data.check.differences.filter((row) => row.record === index).sort((a, b) => b.stop - b.start - a.stop + a.start);
  for (const row of rows) {
    const short = row.stop - row.start < 12 * pixel;
    const style = `difference ${row.tone}${hasReads(row) ? " open" : ""}`;
    const outline = shape(band(...widened(row.start, row.stop, 4), short ? -7 : -4, short ? 13 : 4), style, `${row.place}: ${row.description}`);
    outline.onclick = () => openDifference(row);
  }
}

function drawCircle(box, record, index) {
  const svg = add(box, "svg", { viewBox: `0 0 ${RING.width} ${RING.height}`, role: "img" });
  const [cx, cy] = [RING.width / 2, RING.height / 2];
  const point = (position, level) => {
    const angle = (2 * Math.PI * position) / record.length;
    return [cx + (RING.radius + level) * Math.sin(angle), cy - (RING.radius + level) * Math.cos(angle)];
  };
  const features = inLanes(record, (feature) => feature.arcs);
  const laneLevel = (lane) => -14 - lane * LANE;
  // Names stand in a column on each side, each as near to its feature as the others allow.
  const named = features.map((feature) => ({ ...feature, middle: ((feature.arcs[0][0] + feature.arcs[0][1]) / 2) % record.length }));
  for (const side of [1, -1]) {
    const own = named.filter(({ middle }) => middle < record.length / 2 === side > 0).slice(0, RING.height / LABEL.height - 2);
    const labels = own.map((feature) => ({ ...feature, y: point(feature.middle, 28)[1] })).sort((a, b) => a.y - b.y);
    labels.forEach((label, at) => (label.y = Math.max(label.y, at ? labels[at - 1].y + LABEL.height : 0)));
    labels.reduceRight((below, label) => (label.y = Math.min(label.y, below - LABEL.height)), RING.height);
    for (const { name, middle, lane, y } of labels) {
      const x = cx + side * (RING.radius + 46);
      add(svg, "polyline", { class: "leader", points: [point(middle, laneLevel(lane)), point(middle, 16), [x - side * 4, y]].join(" ") });
      add(add(svg, "text", { class: "name", x, y: y + 4, "text-anchor": side > 0 ? "start" : "end" }, clipped(name)), "title", {}, name);
    }
  }
  const depthLevel = laneLevel(largest(features.map(({ lane }) => lane))) - 46;
  drawTracks(svg, record, index, features, { point, pixel: record.length / (2 * Math.PI * RING.radius), laneLevel, depthLevel, depthHeight: 34 });
  for (const position of ticks(0, record.length * 0.96, 8)) {
    const [x, y] = point(position, depthLevel - 16);
    add(svg, "polyline", { class: "leader", points: [point(position, depthLevel - 4), point(position, 0)].join(" ") });
    add(svg, "text", { x, y: y + 4, "text-anchor": "middle", "font-size": 10 }, position ? brief(position) : "1");
  }
}

function drawLine(box, record, index) {
  const width = Math.max(280, box.clientWidth - 28);
  const pixel = record.length / (width - 40);
  const features = inLanes(record, ({ name, arcs }) => [...arcs, [arcs[0][0], arcs[0][0] + (clipped(name).length + 1) * LABEL.width * pixel]]);
  const laneLevel = (lane) => -30 - lane * (LANE + LABEL.height);
  const [axis, floor] = [62, laneLevel(largest(features.map(({ lane }) => lane)))];
  const svg = add(box, "svg", { viewBox: `0 0 ${width} ${axis - floor + 24}`, role: "img" });
  const point = (position, level) => [20 + position / pixel, axis - level];
  drawTracks(svg, record, index, features, { point, pixel, laneLevel, depthLevel: 16, depthHeight: 40 });
  for (const position of ticks(0, record.length, width / 110)) {
    add(svg, "text", { x: point(position, 0)[0], y: axis + 18, "text-anchor": "middle" }, number(position || 1));
  }
  // The last lane takes all that fit in no other, so its names could overlap.
  for (const { name, arcs, lane } of features.filter(({ lane }) => lane < MAX_LANES - 1)) {
    const [x, y] = point(arcs[0][0], laneLevel(lane));
    add(svg, "text", { class: "name", x: Math.min(x, width - clipped(name).length * LABEL.width), y: y + 17 }, clipped(name));
  }
}

function mapCard(record, index) {
  const hidden = record.hidden ? ` ${some(record.hidden, "small feature")} not drawn.` : "";
  const box = card(byId("maps"), record.name, `${some(record.length, "base")}, ${record.circular ? "circular" : "linear"}.${hidden} `);
  add(box.lastChild, "span", { class: "key cover" }, `depth, up to ${number(Math.round(largest(record.bins)))}`);
  for (const tone of new Set(data.check.differences.filter((row) => row.record === index).map((row) => row.tone))) {
    add(box.lastChild, "span", { class: `key tone ${tone}` }, tone.replace("_", " "));
  }
  box.classList.toggle("round", record.circular);
  (record.circular ? drawCircle : drawLine)(box, record, index);
}

function lengthsChart() {
  const { lengths, records } = data.check;
  const box = card(byId("maps"), "Read lengths", "Bases in the reads of each length. A peak at twice the map's is a dimer, and a lower one may be a deletion.");
  box.classList.add("lengths");
  const step = lengths[1][0];
  const bases = lengths.map(([from, reads]) => (from + step / 2) * reads);
  const sizes = [...new Set(records.map(({ length }) => length))].filter((size) => size < 2 * lengths.length * step).slice(0, 3);
  const right = Math.max(lengths.length * step, 1.1 * largest(sizes));
  const chart = plot(box, { width: Math.max(280, box.clientWidth - 28), height: 260, xs: [0, right], top: 1.1 * largest(bases), xLabel: "bases" });
  lengths.forEach(([from, reads], at) => {
    const range = at + 1 < lengths.length ? `${number(from)} to ${number(from + step - 1)}` : `${number(from)} or more`;
    if (reads) add(chart.bar(from, from + step, bases[at], "solid"), "title", {}, `${some(reads, "read")} of ${range} bases`);
  });
  for (const size of sizes) chart.mark(size, sizes.length > 1 ? brief(size) : "map");
  if (sizes.length === 1 && 2 * sizes[0] < right) chart.mark(2 * sizes[0], "dimer");
}

if (data.check) {
  inPages(byId("maps"), data.check.records, 4, "records", mapCard);
  if (data.check.lengths.length) lengthsChart();
  for (const line of document.querySelectorAll("#differences tbody tr")) {
    line.onclick = () => openDifference(data.check.differences[line.dataset.row]);
  }
}
