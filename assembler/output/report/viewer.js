// The layer viewer: one canvas that zooms from a whole contig down to its bases.
const BASE_COLOURS = { A: "#15803d", C: "#0b6bcb", G: "#b45309", T: "#c01c28" };
const COMPLEMENTS = Object.fromEntries([..."ACGTRYKMBDHV"].map((letter, at) => [letter, "TGCAYRMKVHDB"[at]]));
const TRACKS = { depth: 22, consensus: 66, layers: 86 }; // pixels from the top
const LETTER_WIDTH = 11; // pixels for a base at the closest zoom
const LEGIBLE = 7; // and the fewest at which letters are drawn
const TALLEST = 8000; // pixels of layers, well within what a canvas may be
const view = { contig: -1, start: 0, span: 1, row: 1, reads: [], windows: [] };

const viewedLength = () => data.contigs[view.contig].length;
const closestSpan = () => Math.min(viewedLength(), byId("canvas").clientWidth / LETTER_WIDTH);

// Where a fragment parts from the consensus: [position, letter], with "-" for a deletion and "+" for an insertion.
function differences(read) {
  if (!read.edits) return [];
  let bases = [...read.bases];
  if (read.fragment_id & 1) bases = bases.reverse().map((letter) => COMPLEMENTS[letter] ?? letter);
  const found = [];
  let [position, at] = [read.start, 0];
  for (const [, digits, operation] of read.cigar.matchAll(/(\d+)(\D)/g)) {
    const size = Number(digits);
    if (operation === "I") found.push([position, "+"]);
    if (operation === "I" || operation === "S") at += size;
    else {
      for (let step = 0; step < size; step++, position++) {
        const letter = operation === "D" ? "-" : bases[at++];
        const agreed = consensusAt(position % viewedLength());
        if (agreed && letter !== agreed) found.push([position, letter]);
      }
    }
  }
  return found;
}

function consensusAt(position) {
  const held = view.windows.find(({ start, stop }) => start <= position && position < stop);
  return held?.bases[position - held.start];
}

function openContig(index) {
  const columns = Object.entries(data.viewer.fragments);
  const { length, circular } = data.contigs[index];
  Object.assign(view, { contig: index, reads: [], windows: data.viewer.windows.filter((held) => held.contig === index) });
  data.viewer.fragments.contig.forEach((contig, row) => {
    if (contig !== index) return;
    const read = Object.fromEntries(columns.map(([name, values]) => [name, values[row]]));
    read.cigar ||= `${read.stop - read.start}M`;
    read.differences = differences(read);
    for (let shift = 0; shift < read.stop; shift += length) view.reads.push({ ...read, shift });
  });
  byId("contig").value = index;
  const sites = byId("site");
  sites.replaceChildren();
  add(sites, "option", { value: "" }, "Go to…");
  for (const repeat of repeatsOn(index)) {
    add(sites, "option", { value: repeat.start }, `start of ${repeat.name}`);
    add(sites, "option", { value: repeat.stop > length ? repeat.stop % length : repeat.stop }, `end of ${repeat.name}`);
  }
  add(sites, "option", { value: 0 }, circular ? "origin" : "left end");
  if (!circular) add(sites, "option", { value: length }, "right end");
}

function moveTo(start, span) {
  view.span = clamp(span, closestSpan(), viewedLength());
  view.start = clamp(start, 0, viewedLength() - view.span);
  drawLayers();
}

// Keeps the base at `share` of the width where it is.
function zoom(factor, share = 0.5) {
  const span = clamp(view.span * factor, closestSpan(), viewedLength());
  moveTo(view.start + (view.span - span) * share, span);
}

// Shows a place, or the nearest whose layers the report holds.
function showPlace(contig, position, close = false) {
  if (contig >= data.contigs.length) return;
  if (contig !== view.contig) openContig(contig);
  const near = view.windows.map(({ start, stop }) => ({ at: clamp(position, start, stop), start, stop }));
  near.sort((a, b) => Math.abs(a.at - position) - Math.abs(b.at - position));
  const { at, start, stop } = near[0] ?? { at: position, start: 0, stop: viewedLength() };
  const span = Math.min(close ? closestSpan() : 1000, stop - start);
  moveTo(clamp(at - span / 2, start, stop - span), span);
  byId("layers").scrollIntoView();
}

function drawOverview(pen, x, width) {
  const contig = data.contigs[view.contig];
  const [ceiling, floor] = [depthCeiling(contig), TRACKS.consensus - 4];
  const band = (from, to, y, height) => {
    const left = clamp(x(from), -2, width);
    pen.fillRect(left, y, Math.max(1, clamp(x(to), -2, width) - left), height);
  };
  pen.fillStyle = "#cfe2f7";
  contig.bins.forEach((depth, at) => {
    const [height, size] = [Math.min(1, depth / ceiling) * (floor - TRACKS.depth), contig.length / contig.bins.length];
    band(at * size, (at + 1) * size + view.span / width, floor - height, height);
  });
  for (const repeat of repeatsOn(view.contig)) {
    pen.fillStyle = repeat.resolved ? "#15803d26" : "#f59e0b4d";
    for (const [from, to] of laps(repeat.start, repeat.stop, contig.length)) band(from, to, TRACKS.depth, floor - TRACKS.depth);
  }
  pen.fillStyle = "#5b6675";
  for (const held of view.windows) if (width / view.span < LEGIBLE) band(held.start, held.stop, TRACKS.consensus + 6, 4);
  pen.font = "11px system-ui, sans-serif";
  for (const position of ticks(Math.max(1, view.start), view.start + view.span, width / 120)) {
    pen.fillRect(x(position - 0.5), 16, 1, 5);
    pen.fillText(number(position), clamp(x(position - 0.5), 28, width - 28), 8);
  }
}

// A band over the bases of each believed variant.
function drawVariants(pen, x, top, height) {
  pen.fillStyle = "#facc1566";
  for (const { contig, position, ref, passed } of data.variants) {
    if (passed && contig === view.contig) pen.fillRect(x(position), top, Math.max(2, x(ref.length) - x(0)), height);
  }
}

function drawRead(pen, read, x, scale, held) {
  const from = Math.max(read.start - read.shift, held.start, Math.floor(view.start));
  const to = Math.min(read.stop - read.shift, held.stop, Math.ceil(view.start + view.span));
  if (from >= to) return;
  const [y, height] = [TRACKS.layers + read.layer * view.row, view.row - (view.row > 2 ? 1 : 0)];
  const write = (letter, position) => scale >= LEGIBLE && pen.fillText(letter, x(position + 0.5), y + height / 2 + 1);
  const width = (to - from) * scale;
  pen.fillStyle = read.consumed === 2 ? "#d5d9df" : read.fragment_id & 1 ? "#cfc2ec" : "#aecdf0";
  pen.fillRect(x(from), y, width > 8 ? width - 1 : width, height); // a gap between neighbours, where there is room
  pen.fillStyle = "#4a5565";
  if (scale >= LEGIBLE) for (let position = from; position < to; position++) write(held.bases[position - held.start], position);
  for (const [unshifted, letter] of read.differences) {
    const position = unshifted - read.shift;
    if (position < from || position >= to) continue;
    pen.fillStyle = letter === "+" ? "#86198f" : (BASE_COLOURS[letter] ?? "#1b2430");
    const mark = clamp(4 * scale, 0.25, 2); // visible from afar, without hiding the reads
    pen.fillRect(x(position), y, letter === "+" ? mark : Math.max(mark, scale), height);
    pen.fillStyle = "white";
    if (letter !== "+") write(letter, position);
  }
}

function drawLayers() {
  const canvas = byId("canvas");
  const [width, ratio] = [canvas.clientWidth, window.devicePixelRatio];
  const scale = width / view.span;
  const x = (position) => (position - view.start) * scale;
  const stop = view.start + view.span;
  const windows = view.windows.filter((held) => held.start < stop && held.stop > view.start);
  const reads = view.reads.filter((read) => read.start - read.shift < stop && read.stop - read.shift > view.start);
  const layers = 1 + largest(view.reads.map((read) => read.layer)); // of the whole contig, so that rows keep still
  view.row = Math.min(TALLEST / layers, scale >= LEGIBLE ? 14 : clamp(Math.floor(360 / layers), 2, 12));
  const height = TRACKS.layers + Math.max(60, layers * view.row);
  Object.assign(canvas, { width: width * ratio, height: height * ratio });
  canvas.style.height = `${height}px`;
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  Object.assign(pen, { textAlign: "center", textBaseline: "middle" });
  drawOverview(pen, x, width);
  drawVariants(pen, x, TRACKS.depth, height);
  drawDifferences(pen, x, TRACKS.depth, height);
  pen.font = "bold 13px ui-monospace, monospace";
  for (let position = Math.floor(view.start); scale >= LEGIBLE && position < stop; position++) {
    const letter = consensusAt(position) ?? "";
    pen.fillStyle = BASE_COLOURS[letter] ?? "#1b2430";
    pen.fillText(letter, x(position + 0.5), TRACKS.consensus + 9);
  }
  pen.font = "11px ui-monospace, monospace";
  for (const held of windows) for (const read of reads) drawRead(pen, read, x, scale, held);
  drawTraces(reads, x, scale);
  byId("region").textContent = `${contigName(view.contig)}:${Math.floor(view.start) + 1}-${Math.round(stop)}`;
  describe();
}

// The line under the canvas: the read pointed at, or else what the report leaves out here.
function describe(read) {
  const { layers } = data.contigs[view.contig];
  const whole = view.windows.some((held) => held.start <= view.start && held.stop >= Math.floor(view.start + view.span));
  const limits = [
    !whole && "This report holds layers only at differences, repeats, ends and mixed bases.",
    layers > data.viewer.deepest && `It shows the first ${data.viewer.deepest} of ${number(layers)} layers.`,
  ].filter(Boolean);
  if (limits.length) limits.push(`For all: asm show layers ${byId("region").textContent}`);
  byId("pointed").textContent = read
    ? `${read.name} · fragment ${read.fragment_id} · layer ${read.layer} · ${number(read.start + 1)}-${number(read.stop)}` +
      ` · ${read.cigar} · ${some(read.edits, "edit")}`
    : limits.join(" ");
}

function readUnder({ offsetX, offsetY }) {
  const position = view.start + (offsetX / byId("canvas").clientWidth) * view.span;
  const layer = Math.floor((offsetY - TRACKS.layers) / view.row);
  if (!consensusAt(Math.floor(position))) return undefined;
  return view.reads.find((read) => read.layer === layer && read.start <= position + read.shift && position + read.shift < read.stop);
}

function startViewer() {
  const canvas = byId("canvas");
  const share = (event) => event.offsetX / canvas.clientWidth;
  const whole = () => moveTo(0, viewedLength());
  data.contigs.forEach((contig, at) => add(byId("contig"), "option", { value: at }, `${contig.name} (${number(contig.length)})`));
  byId("contig").onchange = ({ target }) => {
    openContig(Number(target.value));
    whole();
  };
  byId("site").onchange = ({ target }) => {
    if (target.value) showPlace(view.contig, Number(target.value));
    target.value = "";
  };
  byId("zoom-in").onclick = () => zoom(1 / 3);
  byId("zoom-out").onclick = () => zoom(3);
  byId("zoom-whole").onclick = whole;
  byId("zoom-bases").onclick = () => {
    const centre = view.start + view.span / 2;
    if (!consensusAt(Math.floor(centre))) showPlace(view.contig, centre);
    zoom(0);
  };
  canvas.ondblclick = (event) => zoom(event.shiftKey ? 4 : 1 / 4, share(event));
  canvas.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoom(Math.exp(clamp(event.deltaY, -50, 50) / 100), share(event));
  }, { passive: false });
  canvas.onpointerdown = (event) => canvas.setPointerCapture(event.pointerId);
  canvas.onpointermove = (event) => {
    if (event.buttons) moveTo(view.start - (event.movementX / canvas.clientWidth) * view.span, view.span);
    else describe(readUnder(event));
  };
  canvas.onpointerleave = () => describe();
  canvas.onkeydown = ({ key }) => {
    const step = { ArrowLeft: -0.25, ArrowRight: 0.25 }[key];
    if (step) moveTo(view.start + step * view.span, view.span);
    else if (["+", "=", "-"].includes(key)) zoom(key === "-" ? 2 : 0.5);
  };
  document.addEventListener("click", ({ target }) => {
    if (target.dataset?.place) showPlace(...target.dataset.place.split(",").map(Number), "close" in target.dataset);
  });
  window.addEventListener("resize", () => moveTo(view.start, view.span));
  openContig(0);
  const first = view.windows[0] ?? { start: 0, stop: viewedLength() };
  moveTo(first.start, first.stop - first.start);
}

if (data.contigs.length) startViewer();
