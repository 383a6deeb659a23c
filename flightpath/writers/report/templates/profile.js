// One measure along a line: the values of each pass, the limits, and the findings.
const LABEL_HEIGHT = 11;

// The line's stretches, each with the rule that holds on it.
function rulesAlong(line, measure) {
  const differs = rule => rule?.some((limit, kind) => limit !== measure.rules[0][kind]);
  const zones = line.zones.filter(([, , zone]) => differs(measure.rules[zone])).sort((a, b) => a[0] - b[0]);
  const between = withoutHoles([0, line.length], zones.map(zone => zone.slice(0, 2)));
  return [
    ...between.map(span => ({ span, rule: measure.rules[0] })),
    ...zones.map(([from, to, zone]) => ({ span: [from, to], rule: measure.rules[zone] })),
  ];
}

function limitShapes({ span, rule }, axis, y, height) {
  const extent = axis.extent(span, 0);
  return rule.map((limit, kind) => {
    if (!extent || limit === null || y(limit) <= 0 || y(limit) >= height) return null;
    const isHard = limit === rule[2 + (kind % 2)];
    const beyond = kind === 0 ? { y: y(limit), height: height - y(limit) } : { y: 0, height: y(limit) };
    return [
      kind < 2 && svg("rect", { ...extent, ...beyond, class: "beyond" }),
      (kind < 2 || limit !== rule[kind - 2]) && svg("path", { class: isHard ? "limit hard" : "limit", d: `M${extent.x} ${y(limit)}h${extent.width}` }),
    ];
  });
}

// The limits come first. Round values fill the room that they leave.
function scaleLabels(limits, { low, high }, axis, y) {
  const step = roundStep((high - low) / 2), taken = [];
  const round = [0, 1, 2, 3, 4, 5].map(k => (Math.ceil(low / step) + k) * step);
  return [...limits, ...round].map((value, k) => {
    if (value < low || value > high || taken.some(other => Math.abs(other - y(value)) < LABEL_HEIGHT)) return null;
    taken.push(y(value));
    return svg("text", { x: axis.left - 5, y: y(value) + 4, "text-anchor": "end", class: k < limits.length ? "bound" : "" }, numberText(value));
  });
}

// The outline of the least and the greatest values, broken where values or fixes are missing.
function curvePath({ along, least, most }, holes, axis, y) {
  const runs = [[]];
  along.forEach((metres, k) => {
    if (least[k] === null || (k && holes.some(hole => holds(hole, (metres + along[k - 1]) / 2)))) runs.push([]);
    if (least[k] !== null) runs.at(-1).push(k);
  });
  const edge = (run, values) => run.map(k => `${axis.x(along[k])} ${y(values[k])}`);
  return runs.filter(run => run.length).map(run => `M${[...edge(run, most), ...edge([...run].reverse(), least)].join("L")}Z`).join("");
}

function curveShapes(curve, measure, axis, y, height) {
  const isDots = measure.name === "crossing";
  const holes = isDots ? [[-Infinity, Infinity]] : curve.pass && measure.name !== "gap" ? curve.pass.holes : [];
  const d = curvePath(curve, holes, axis, y);
  // An inner picture shows only what lies in it.
  const clipped = (span, kind) => {
    const extent = axis.extent(span, 0);
    return extent && svg("svg", { ...extent, height, viewBox: `${extent.x} 0 ${extent.width} ${height}` }, svg("path", { class: kind, d }));
  };
  if (!curve.pass) return { unused: null, used: clipped(axis.span, isDots ? "curve dots" : "curve") };
  const isAllUsed = curve.pass.chosen.some(span => curve.along.every(metres => outside(span, clamp(metres, ...axis.span)) < 0.2));
  return { unused: !isAllUsed && clipped(axis.span, "curve unused"), used: curve.pass.chosen.map(span => clipped(span, "curve")) };
}

// The furthest value beyond each end of the scale is written out.
function offScaleMarks(curves, measure, { low, high }, axis, height) {
  return [["most", high, 1], ["least", low, -1]].map(([side, end, sense]) => {
    const beyond = curves.flatMap(curve => curve[side].map((value, k) => [value, curve.along[k]]))
      .filter(([value, metres]) => value !== null && sense * (value - end) > 10 ** -measure.decimals && holds(axis.span, metres));
    if (!beyond.length) return null;
    const [value, metres] = leastBy(beyond, ([one]) => -sense * one);
    const x = axis.x(metres), tip = sense > 0 ? 0 : height, isLeft = x > axis.right - 90;
    const at = { x: x + (isLeft ? -8 : 8), y: sense > 0 ? 12 : height - 4, "text-anchor": isLeft ? "end" : "start", class: "label" };
    return [svg("polygon", { class: "off-scale", points: `${x},${tip} ${x - 5},${tip + 8 * sense} ${x + 5},${tip + 8 * sense}` }), svg("text", at, valueText(measure, value, value))];
  });
}

function valueText(measure, least, most) {
  const texts = new Set([least, most].map(value => numberText(value, measure.decimals)));
  return withUnit([...texts].join(" to "), measure.unit);
}

function findingBands(line, measure, axis, height) {
  const unmeasured = line.stretches.filter(stretch => stretch.part === "unmeasured").flatMap(stretch => stretch.causes);
  return [
    unmeasured.filter(cause => cause.measure === measure.name).map(({ span }) => axis.bar(span, 0, height, "found unmeasured")),
    line.findings.filter(found => found.measure === measure.name).map(({ span, kind }) => axis.bar(span, 0, height, `found ${kind}`)),
  ];
}

// A value of these may be beyond the limit with no finding here.
const NOTES = { separation: "A gap counts on the line that strays more.", crossing: "It counts on the line that is out more often." };

function profileOf(line, number, axis, height, hasLabels) {
  const measure = survey.measures[number], curves = line.curves[number], stretches = rulesAlong(line, measure);
  const rules = stretches.map(({ rule }) => rule);
  const hasValues = curves.some(curve => curve.least.some(value => value !== null));
  if (!hasValues) height = 20;
  const drawn = [findingBands(line, measure, axis, height)];
  if (hasValues) {
    const scale = scaleOf(rules, curves);
    const y = value => Math.round(10 * clamp((height * (scale.high - value)) / (scale.high - scale.low), 0, height)) / 10;
    const shapes = curves.map(curve => curveShapes(curve, measure, axis, y, height));
    drawn.push(
      axis.grid(0, height),
      stretches.map(stretch => limitShapes(stretch, axis, y, height)),
      scaleLabels(rules.flat().filter(limit => limit !== null), scale, axis, y),
      shapes.map(({ unused }) => unused),
      shapes.map(({ used }) => used),
      offScaleMarks(curves, measure, scale, axis, height),
    );
  } else {
    drawn.push(svg("text", { x: axis.left + 6, y: 14 }, "No values on this line"));
  }
  drawn.push(svg("rect", { class: "frame", x: axis.left, width: axis.right - axis.left, height }), hasLabels && axis.labels(height + 14));
  const isBeyond = curves.some(curve => curve.most.some(value => value > measure.rules[0][1]));
  const note = isBeyond && NOTES[measure.name] ? `. ${NOTES[measure.name]}` : "";
  return html("figure", { class: "along profile", "data-measure": measure.name },
    html("figcaption", {}, html("b", {}, measure.title), html("span", {}, measure.terms + note), html("output")),
    chartOf(axis, height + (hasLabels ? 18 : 3), measure.title, drawn));
}
