// The line numbers of the map that can be zoomed. Each stands at an end of its line, or where that leaves the view.
const NUMBER_HEIGHT = 13, NUMBER_LETTER = 7.5;
const numberedLines = survey.lines.filter(line => line.shape);

// The first point of a path that lies in a box, and the direction in which the path came there.
function entryInto([left, top, right, bottom], points) {
  for (let k = 1; k < points.length; k++) {
    const [x, y] = points[k - 1], dx = points[k][0] - x, dy = points[k][1] - y;
    const across = [(left - x) / dx, (right - x) / dx], down = [(top - y) / dy, (bottom - y) / dy];
    const enters = Math.max(0, Math.min(...across), Math.min(...down)), leaves = Math.min(1, Math.max(...across), Math.max(...down));
    if (enters <= leaves && (dx || dy)) return [x + enters * dx, y + enters * dy, Math.atan2(dy, dx)];
  }
  return null;
}

function* numberBoxes(line) {
  const points = line.shape.x.map((x, k) => toPixels([x, line.shape.y[k]]));
  const [first, last] = [points[0], points.at(-1)];
  const way = Math.abs(last[0] - first[0]) > Math.abs(last[1] - first[1]) ? 0 : 1;
  if (last[way] < first[way]) points.reverse();
  const half = [(NUMBER_LETTER * line.name.length) / 2 + 2, NUMBER_HEIGHT / 2];
  const room = [2 * half[0] + 6, 2 * half[1] + 6, mapView.width - 2 * half[0] - 6, mapView.height - 2 * half[1] - 6];
  for (const path of [points, [...points].reverse()]) {
    const entry = entryInto(room, path);
    if (!entry) return;
    const [dx, dy] = [Math.cos(entry[2]), Math.sin(entry[2])];
    const clear = Math.min(half[0] / Math.abs(dx), half[1] / Math.abs(dy)) + 4;
    const [x, y] = [entry[0] - clear * dx, entry[1] - clear * dy];
    yield [x - half[0], y - half[1], x + half[0], y + half[1]];
  }
}

function drawLineNumbers() {
  const { width, height, openLine } = mapView;
  // The buttons and the scale bar are in the way from the start.
  const taken = [[width - 50, 0, width, 140], [0, height - 30, Math.min(160, width / 3 + 10), height]];
  const isFree = box => taken.every(other => box[0] > other[2] || box[2] < other[0] || box[1] > other[3] || box[3] < other[1]);
  // Where lines are closer than their numbers are high, only every second, fifth or tenth is tried.
  const every = roundStep(Math.max(1, (2.5 * NUMBER_HEIGHT * mapView.step) / usualSpacing));
  const tried = numberedLines.filter((line, k) => line !== openLine && (numberedLines.length <= 100 || k % every === 0));
  tried.sort((a, b) => b.needsAttention - a.needsAttention);
  const labels = (openLine?.shape ? [openLine, ...tried] : tried).map(line => {
    const box = [...numberBoxes(line)].find(isFree);
    if (!box) return null;
    taken.push(box);
    const kind = `${line.part} ${line === openLine ? "open" : ""}`;
    return svg("text", { x: (box[0] + box[2]) / 2, y: box[3] - 2.5, class: kind }, line.name);
  });
  fill(byId("map-numbers"), labels);
}
