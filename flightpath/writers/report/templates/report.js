// The map: panning, zooming, and the link between its shapes and the rows of the tables.
"use strict";
const byId = id => document.getElementById(id);
const map = byId("map");
const unit = Number(map.dataset.unit);
const rows = new Map([...document.querySelectorAll("tr[data-show]")].map(row => [row.dataset.show, row]));
// The middle of the view, and the map units in one pixel.
const view = { x: 0, y: 0, step: 1 };

function redraw() {
  const width = map.clientWidth * view.step, height = map.clientHeight * view.step;
  map.setAttribute("viewBox", [view.x - width / 2, view.y - height / 2, width, height].join(" "));
  const most = 150 * view.step * unit, power = 10 ** Math.floor(Math.log10(most));
  const metres = power * [5, 2, 1].find(factor => factor * power <= most);
  byId("scale-bar").style.width = `${metres / unit / view.step}px`;
  byId("scale-bar").textContent = metres >= 1000 ? `${metres / 1000} km` : `${metres} m`;
}

function frame(shape, margin, smallest = 0) {
  const box = shape.getBBox();
  view.x = box.x + box.width / 2;
  view.y = box.y + box.height / 2;
  view.step = Math.max(margin * box.width / map.clientWidth, margin * box.height / map.clientHeight, smallest, 0.05);
  redraw();
  return view.step;
}

const showAll = () => frame(byId("subject").getBBox().width ? byId("subject") : map.querySelector(".turn"), 1.2);

function offset(event) {
  const box = map.getBoundingClientRect();
  return [event.clientX - box.left - box.width / 2, event.clientY - box.top - box.height / 2];
}

function zoom(factor, [dx, dy] = [0, 0]) {
  const step = Math.min(Math.max(view.step * factor, 0.02), 1e6);
  view.x += dx * (view.step - step);
  view.y += dy * (view.step - step);
  view.step = step;
  redraw();
}

function pan(dx, dy) {
  view.x -= dx * view.step;
  view.y -= dy * view.step;
  redraw();
}

function choose(shape) {
  map.querySelector(".chosen")?.classList.remove("chosen");
  const row = rows.get(shape.id), details = byId("details");
  details.hidden = !row;
  details.replaceChildren();
  if (!row) return;
  shape.classList.add("chosen");
  const titles = row.closest("table").tHead.rows[0].cells;
  for (const cell of row.cells) {
    if (!cell.textContent.trim()) continue;
    details.appendChild(document.createElement("dt")).textContent = titles[cell.cellIndex].textContent;
    details.appendChild(document.createElement("dd")).textContent = cell.textContent;
  }
}

const wholeStep = showAll();
let drag = null;
map.addEventListener("pointerdown", event => {
  drag = { x: event.clientX, y: event.clientY, moved: 0, shape: event.target };
});
addEventListener("pointermove", event => {
  if (drag) {
    const dx = event.clientX - drag.x, dy = event.clientY - drag.y;
    Object.assign(drag, { x: event.clientX, y: event.clientY, moved: drag.moved + Math.hypot(dx, dy) });
    pan(dx, dy);
  }
});
addEventListener("pointerup", () => {
  if (drag && drag.moved < 5) choose(drag.shape);
  drag = null;
});
map.addEventListener("pointermove", event => {
  const [dx, dy] = offset(event);
  const east = Number(map.dataset.east) + (view.x + dx * view.step) * unit;
  const north = Number(map.dataset.north) - (view.y + dy * view.step) * unit;
  byId("cursor").textContent = `east ${east.toFixed(0)}, north ${north.toFixed(0)}`;
});
map.addEventListener("wheel", event => {
  event.preventDefault();
  zoom(event.deltaY > 0 ? 1.25 : 0.8, offset(event));
}, { passive: false });
map.addEventListener("keydown", event => {
  const way = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] }[event.key];
  if (way) {
    event.preventDefault();
    pan(...way);
  }
});
byId("zoom-in").addEventListener("click", () => zoom(0.6));
byId("zoom-out").addEventListener("click", () => zoom(1 / 0.6));
byId("zoom-all").addEventListener("click", showAll);
addEventListener("resize", redraw);
// Paper shows the whole survey and every flight, whatever was chosen on the screen.
addEventListener("beforeprint", () => document.querySelectorAll("#flights details").forEach(one => { one.open = true; }));
matchMedia("print").addEventListener("change", showAll);
for (const [id, row] of rows) {
  row.addEventListener("click", () => {
    const shape = byId(id);
    if (!shape) return;
    choose(shape);
    frame(shape, 1.6, wholeStep / 6);
    byId("map-frame").scrollIntoView({ block: "nearest" });
  });
}
