"use strict";

const byId = (id) => document.getElementById(id);
const { counties, layers } = JSON.parse(byId("data").textContent);
const [map, frame, tooltip, find] = ["map", "frame", "tooltip", "find"].map(byId);
const paths = new Map([...byId("counties").children].map((path) => [path.dataset.county, path]));
const fullName = (code) => `${counties[code].name}, ${counties[code].state}`;
let layer, chosen;

// Text from the results enters the page only here and as textContent, so it stays text.
function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

// A county's figures

function figures(code) {
  const { banks, fall } = counties[code];
  const line = (label, value) => element("div", element("span", label), " ", element("b", value));
  if (!banks) return [element("p", "No bank of the sample has its main market here.")];
  const lines = [line("Banks", banks)];
  if (fall) {
    const rose = fall.startsWith("-") ? " (a rise)" : "";
    lines.push(line("Fall in house prices", `${fall.replace("-", "\u2212")}%${rose}`));
  }
  if (layer.fall !== null) lines.push(line("Fall in the scenario", `${layer.fall}%`));
  const value = layer.values[code];
  if (!value) return [...lines, element("p", `${layer.lacking}: ${layer.reasons[code]}.`)];
  lines.push(line(layer.measure, value.mean));
  if (value.banks < banks) lines.push(element("p", `Over ${value.banks} of its ${banks} banks.`));
  return lines;
}

function choose(code, at) {
  chosen = code;
  tooltip.hidden = !code;
  byId("chosen").setAttribute("d", code ? paths.get(code).getAttribute("d") : "");
  if (!code) return;
  tooltip.replaceChildren(element("b", fullName(code)), ...figures(code));
  if (!at) return;
  const box = frame.getBoundingClientRect();
  const beside = (place, size, room) =>
    `${Math.max(0, place + 16 + size > room ? place - 16 - size : place + 16)}px`;
  tooltip.style.left = beside(at.x - box.left, tooltip.offsetWidth, box.width);
  tooltip.style.top = beside(at.y - box.top, tooltip.offsetHeight, box.height);
}

function paint() {
  const key = document.querySelector("#layers :checked").value;
  layer = layers.find((one) => one.key === key);
  for (const [code, path] of paths) {
    const value = layer.values[code];
    path.classList.value = value ? `shade-${value.shade}` : code in layer.reasons ? "lacking" : "";
  }
  byId("measure").textContent = layer.measure;
  byId("lacking").textContent = layer.lacking;
  byId("about").textContent = `${layer.counted}. ${layer.note}`;
  choose(chosen);
}

byId("layers").addEventListener("change", paint);
paint();

// Zooming and panning

const MOST_ZOOM = 24;
const [west, north, width, height] = map.getAttribute("viewBox").split(" ").map(Number);
const whole = { x: west + width / 2, y: north + height / 2, zoom: 1 };
const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
const onMap = (at) => new DOMPoint(at.x, at.y).matrixTransform(map.getScreenCTM().inverse());
const middleOf = (box) => ({ x: box.x + box.width / 2, y: box.y + box.height / 2 });
let view = whole;

function look({ x, y, zoom }) {
  const [across, down] = [width / zoom, height / zoom];
  x = clamp(x, west + across / 2, west + width - across / 2);
  y = clamp(y, north + down / 2, north + height - down / 2);
  view = { x, y, zoom };
  map.setAttribute("viewBox", [x - across / 2, y - down / 2, across, down].join(" "));
  map.classList.toggle("zoomed", zoom > 1);
  choose(null);
}

// Zoom by `factor`, and bring what was under one point of the screen beneath another.
function move(factor, from, to = from) {
  const zoom = clamp(view.zoom * factor, 1, MOST_ZOOM);
  const [held, goal] = [from, to].map(onMap);
  const centre = (axis) => held[axis] - ((goal[axis] - view[axis]) * view.zoom) / zoom;
  look({ x: centre("x"), y: centre("y"), zoom });
}

byId("zoom-in").addEventListener("click", () => move(2, middleOf(map.getBoundingClientRect())));
byId("zoom-out").addEventListener("click", () => move(0.5, middleOf(map.getBoundingClientRect())));
byId("zoom-reset").addEventListener("click", () => look(whole));

map.addEventListener("wheel", (event) => {
  if (view.zoom === 1 && event.deltaY > 0 && !event.ctrlKey) return; // the page scrolls on
  event.preventDefault();
  const pixels = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 5 : 1);
  move(2 ** (-clamp(pixels, -200, 200) / 250), event);
  choose(document.elementFromPoint(event.x, event.y)?.dataset.county, event);
}, { passive: false });

const pressed = new Map(); // where each finger or button last was
const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);
const between = (a, b) => ({ x: (a.x + b.x) / 2, y: (a.y + b.y) / 2 });
let dragged = false;

map.addEventListener("pointerdown", (event) => {
  if (event.button) return;
  pressed.set(event.pointerId, event);
  dragged = pressed.size > 1;
});

addEventListener("pointermove", (event) => {
  const before = pressed.get(event.pointerId);
  if (!before || (!dragged && distance(before, event) < 6)) return;
  dragged = true;
  const other = [...pressed.values()].find((one) => one !== before);
  pressed.set(event.pointerId, event);
  if (!other) return move(1, before, event);
  const factor = distance(event, other) / distance(before, other);
  if (isFinite(factor)) move(factor, between(before, other), between(event, other));
});

addEventListener("pointerup", (event) => {
  if (pressed.delete(event.pointerId) && !dragged) choose(event.target.dataset?.county, event);
});
addEventListener("pointercancel", (event) => pressed.delete(event.pointerId));

map.addEventListener("pointermove", (event) => {
  if (!pressed.size) choose(event.target.dataset.county, event);
});
map.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && choose(null));

// Finding a county by name, which needs no pointer

const codes = new Map([...paths.keys()].map((code) => [fullName(code).toLowerCase(), code]));
byId("names").append(...[...paths.keys()].map((code) => new Option(fullName(code))));

find.addEventListener("change", () => {
  const typed = find.value.trim().toLowerCase();
  if (!typed) return;
  const code = codes.get(typed) ?? [...codes].find(([name]) => name.includes(typed))?.[1];
  find.setCustomValidity(code ? "" : "No county has that name.");
  if (!find.reportValidity()) return;
  look({ ...middleOf(paths.get(code).getBBox()), zoom: 6 });
  const box = paths.get(code).getBoundingClientRect();
  choose(code, { x: box.right, y: box.top });
});
find.addEventListener("input", () => find.setCustomValidity(""));

// A link to a folded exhibit opens it

const unfold = (hash) => hash && byId(hash.slice(1))?.setAttribute("open", "");
addEventListener("click", (event) => unfold(event.target.hash));
unfold(location.hash);
