// The axis of kilometres that all charts of a line share.
const AXIS_LEFT = 54, AXIS_RIGHT = 6;
// A stretch of a few metres is still drawn this many pixels wide.
const NARROWEST = 3;

// `span` is the part of the line that is shown, and `width` that of a whole chart.
function axisOf(span, width) {
  const left = AXIS_LEFT, right = width - AXIS_RIGHT, [from, to] = span;
  const perMetre = (right - left) / Math.max(to - from, 0.01);
  const x = metres => Math.round(10 * (left + (metres - from) * perMetre)) / 10;
  const step = roundStep(130 / perMetre), ticks = [];
  for (let k = Math.ceil(from / step); k * step <= to; k++) ticks.push(k * step);

  // The place and the width of a stretch, or null if it is out of view.
  function extent([start, end], narrowest = NARROWEST) {
    if (end < from || start > to) return null;
    const [first, last] = [x(Math.max(start, from)), x(Math.min(end, to))];
    const size = Math.max(last - first, narrowest);
    return { x: clamp((first + last - size) / 2, left, right - size), width: size };
  }

  return {
    span, width, left, right, x, extent,
    metresAt: pixels => clamp(from + (pixels - left) / perMetre, from, to),
    bar: (stretch, y, height, kind) => extent(stretch) && svg("rect", { ...extent(stretch), y, height, class: kind }),
    grid: (top, bottom) => svg("path", { class: "grid", d: ticks.map(metres => `M${x(metres)} ${top}V${bottom}`).join("") }),
    labels: y => [
      svg("text", { x: 0, y }, "km"),
      ticks.map(metres => svg("text", { x: x(metres), y, "text-anchor": x(metres) > right - 12 ? "end" : "middle" }, numberText(metres / 1000))),
    ],
  };
}

const chartOf = (axis, height, title, ...children) =>
  svg("svg", { viewBox: `0 0 ${axis.width} ${height}`, role: "img", "aria-label": title }, children);
