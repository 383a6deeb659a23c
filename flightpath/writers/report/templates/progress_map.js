// A click on the map of the first page opens the line there.
function placeOnProgressMap(frame, event) {
  if (event.target.matches(".numbers text")) return { line: linesByName.get(event.target.textContent) };
  const layer = frame.firstElementChild, toScreen = layer.getScreenCTM(), size = layer.viewBox.baseVal;
  const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(toScreen.inverse());
  const perMetre = Number(frame.dataset.perMetre);
  const east = Number(frame.dataset.east) + (at.x - size.width / 2) / perMetre;
  const north = Number(frame.dataset.north) - (at.y - size.height / 2) / perMetre;
  const point = [(east - survey.origin[0]) / survey.unit, (survey.origin[1] - north) / survey.unit];
  return placeNear(point, 1 / (toScreen.a * perMetre * survey.unit), false);
}

for (const frame of document.querySelectorAll("#progress > div")) {
  frame.addEventListener("click", event => goTo(placeOnProgressMap(frame, event)));
  frame.addEventListener("mousemove", event => (frame.style.cursor = placeOnProgressMap(frame, event) ? "pointer" : ""));
}
