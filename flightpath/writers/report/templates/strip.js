// The top of a line's view: the verdict of each stretch, what is to fly, and each pass as a bar.
const LABEL_LETTER = 6.4;

// The worst is drawn last, so that a short failure is never covered.
function verdictRow(line, axis, y) {
  const bars = [...line.stretches].sort((a, b) => rankOf(b) - rankOf(a)).map(stretch => {
    const extent = axis.extent(stretch.span);
    const stripes = extent && stretch.part === "unmeasured" && `M${extent.x} ${y + 9}h${extent.width}`;
    return [axis.bar(stretch.span, y, 18, `part ${stretch.part}`), stripes && svg("path", { class: "stripes", "stroke-width": 18, d: stripes })];
  });
  return [svg("text", { x: 0, y: y + 13 }, "Verdict"), bars];
}

function toFlyRow(line, axis, y) {
  let taken = -Infinity;
  const segments = [...line.toFly].sort((a, b) => a.span[0] - b.span[0]).filter(({ span }) => axis.extent(span)).map(({ span, number }) => {
    const { x, width } = axis.extent(span), text = `no. ${number}`, half = (LABEL_LETTER * text.length) / 2;
    const middle = clamp(x + width / 2, axis.left + half, axis.right - half), hasRoom = number && middle - half > taken;
    if (hasRoom) taken = middle + half;
    return [axis.bar(span, y, 14, "segment"), hasRoom && svg("text", { x: middle, y: y + 11, class: "label", "text-anchor": "middle" }, text)];
  });
  return [svg("text", { x: 0, y: y + 11 }, "To fly"), segments];
}

// The parts of a stretch that are left between its holes.
function withoutHoles([from, to], holes) {
  const edges = [from, ...holes.flat().map(metres => clamp(metres, from, to)), to];
  return edges.flatMap((start, k) => (k % 2 === 0 && edges[k + 1] > start ? [[start, edges[k + 1]]] : []));
}

// A label that is too long for a row takes two, and then loses the start of its flight's name.
function passLabels(pass, axis) {
  const name = `${pass.isForward ? "→" : "←"} ${pass.name}${pass.chosen.length ? "" : " (not used)"}`;
  const records = recordsText(pass.records), letters = Math.floor((axis.right - axis.left) / LABEL_LETTER);
  if (name.length + records.length + 3 <= letters) return [`${name} · ${records}`];
  return [name, ...pass.records.map(range => recordsText([range]))].map(text => (text.length > letters ? `…${text.slice(1 - letters)}` : text));
}

function passRow(pass, axis, y) {
  const labels = passLabels(pass, axis), middle = y + 13 * labels.length + 8;
  const longest = LABEL_LETTER * Math.max(...labels.map(text => text.length));
  const x = Math.max(Math.min(axis.extent(pass.span).x, axis.right - longest), axis.left);
  const shapes = [
    svg("text", { x: 0, y: middle + 4 }, "Pass"),
    labels.map((text, k) => svg("text", { x, y: y + 11 + 13 * k, class: "label" }, text)),
    withoutHoles(pass.span, pass.holes).map(span => axis.bar(span, middle - 2, 4, "pass")),
    pass.chosen.flatMap(span => withoutHoles(span, pass.holes)).map(span => axis.bar(span, middle - 4, 8, "pass used")),
  ];
  return { shapes, bottom: middle + 8 };
}

function stripOf(line, axis, chosen) {
  const rows = [axis.labels(11), chosen && axis.bar(chosen.span, 15, 28, "choice"), verdictRow(line, axis, 20)];
  let y = 46;
  if (line.toFly.length) {
    rows.push(toFlyRow(line, axis, y));
    y += 18;
  }
  for (const pass of [...line.passes].reverse().filter(one => axis.extent(one.span))) {
    const { shapes, bottom } = passRow(pass, axis, y);
    rows.push(svg("g", { class: "pass-row" }, shapes));
    y = bottom;
  }
  return html("figure", { class: "along strip" }, chartOf(axis, y, "Verdict and passes", axis.grid(14, y), rows));
}
