// Paper shows the whole map, every flight, and the view of each line that needs attention. An open line is printed alone.
// The sizes are pixels on an A4 page, as in map.css.
const PAPER_WIDTH = 700, PAPER_MAP_HEIGHT = 520, PAPER_PROFILE_HEIGHT = 58;
let mapBeforePrinting = null;

function printedSheet(line) {
  const drawn = html("div", {}, chartsOf(line, axisOf([0, line.length], PAPER_WIDTH), PAPER_PROFILE_HEIGHT));
  return html("article", { class: "sheet" }, html("h3", {}, headingOf(line)), drawn, chartKeyOf(drawn), stretchTableOf(line, false));
}

function printedLines() {
  const rest = wantingLines.length - survey.mostPrinted;
  const note = `${numberText(rest)} more lines need attention. To print one, open it first. stretches.csv has the reasons of all.`;
  return [
    wantingLines.length > 0 && html("h2", {}, "Lines that need attention"),
    rest > 0 && html("p", { class: "note" }, note),
    wantingLines.slice(0, survey.mostPrinted).map(printedSheet),
  ];
}

addEventListener("beforeprint", () => {
  fill(byId("printed-lines"), shown.line ? printedSheet(shown.line) : printedLines());
  for (const flight of document.querySelectorAll("#flights-section details")) flight.open = true;
  mapBeforePrinting ??= { ...mapView };
  measureMap(PAPER_WIDTH - 2, PAPER_MAP_HEIGHT - 2);
  showWholeMap();
});
addEventListener("afterprint", () => {
  fill(byId("printed-lines"));
  Object.assign(mapView, mapBeforePrinting);
  mapBeforePrinting = null;
  drawMap();
});
