// Depth along each contig, with its repeats shaded.

// The parts of a range on a contig: two if it runs over a circle's origin.
function laps(start, stop, length) {
  return stop <= length ? [[start, stop]] : [[start, length], [0, Math.min(length, stop - length)]];
}

const repeatsOn = (index) => data.repeats.filter((repeat) => repeat.contig === index);
// One deep pile must not flatten the rest.
const depthCeiling = (contig) => 1.1 * Math.max(1, Math.min(largest(contig.bins), 5 * Math.max(1, contig.depth)));

function depthStrip(contig, index) {
  const { length, bins, ends } = contig;
  const stops = ends[0] === ends[1] ? `Both ends: ${ends[0]}.` : `Left: ${ends[0]}. Right: ${ends[1]}.`;
  const facts = `${some(length, "base")}, depth ${number(contig.depth)}${contig.circular ? ", circular." : `. ${stops}`}`;
  const box = card(byId("depths"), contig.name, facts);
  const width = Math.max(280, box.clientWidth - 28);
  const chart = plot(box, { width, height: 104, xs: [0, length], top: depthCeiling(contig), above: 20 });
  chart.steps(bins.map((depth, at) => [(at * length) / bins.length, ((at + 1) * length) / bins.length, depth]));
  const shade = (start, stop, style, y, height) =>
    laps(start, stop, length).map(([from, to]) =>
      add(chart.svg, "rect", { class: style, x: chart.x(from), y, width: Math.max(2, chart.x(to) - chart.x(from)), height }));
  const labelled = [];
  for (const repeat of repeatsOn(index)) {
    const words = repeat.label;
    for (const band of shade(repeat.start, repeat.stop, repeat.resolved ? "resolved" : "open", 18, chart.floor - 18)) {
      add(band, "title", {}, `${repeat.name}, ${repeat.kind}: ${words}`);
    }
    const half = 3.6 * words.length;
    const x = clamp(chart.x((repeat.start + Math.min(repeat.stop, length)) / 2), half, width - half);
    if (labelled.every((other) => Math.abs(other.x - x) > other.half + half)) {
      add(chart.svg, "text", { class: "strong", x, y: 13, "text-anchor": "middle" }, words);
      labelled.push({ x, half });
    }
  }
  for (const [on, start, stop] of data.unconfirmed) if (on === index) shade(start, stop, "unconfirmed", chart.floor - 4, 4);
  chart.svg.onclick = (event) => {
    const bounds = chart.svg.getBoundingClientRect();
    const x = ((event.clientX - bounds.left) * width) / bounds.width;
    showPlace(index, (length * (x - chart.x(0))) / (chart.x(length) - chart.x(0)));
  };
}

if (data.contigs.length) inPages(byId("depths"), data.contigs, 4, "contigs", depthStrip);
