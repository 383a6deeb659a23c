// From a distance along a line to its stretch and its point on the map, and back.
const holds = ([from, to], metres) => from <= metres && metres <= to;
const middleOf = ([from, to]) => (from + to) / 2;
const outside = ([from, to], metres) => Math.max(from - metres, metres - to, 0);
const rankOf = stretch => survey.worstFirst.indexOf(stretch.part);
const isWanting = stretch => ["failed", "unmeasured", "not_flown"].includes(stretch.part);
const leastBy = (items, size) => items.reduce((best, item) => (size(item) < size(best) ? item : best), items[0]);
const stretchAt = (line, metres) => leastBy(line.stretches, stretch => outside(stretch.span, metres));
const nearestIndex = (along, metres) => leastBy([...along.keys()], k => Math.abs(along[k] - metres));
const shapeOf = (line, stretch) => (line.passes[stretch.pass] ?? line).shape;

function pointAt({ along, x, y }, metres) {
  const next = along.findIndex(value => value > metres);
  const k = next < 0 ? along.length - 1 : Math.max(next, 1);
  const share = clamp((metres - along[k - 1]) / (along[k] - along[k - 1] || 1), 0, 1);
  return [x[k - 1] + share * (x[k] - x[k - 1]), y[k - 1] + share * (y[k] - y[k - 1])];
}

function pointsOf(shape, [from, to]) {
  const inner = shape.along.flatMap((metres, k) => (from < metres && metres < to ? [[shape.x[k], shape.y[k]]] : []));
  return [pointAt(shape, from), ...inner, pointAt(shape, to)];
}

function nearestOn({ along, x, y }, [atX, atY]) {
  let best = { distance: Infinity };
  for (let k = 1; k < x.length; k++) {
    const dx = x[k] - x[k - 1], dy = y[k] - y[k - 1];
    const share = clamp(((atX - x[k - 1]) * dx + (atY - y[k - 1]) * dy) / (dx * dx + dy * dy || 1), 0, 1);
    const distance = Math.hypot(x[k - 1] + share * dx - atX, y[k - 1] + share * dy - atY);
    if (distance < best.distance) best = { distance, metres: along[k - 1] + share * (along[k] - along[k - 1]) };
  }
  return best;
}

// How far from a line a click still means it, and how much nearer a stretch counts if it is not accepted. In pixels.
const REACH = 16, PULL = 5;

// The place that a click on a map means. One `pixel` is so many units of the map. A map `withPasses` shows them as flown.
function placeNear(point, pixel, withPasses) {
  const candidates = [];
  for (const line of survey.lines) {
    for (const owner of [line, ...line.findings, ...(withPasses ? line.passes : [])].filter(one => one.shape)) {
      const { distance, metres } = nearestOn(owner.shape, point);
      for (const stretch of distance < REACH * pixel ? line.stretches : []) {
        const pixels = Math.hypot(distance, outside(stretch.span, metres) / survey.unit) / pixel;
        const [from, to] = stretch.span, margin = Math.min(0.5, (to - from) / 2);
        const cost = pixels - (stretch.causes.length && stretch.pass !== null ? PULL : 0);
        if (pixels < REACH) candidates.push({ line, metres: clamp(metres, from + margin, to - margin), cost });
      }
    }
  }
  return leastBy(candidates, place => place.cost);
}
