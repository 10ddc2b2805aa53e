"use strict";
// Names come from users' files, so they only ever enter the page as text nodes.
const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const number = (value) => value.toLocaleString("en-US");
const brief = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 3 }).format;
const some = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
const contigName = (index) => `contig_${index + 1}`;
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
const largest = (values) => values.reduce((a, b) => Math.max(a, b), 0);

// Adds an element to `parent`. Those inside an <svg> join its namespace.
function add(parent, tag, attributes = {}, text = "") {
  const space = tag === "svg" ? "http://www.w3.org/2000/svg" : parent.namespaceURI;
  const element = parent.appendChild(document.createElementNS(space, tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return element;
}

function card(parent, title, hint) {
  const box = add(parent, "div", { class: "card" });
  add(box, "h3", {}, title);
  add(box, "p", { class: "hint" }, hint);
  return box;
}

// About `count` round whole numbers from low to high.
function ticks(low, high, count) {
  const rough = Math.max(1, (high - low) / count);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const values = [];
  for (let value = Math.ceil(low / step) * step; value <= high; value += step) values.push(value + 0);
  return values;
}

// Draws the first few items, and more each time a button is pressed.
function inPages(parent, items, size, noun, draw) {
  const button = add(parent.parentNode, "button", { class: "more" });
  parent.after(button);
  let shown = 0;
  button.onclick = () => {
    const page = items.slice(shown, shown + Math.max(size, 2 * shown));
    page.forEach((item) => draw(item, shown++));
    button.textContent = `Show more ${noun} (${number(items.length - shown)} left)`;
    if (shown === items.length) button.remove();
  };
  button.onclick();
}

// An SVG with a grid and labelled axes, and the scales to draw on it.
function plot(parent, { width, height, xs: [left, right], top, xLabel = "", above = 16 }) {
  const svg = add(parent, "svg", { viewBox: `0 0 ${width} ${height}`, role: "img" });
  const floor = height - (xLabel ? 34 : 20);
  const x = (value) => 42 + ((value - left) / (right - left || 1)) * (width - 60);
  const y = (value) => floor - Math.min(1, value / (top || 1)) * (floor - above);
  for (const value of ticks(0, top, Math.max(3, height / 45))) {
    add(svg, "line", { class: "rule", x1: x(left), x2: x(right), y1: y(value), y2: y(value) });
    add(svg, "text", { x: x(left) - 6, y: y(value) + 4, "text-anchor": "end" }, brief(value));
  }
  for (const value of ticks(left, right, width / 60 > 10 ? 10 : 6)) {
    add(svg, "text", { x: x(value), y: floor + 14, "text-anchor": "middle" }, value < 1e4 ? value : brief(value));
  }
  if (xLabel) add(svg, "text", { x: x((left + right) / 2), y: height - 3, "text-anchor": "middle" }, xLabel);
  const bar = (from, to, value, style) =>
    add(svg, "rect", { class: style, x: x(from), y: y(value), width: x(to) - x(from), height: floor - y(value) });
  const mark = (at, label) => {
    add(svg, "line", { class: "mark", x1: x(at), x2: x(at), y1: 2, y2: floor });
    const flip = x(at) > 0.7 * width;
    add(svg, "text", { class: "strong", x: x(at) + (flip ? -5 : 5), y: 11, "text-anchor": flip ? "end" : "start" }, label);
  };
  // A filled outline through [from, to, value] steps.
  const steps = (parts) => {
    const outline = parts.map(([, to, value]) => `V${y(value).toFixed(1)}H${x(to).toFixed(1)}`).join("");
    add(svg, "path", { class: "area", d: `M${x(parts[0][0])} ${floor}${outline}V${floor}` });
  };
  return { svg, x, floor, bar, mark, steps };
}
