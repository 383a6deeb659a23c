// Numbers, places and records in words.
const numberText = (value, decimals = 6) =>
  (Number(value.toFixed(decimals)) + 0).toLocaleString("en", { maximumFractionDigits: decimals }).replace("-", "−");
const withUnit = (text, unit) => (unit === "" || unit === "°" ? text + unit : `${text} ${unit}`);
const lengthText = metres => (metres >= 950 ? `${(metres / 1000).toFixed(1)} km` : `${numberText(metres, metres < 1 ? 2 : 0)} m`);
const kmText = metres => (metres / 1000).toFixed(3);
const spanText = ([from, to]) => `km ${kmText(from)} to ${kmText(to)}`;
const lineTitle = line => `${line.isTie ? "Tie" : "Line"} ${line.name}`;
const fiducialsText = (first, last) => (first === last ? `fiducial ${first}` : `fiducials ${first} to ${last}`);
const recordsText = ranges => ranges.map(([flight, first, last]) => `${flight}, ${fiducialsText(first, last)}`).join("; ");
const timeText = seconds => new Date(Math.round(1000 * seconds)).toISOString().slice(11, 21).replace(/\.0$/, "");

// The greatest of 1, 2, 5, 10 and so on that is at most this size.
function roundStep(size) {
  const power = 10 ** Math.floor(Math.log10(size));
  return power * ([5, 2].find(factor => factor * power <= size) ?? 1);
}
