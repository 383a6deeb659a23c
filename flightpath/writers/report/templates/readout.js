// What is known of the place that the user points at: its record, its values and its reason.

// The least and the greatest value of the nearest bin, or null if that has none.
function valueAt(curves, pass, metres) {
  const near = curves.filter(curve => !curve.pass || curve.pass === pass).map(curve => ({ curve, k: nearestIndex(curve.along, metres) }));
  const { curve, k } = leastBy(near, one => Math.abs(one.curve.along[one.k] - metres)) ?? {};
  return curve && curve.least[k] !== null ? [curve.least[k], curve.most[k]] : null;
}

function recordAt(pass, metres) {
  const { along, first, last, seconds, flightOf } = pass.bins, k = nearestIndex(along, metres);
  const time = seconds.length ? [timeText(seconds[k])] : [];
  return [`pass ${pass.name}`, `flight ${flightOf(k)}`, fiducialsText(first[k], last[k]), ...time];
}

// Of the chosen pass, unless another is `pointedAt`.
function showReadout(line, metres, pointedAt) {
  const stretch = stretchAt(line, metres), chosen = line.passes[stretch.pass];
  const pass = pointedAt && holds(pointedAt.span, metres) ? pointedAt : chosen;
  const hasFix = pass && !pass.holes.some(([from, to]) => from < metres && metres < to);
  const values = [...byId("charts").querySelectorAll("output")].flatMap((output, k) => {
    const measure = survey.measures[k];
    const value = pass && (hasFix || measure.name === "gap") && valueAt(line.curves[k], pass, metres);
    output.textContent = value ? valueText(measure, ...value) : "";
    return value ? [`${measure.name} ${output.textContent}`] : [];
  });
  const record = hasFix ? recordAt(pass, metres) : pass ? [`pass ${pass.name}`, "no fix"] : [];
  const reasons = [...stretch.causes, ...line.findings].filter(one => one.text && outside(one.span, metres) < 0.01).map(one => one.text);
  const verdict = pass === chosen ? survey.names[stretch.part] : `This pass is not used here. ${survey.names[stretch.part]}`;
  fill(byId("readout"),
    html("p", {}, html("b", {}, `km ${kmText(metres)}`), record.map(text => ` · ${text}`), html("span", { class: "values" }, values.map(text => ` · ${text}`))),
    html("p", {}, swatch(stretch.part), html("b", {}, verdict), reasons.length > 0 && `${stretch.causes.length ? ":" : "."} ${reasons.join(" | ")}`));
  const shape = (pass ?? line).shape;
  markOnMap(shape ? pointAt(shape, metres) : null);
}
