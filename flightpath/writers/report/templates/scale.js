// The upright scale of a profile. The limits set it, so that one wild value does not flatten the curve.
// It follows the values beyond a limit for this share of the room within the limits, and as far beyond a hard limit.
// If most values are further off than that, it reaches to those.
const FOLLOWED_SHARE = 1.0;
const MARGIN_SHARE = 0.16;
// Where no limit sets an end of the scale, this share of the values may lie beyond it.
const WILD_SHARE = 0.02;

// `rules` are those that hold on this line, each as low, high, lowest and highest.
function scaleOf(rules, curves) {
  const values = curves.flatMap(curve => [...curve.least, ...curve.most]).filter(value => value !== null).sort((a, b) => a - b);
  const limitsOf = (...kinds) => rules.flatMap(rule => kinds.map(kind => rule[kind])).filter(limit => limit !== null);
  const wild = Math.ceil(WILD_SHARE * values.length) * (values.length > 20);
  const known = [...limitsOf(0, 1)];
  if (values.length && !limitsOf(0).length) known.push(Math.min(values[wild], ...known));
  if (values.length && !limitsOf(1).length) known.push(Math.max(values.at(-1 - wild), ...known));
  let low = Math.min(...known), high = Math.max(...known);
  // A distance or a noise is best seen from zero.
  const isFromZero = !limitsOf(0).length && (values[0] ?? 0) >= 0 && (low < 0.75 * high || low === high);
  if (isFromZero) low = 0;
  const room = high - low || Math.abs(high) / 5 || 1;
  const median = values[values.length >> 1] ?? low;
  const floor = Math.min(Math.min(low, ...limitsOf(2)) - FOLLOWED_SHARE * room, median);
  const ceiling = Math.max(Math.max(high, ...limitsOf(3)) + FOLLOWED_SHARE * room, median);
  low = clamp(values[0] ?? low, floor, low);
  high = clamp(values.at(-1) ?? high, high, ceiling);
  const margin = MARGIN_SHARE * (high - low || room);
  return { low: isFromZero ? 0 : low - margin, high: high + margin };
}
