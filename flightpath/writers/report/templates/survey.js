// The survey's lines as line_views.py wrote them, and the unpacking of their shapes and profiles.
const survey = JSON.parse(byId("survey").textContent);
const linesByName = new Map(survey.lines.map(line => [line.name, line]));
const wantingLines = survey.lines.filter(line => line.needsAttention);

function summed(differences, decimals = 0) {
  let sum = 0;
  return differences.map(step => (sum += step) / 10 ** decimals);
}

for (const line of survey.lines) {
  for (const owner of [line, ...line.passes, ...line.findings]) {
    if (owner.shape) owner.shape = { along: summed(owner.shape[0], 1), x: summed(owner.shape[1]), y: summed(owner.shape[2]) };
  }
}

function unpackedCurve(measure, along, [least, more], pass) {
  const value = steps => measure.origin + steps / 10 ** measure.decimals;
  return {
    pass,
    along,
    least: least.map(steps => (steps === null ? null : value(steps))),
    most: least.map((steps, k) => (steps === null ? null : value(steps + (more[k] ?? 0)))),
  };
}

// Gives each pass its `bins`, and the line its `curves` for each measure. Most lines are never opened, so this waits.
function unpack(line) {
  if (line.curves) return;
  line.curves = survey.measures.map(() => []);
  for (const pass of line.passes) {
    const { along, fiducials, further, decimals, seconds, flights, values } = pass.profile;
    const first = summed(fiducials);
    pass.bins = {
      along: summed(along, 1),
      first: first.map(steps => steps / 10 ** decimals),
      last: first.map((steps, k) => (steps + (further[k] ?? 0)) / 10 ** decimals),
      seconds: summed(seconds, 1),
      flightOf: bin => flights.findLast(([start]) => start <= bin)[1],
    };
    values.forEach((packed, k) => packed && line.curves[k].push(unpackedCurve(survey.measures[k], pass.bins.along, packed, pass)));
  }
  for (const { measure, along, values } of line.compared) {
    line.curves[measure].push(unpackedCurve(survey.measures[measure], summed(along, 1), values, null));
  }
}
