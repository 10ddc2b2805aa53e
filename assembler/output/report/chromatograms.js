// The chromatograms under the layers, stretched so that each peak lies under its base of the consensus.
const TRACE = { height: 84, label: 16, least: 3 }; // pixels: of a trace, of its name, and the fewest for a base
const TRACE_COLOURS = { A: "#15803d", C: "#0b6bcb", G: "#1b2430", T: "#c01c28" }; // as in every trace viewer
const signals = new Map();

// A fragment's signal on the contig's strand: A, C, G and T, one after another.
function signalOf({ fragment_id }) {
  if (!signals.has(fragment_id)) {
    signals.set(fragment_id, Uint8Array.from(atob(data.viewer.traces.signals[fragment_id]), (letter) => letter.charCodeAt(0)));
  }
  return signals.get(fragment_id);
}

// Where each base of a fragment lies: [position, index, width]. Inserted bases share the width of the base before.
function basePlaces(read) {
  const places = [];
  let [position, at] = [read.start - read.shift, 0];
  for (const [, digits, operation] of read.cigar.matchAll(/(\d+)(\D)/g)) {
    const size = Number(digits);
    if (operation === "M") for (let step = 0; step < size; step++) places.push([position + step, at + step, 1]);
    if (operation === "I" && places.length) {
      const [from, before, width] = places.pop();
      const part = width / (size + 1);
      for (let step = 0; step <= size; step++) places.push([from + step * part, before + step, part]);
    }
    if (operation === "M" || operation === "D") position += size;
    if (operation !== "D") at += size;
  }
  return places;
}

function drawTrace(pen, read, x, top) {
  const [signal, { samples }] = [signalOf(read), data.viewer.traces];
  const shown = basePlaces(read).filter(([position]) => position > view.start - 2 && position < view.start + view.span + 1);
  const [floor, scale] = [top + TRACE.height - 3, (TRACE.height - TRACE.label - 3) / 255];
  [..."ACGT"].forEach((letter, channel) => {
    pen.beginPath();
    let reached = -Infinity;
    for (const [position, at, width] of shown) {
      for (let step = 0; step < samples; step++) {
        const level = signal[(channel * signal.length) / 4 + at * samples + step];
        const point = [x(position + ((step + 0.5) / samples) * width), floor - level * scale];
        if (step === 0 && position > reached + 0.5) pen.moveTo(...point); // after a deletion
        else pen.lineTo(...point);
      }
      reached = position + width;
    }
    pen.strokeStyle = TRACE_COLOURS[letter];
    pen.stroke();
  });
  pen.fillStyle = "#5b6675";
  pen.fillText(`${read.name} ${read.fragment_id & 1 ? "(reverse)" : "(forward)"}`, 2, top + 12);
}

function drawTraces(reads, x, scale) {
  const canvas = byId("traces");
  if (!canvas) return;
  const traced = reads.filter((read) => read.fragment_id in data.viewer.traces.signals);
  const drawn = scale >= TRACE.least ? traced.slice(0, TALLEST / TRACE.height) : [];
  const [height, ratio] = [drawn.length * TRACE.height, window.devicePixelRatio];
  Object.assign(canvas, { width: byId("canvas").clientWidth * ratio, height: height * ratio });
  canvas.style.height = `${height}px`;
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  Object.assign(pen, { font: "11px system-ui, sans-serif", lineWidth: 1.2, lineJoin: "round" });
  drawVariants(pen, x, 0, height);
  drawn.forEach((read, row) => drawTrace(pen, read, x, row * TRACE.height));
  byId("traces-hint").textContent = [
    drawn.length && "A is green, C blue, G black and T red.",
    traced.length > drawn.length && "Zoom in to see the chromatograms.",
    !data.viewer.traces.complete && "This report holds only the first traces; the SQL table trace has all.",
  ].filter(Boolean).join(" ");
}
