// What the mouse, fingers and keys do on the map. The wheel and one finger scroll the page.
const ARROWS = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] };
const ZOOM_KEYS = { "+": 0.6, "=": 0.6, "-": 1 / 0.6 };
// A pointer that has moved fewer pixels than this has clicked.
const LONGEST_CLICK = 6;
const pointers = new Map();
let dragged = 0;

function pixelsOf(event) {
  const box = map.getBoundingClientRect();
  return [event.clientX - box.left, event.clientY - box.top];
}

function movePointer(event) {
  const before = pointers.get(event.pointerId), now = pixelsOf(event);
  const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
  pointers.set(event.pointerId, now);
  dragged += Math.hypot(now[0] - before[0], now[1] - before[1]);
  panMap((now[0] - before[0]) / pointers.size, (now[1] - before[1]) / pointers.size);
  if (!other) return;
  const apart = ([x, y]) => Math.max(Math.hypot(x - other[0], y - other[1]), 1);
  zoomMap(apart(before) / apart(now), [(now[0] + other[0]) / 2, (now[1] + other[1]) / 2]);
}

map.addEventListener("pointerdown", event => {
  if (event.button) return;
  dragged = pointers.size ? Infinity : 0;
  pointers.set(event.pointerId, pixelsOf(event));
  map.setPointerCapture(event.pointerId);
});
map.addEventListener("pointermove", event => {
  if (pointers.has(event.pointerId)) movePointer(event);
  const [x, y] = fromPixels(pixelsOf(event));
  const [east, north] = [survey.origin[0] + x * survey.unit, survey.origin[1] - y * survey.unit];
  byId("cursor").textContent = event.pointerType === "mouse" ? `east ${east.toFixed(0)}, north ${north.toFixed(0)}` : "";
});
for (const type of ["pointerup", "pointercancel"]) map.addEventListener(type, event => pointers.delete(event.pointerId));
map.addEventListener("touchmove", event => event.touches.length > 1 && event.cancelable && event.preventDefault(), { passive: false });
map.addEventListener("click", event => dragged < LONGEST_CLICK && goTo(placeNear(fromPixels(pixelsOf(event)), mapView.step, true)));
byId("map-numbers").addEventListener("click", event => goTo({ line: linesByName.get(event.target.textContent) }));
// Two fingers on a touchpad arrive as the wheel with Ctrl.
mapFrame.addEventListener("wheel", event => {
  if (!event.ctrlKey && !event.metaKey) return;
  event.preventDefault();
  zoomMap(Math.exp(clamp(event.deltaY, -25, 25) / 100), pixelsOf(event));
}, { passive: false });
map.addEventListener("keydown", event => {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (ARROWS[event.key]) panMap(...ARROWS[event.key]);
  else if (ZOOM_KEYS[event.key]) zoomMap(ZOOM_KEYS[event.key]);
  else return;
  event.preventDefault();
});
byId("zoom-in").addEventListener("click", () => zoomMap(0.6));
byId("zoom-out").addEventListener("click", () => zoomMap(1 / 0.6));
byId("zoom-all").addEventListener("click", showWholeMap);
addEventListener("resize", () => {
  measureMap();
  drawMap();
});
measureMap();
showWholeMap();
