// Opens the line that the page's link names, and follows what the user chooses in it.
const dialog = byId("line-view"), charts = byId("charts"), hair = html("div", { id: "hair" });
// The open line, its chosen stretch, and the place that is pointed at. `pageMap` is what the map showed before.
const shown = { line: null, stretch: null, metres: 0, axis: null, isEnlarged: false, pageMap: null };
// An arrow key moves by this share of the axis, and ten times as far with Shift.
const KEY_SHARE = 0.005;

function shownSpan() {
  const { line, stretch, isEnlarged } = shown, [from, to] = stretch.span;
  const margin = Math.max((to - from) / 4, line.length / 100);
  return isEnlarged ? [Math.max(from - margin, 0), Math.min(to + margin, line.length)] : [0, line.length];
}

// The profiles share the height of the screen, as long as each can still be read.
function drawCharts() {
  const height = clamp(Math.floor((innerHeight - 330) / Math.max(survey.measures.length, 1)) - 28, 76, 150);
  shown.axis = axisOf(shownSpan(), charts.clientWidth);
  fill(charts, chartsOf(shown.line, shown.axis, height, shown.stretch), hair);
  byId("enlarge").textContent = shown.isEnlarged ? "Whole line" : "Enlarge stretch";
}

function frameLine() {
  measureMap();
  if (shown.line.shape) showOnMap(pointsOf(shown.line.shape, shown.axis.span));
  else showWholeMap();
}

function pointTo(metres, pass) {
  shown.metres = metres;
  hair.style.left = `${shown.axis.x(metres)}px`;
  showReadout(shown.line, metres, pass);
}

function chooseStretch(stretch, metres = middleOf(stretch.span)) {
  const { line } = shown;
  shown.stretch = stretch;
  drawCharts();
  byId("chosen").dataset.part = stretch.part;
  fill(byId("chosen"),
    html("h3", {}, `${survey.names[stretch.part]}, ${spanText(stretch.span)}`),
    stretch.pass !== null && html("p", { class: "note" }, `Pass ${passText(line, stretch)}`),
    reasonsOf(stretch),
    otherFindingsOf(line.findings.filter(found => holds(found.span, metres))));
  byId("stretches").querySelectorAll("tbody tr").forEach((row, k) => (row.ariaCurrent = line.stretches[k] === stretch ? "true" : null));
  offerConfigLines(line, stretch);
  highlightOnMap(line, stretch);
  if (shown.isEnlarged) frameLine();
  pointTo(metres);
  // A side that is higher than the screen scrolls until its end shows.
  byId("line-side").style.setProperty("--side-top", `${Math.min(byId("line-body").clientHeight - byId("line-side").offsetHeight - 20, 0)}px`);
}

// On a phone the reasons stand above the charts. These stay under the finger, however long the new reasons are.
function chooseByHand(stretch, metres = middleOf(stretch.span)) {
  const top = charts.getBoundingClientRect().top;
  chooseStretch(stretch, metres);
  byId("line-body").scrollTop += charts.getBoundingClientRect().top - top;
  history.replaceState(null, "", linkTo(shown.line, metres));
}

// The nearest line that needs attention, before (-1) or after (1) the open one.
function wantingNeighbour(sense) {
  const place = survey.lines.indexOf(shown.line);
  const further = sense > 0 ? survey.lines.slice(place + 1) : survey.lines.slice(0, place).reverse();
  return further.find(line => line.needsAttention);
}

function showNeighbours() {
  const place = wantingLines.indexOf(shown.line) + 1, count = numberText(wantingLines.length);
  byId("line-count").parentElement.hidden = !wantingLines.length;
  byId("line-count").textContent = `${place ? `${numberText(place)} of ` : ""}${count} ${wantingLines.length === 1 ? "needs" : "need"} attention`;
  byId("previous-line").disabled = !wantingNeighbour(-1);
  byId("next-line").disabled = !wantingNeighbour(1);
}

function openLine(line, metres) {
  const focused = dialog.open && document.activeElement, isNew = line !== shown.line;
  Object.assign(shown, { line, isEnlarged: false });
  fill(byId("line-title"), headingOf(line));
  if (!dialog.open) {
    shown.pageMap = { x: mapView.x, y: mapView.y, step: mapView.step };
    document.documentElement.classList.add("with-line");
    byId("line-map").append(mapFrame);
    dialog.showModal();
  }
  mapView.openLine = line;
  showNeighbours();
  fill(byId("stretches"), stretchTableOf(line, true));
  metres ??= middleOf(line.findings.find(found => found.kind === "missing")?.span ?? leastBy(line.stretches, rankOf).span);
  chooseStretch(stretchAt(line, metres), clamp(metres, 0, line.length));
  byId("stretches").prepend(chartKeyOf(charts));
  if (isNew) frameLine();
  byId("line-body").scrollTop = 0;
  // The buttons for the next and the previous line keep the focus, so that they can be pressed again.
  if (!focused || !focused.matches("nav button:enabled")) byId("line-title").focus();
}

function closeLine() {
  if (!shown.line) return;
  shown.line = null;
  byId("map-home").append(mapFrame);
  document.documentElement.classList.remove("with-line");
  dialog.close();
  Object.assign(mapView, shown.pageMap, { openLine: null, mark: null });
  measureMap();
  drawMap();
  if (linkedPlace().line) history.pushState(null, "", location.href.split("#")[0]);
}

function followLink() {
  const { line, metres } = linkedPlace();
  if (line?.stretches.length) openLine(line, metres);
  else closeLine();
}

const metresOf = event => shown.axis.metresAt(event.clientX - charts.getBoundingClientRect().left);

// The pass on whose row the pointer is.
function passUnder(event) {
  const rows = [...charts.querySelectorAll(".pass-row")];
  const passes = [...shown.line.passes].reverse().filter(pass => shown.axis.extent(pass.span));
  return passes[rows.map(row => row.getBoundingClientRect()).findIndex(({ top, bottom }) => holds([top, bottom], event.clientY))];
}

charts.addEventListener("pointermove", event => pointTo(metresOf(event), passUnder(event)));
charts.addEventListener("click", event => {
  // A short stretch is drawn wider than it is, and must be as easy to hit.
  const metres = metresOf(event), reach = (shown.axis.span[1] - shown.axis.span[0]) * (NARROWEST / (shown.axis.right - shown.axis.left));
  const isShort = ({ span }) => span[1] - span[0] < 2 * reach && outside(span, metres) < 2 * reach;
  const short = leastBy(shown.line.stretches.filter(stretch => stretch.causes.length && isShort(stretch)), ({ span }) => outside(span, metres));
  if (short) chooseByHand(short);
  else chooseByHand(stretchAt(shown.line, metres), metres);
});
charts.addEventListener("keydown", event => {
  const [from, to] = shown.axis.span, step = (to - from) * KEY_SHARE * (event.shiftKey ? 10 : 1);
  const metres = { ArrowLeft: shown.metres - step, ArrowRight: shown.metres + step, Home: from, End: to }[event.key];
  if (event.altKey) return;
  if (metres !== undefined) pointTo(clamp(metres, from, to));
  else if (event.key === "Enter") chooseByHand(stretchAt(shown.line, shown.metres), shown.metres);
  else return;
  event.preventDefault();
});
byId("stretches").addEventListener("click", event => {
  const row = event.target.closest("tbody tr");
  if (!row) return;
  chooseByHand(shown.line.stretches[row.sectionRowIndex]);
  row.querySelector("button").focus();
  row.scrollIntoView({ block: "nearest" });
});
byId("enlarge").addEventListener("click", () => {
  shown.isEnlarged = !shown.isEnlarged;
  chooseStretch(shown.stretch);
  frameLine();
});
byId("previous-line").addEventListener("click", () => goTo({ line: wantingNeighbour(-1) }));
byId("next-line").addEventListener("click", () => goTo({ line: wantingNeighbour(1) }));
byId("close-line").addEventListener("click", closeLine);
dialog.addEventListener("cancel", closeLine);
dialog.addEventListener("close", () => dialog.open || closeLine());
addEventListener("hashchange", followLink);
addEventListener("resize", () => {
  if (!shown.line || !charts.clientWidth) return;
  drawCharts();
  pointTo(shown.metres);
});
followLink();
