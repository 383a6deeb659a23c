// The map that can be zoomed: what part of the survey it shows, and the place that is marked on it.
const map = byId("map"), mapFrame = byId("map-frame");
// The middle of the view, the units of the map in one pixel, and the size of the frame in pixels.
const mapView = { x: 0, y: 0, step: 1, width: 1, height: 1, openLine: null, mark: null };
const spacings = survey.lines.map(line => line.spacing).filter(Boolean).sort((a, b) => a - b);
const usualSpacing = (spacings[spacings.length >> 1] ?? Infinity) / survey.unit;
const subjectBox = (byId("subject").getBBox().width ? byId("subject") : map.querySelector(".turn")).getBBox();

const toPixels = ([x, y]) => [(x - mapView.x) / mapView.step + mapView.width / 2, (y - mapView.y) / mapView.step + mapView.height / 2];
const fromPixels = ([x, y]) => [mapView.x + (x - mapView.width / 2) * mapView.step, mapView.y + (y - mapView.height / 2) * mapView.step];

function markOnMap(point) {
  const mark = byId("map-mark");
  mapView.mark = point;
  mark.hidden = !point;
  if (point) [mark.style.left, mark.style.top] = toPixels(point).map(pixels => `${pixels}px`);
}

function drawMap() {
  const { width, height, step } = mapView;
  map.setAttribute("viewBox", [...fromPixels([0, 0]), width * step, height * step].join(" "));
  // Where lines are close together, they and their bands are thinner. Few widths are used, since each change is slow.
  const weight = clamp(Math.round(usualSpacing / step) * 0.3, 0.3, 1.7);
  map.style.setProperty("--weight", `${weight}px`);
  map.style.setProperty("--band", `${Math.max(3.4 * weight, 2)}px`);
  const metres = roundStep(Math.min(150, width / 3) * step * survey.unit);
  byId("scale-bar").style.width = `${metres / survey.unit / step}px`;
  byId("scale-bar").textContent = metres >= 1000 ? `${metres / 1000} km` : `${metres} m`;
  drawLineNumbers();
  markOnMap(mapView.mark);
}

function measureMap(width = mapFrame.clientWidth, height = mapFrame.clientHeight) {
  if (width && height) Object.assign(mapView, { width, height });
}

// Leaves room for the line numbers.
function showOnMap(points) {
  const [xs, ys] = [0, 1].map(k => points.map(point => point[k]));
  const [left, right, top, bottom] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
  mapView.x = (left + right) / 2;
  mapView.y = (top + bottom) / 2;
  mapView.step = Math.max((right - left) / Math.max(mapView.width - 110, 50), (bottom - top) / Math.max(mapView.height - 60, 50), 0.05);
  drawMap();
}

function showWholeMap() {
  const { x, y, width, height } = subjectBox;
  showOnMap([[x, y], [x + width, y + height]]);
}

function zoomMap(factor, pixels = [mapView.width / 2, mapView.height / 2]) {
  const [x, y] = fromPixels(pixels), step = clamp(mapView.step * factor, 0.02, 1e6);
  mapView.x = x + ((mapView.x - x) * step) / mapView.step;
  mapView.y = y + ((mapView.y - y) * step) / mapView.step;
  mapView.step = step;
  drawMap();
}

function panMap(dx, dy) {
  mapView.x -= dx * mapView.step;
  mapView.y -= dy * mapView.step;
  drawMap();
}

function highlightOnMap(line, stretch) {
  const path = (shape, span) => (shape ? `M${pointsOf(shape, span).join("L")}` : "");
  byId("map-line").setAttribute("d", path(line.shape, [0, line.length]));
  byId("map-choice").setAttribute("d", path(shapeOf(line, stretch), stretch.span));
}
