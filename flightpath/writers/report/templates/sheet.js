// What the screen and the paper both show of a line: its heading, its charts, and its stretches with their reasons.
const swatch = part => html("i", { class: part });

function headingOf(line) {
  return [lineTitle(line), " ", html("span", {}, swatch(line.part), `${line.verdict} · ${lengthText(line.length)} long`)];
}

function chartsOf(line, axis, height, chosen) {
  unpack(line);
  const numbers = line.passes.length ? [...survey.measures.keys()] : [];
  return [stripOf(line, axis, chosen), numbers.map(k => profileOf(line, k, axis, height, k === numbers.length - 1))];
}

// Only what the charts of this line have.
function chartKeyOf(charts) {
  const box = kind => svg("rect", { class: kind, width: 20, height: 10 }), stroke = kind => svg("path", { class: kind, d: "M0 5H20" });
  const entries = [
    [".used", stroke("curve"), "chosen pass"], [".unused", stroke("curve unused"), "not used"],
    [".limit:not(.hard)", stroke("limit"), "limit"], [".hard", stroke("limit hard"), "hard limit"],
    [".found.failed", box("found failed"), "finding"], [".found.waived", box("found waived"), "waived"],
    [".found.unmeasured", box("found unmeasured"), "unmeasured"],
    [".found:is(.cleared, .missing, .not_flown)", box("found"), "other finding"],
    [".off-scale", svg("polygon", { class: "off-scale", points: "10,1 5,9 15,9" }), "off the scale"],
  ];
  const shown = entries.filter(([selector]) => charts.querySelector(selector));
  return html("p", { class: "chart-key" }, shown.map(([, shape, text]) => html("span", {}, svg("svg", { class: "along" }, shape), text)));
}

function reasonsOf(stretch) {
  const where = cause => stretch.causes.length > 1 && html("small", {}, ` (${spanText(cause.span)})`);
  return html("ul", { class: "reasons" }, stretch.causes.map(cause => html("li", {}, html("b", {}, cause.check), `: ${cause.text}`, where(cause))));
}

// Findings that no stretch tells of: those on passes that are not used, and beside lines that are missing.
function otherFindingsOf(findings) {
  const told = findings.filter(found => found.text).map(found => html("li", {}, found.text, html("small", {}, ` (${spanText(found.span)})`)));
  return told.length > 0 && html("ul", { class: "reasons" }, told);
}

const passText = (line, stretch) =>
  stretch.pass === null ? "" : `${line.passes[stretch.pass].name} · ${recordsText(stretch.records[stretch.pass])}`;

// With `canChoose`, each row has a button. Without, as on paper, only the stretches that have a reason are listed.
function stretchTableOf(line, canChoose) {
  const rows = line.stretches.filter(stretch => canChoose || stretch.causes.length).map(stretch => {
    const place = spanText(stretch.span).slice(3);
    return html("tr", {},
      html("td", {}, canChoose ? html("button", {}, place) : place),
      html("td", {}, swatch(stretch.part), survey.names[stretch.part]),
      html("td", {}, passText(line, stretch)),
      html("td", { class: "reason" }, reasonsOf(stretch)));
  });
  const head = html("tr", {}, ["Stretch (km)", "Verdict", "Chosen pass", "Reason"].map(title => html("th", {}, title)));
  const table = html("table", { class: "stretch-table" }, html("thead", {}, head), html("tbody", {}, rows));
  titleCells(table);
  const others = otherFindingsOf(line.findings);
  return [rows.length > 0 && html("div", { class: "scroll" }, table), others && html("div", { class: "note" }, html("b", {}, "Other findings"), others)];
}
