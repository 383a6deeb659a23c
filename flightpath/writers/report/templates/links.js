// The link of a line, such as #line=20&m=1500. line_index.py writes the same.
const linkTo = (line, metres) => `#line=${encodeURIComponent(line.name)}${metres === undefined ? "" : `&m=${metres.toFixed(2)}`}`;

function goTo(place) {
  if (place?.line) location.hash = linkTo(place.line, place.metres);
}

function linkedPlace() {
  const given = new URLSearchParams(location.hash.slice(1));
  const metres = Number.parseFloat(given.get("m"));
  return { line: linesByName.get(given.get("line")), metres: Number.isFinite(metres) ? metres : undefined };
}
