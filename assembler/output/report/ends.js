// The graph around each unresolved end.
const NODE = { width: 104, height: 34, across: 134, down: 48 };
const vertexName = (vertex) => `${(vertex >> 1) + 1}${"+−"[vertex & 1]}`;

function drawLink(svg, from, to) {
  const [x1, y1, x2, y2] = [from.x + NODE.width, from.y + NODE.height / 2, to.x, to.y + NODE.height / 2];
  // A link that leads back goes round through the gap under its source.
  const under = from.y + NODE.height + 7;
  const d = x2 > x1
    ? `M${x1} ${y1}C${x1 + 18} ${y1} ${x2 - 22} ${y2} ${x2 - 4} ${y2}`
    : `M${x1} ${y1}C${x1 + 14} ${y1} ${x1 + 14} ${under} ${x1} ${under}H${x2 - 4}C${x2 - 20} ${under} ${x2 - 20} ${y2} ${x2 - 4} ${y2}`;
  add(svg, "path", { class: "link", d });
  add(svg, "path", { class: "tip", d: `M${x2} ${y2}l-6 -3.5v7z` });
}

function endCard(end) {
  const box = card(byId("ends"), "", `It stops because ${end.why}.`);
  const link = { href: "#layers", "data-place": `${end.contig},${end.position}` };
  add(box.firstChild, "a", link, `${contigName(end.contig)}, ${end.side} end`);
  const columns = [0, 1, 2, 3].map((at) => end.nodes.filter(([column]) => column === at)).filter((nodes) => nodes.length);
  const rows = largest(columns.map((nodes) => nodes.length));
  const svg = add(box, "svg", { viewBox: `0 0 ${4 * NODE.across} ${rows * NODE.down + 10}`, role: "img" });
  const places = new Map();
  columns.forEach((nodes, column) => nodes.forEach((node, row) => places.set(node, {
    x: 15 + (column + (4 - columns.length) / 2) * NODE.across,
    y: 10 + (row + (rows - nodes.length) / 2) * NODE.down,
  })));
  for (const [from, to] of end.links) drawLink(svg, places.get(end.nodes[from]), places.get(end.nodes[to]));
  end.nodes.forEach(([, first, last, length, depth, contigs], at) => {
    const { x, y } = places.get(end.nodes[at]);
    const style = at === 0 ? "last" : contigs.includes(end.contig) ? "own" : "";
    const node = add(svg, "g", { class: `node ${style}`, transform: `translate(${x} ${y})` });
    add(node, "title", {}, contigs.length ? `In ${contigs.map(contigName).join(", ")}` : "No one contig holds all of it");
    add(node, "rect", { width: NODE.width, height: NODE.height, rx: 5 });
    const centre = { x: NODE.width / 2, "text-anchor": "middle" };
    add(node, "text", { ...centre, y: 14, class: at ? "strong" : "" }, [...new Set([first, last])].map(vertexName).join("…"));
    add(node, "text", { ...centre, y: 28 }, `${brief(length)} · ${brief(Math.round(depth))}×`);
  });
  const ways = end.options.map(([bases, reads, mates]) => `${bases}… ${reads}/${mates}`);
  if (ways.length) add(box, "p", { class: "hint" }, `Options (reads/mates): ${ways.join(", ")}.`);
  if (end.left_out) add(box, "p", { class: "hint" }, `Not drawn: ${some(end.left_out, "more neighbour")}.`);
}

if (data.ends.length) inPages(byId("ends"), data.ends, 4, "ends", endCard);
