// The waivers and decisions that can name a stretch, as lines to copy into the config.
const YAML_WORDS = /^(y|n|yes|no|on|off|true|false|null)$/i;
const isPlainYaml = text => /^([A-Za-z][\w-]*|[1-9]\d*)$/.test(text) && !YAML_WORDS.test(text);
const yamlText = text => (isPlainYaml(text) ? text : `'${text.replaceAll("'", "''")}'`);
const rangeKeys = ([flight, first, last]) => `flight: ${yamlText(flight)}, from_fiducial: ${first}, to_fiducial: ${last}`;

// Each action has its title, its key in the config, and the keys of an entry for each range of records.
function actionsOn(line, stretch) {
  const onLine = `line: ${yamlText(line.name)}`, records = stretch.records[stretch.pass] ?? [];
  const waiver = (title, checks, ranges) => ({
    title, key: "waivers", entries: () => ranges.map(range => `${onLine}, ${rangeKeys(range)}, checks: [${checks.map(yamlText).join(", ")}]`),
  });
  const decision = (title, action, ranges, which = () => onLine) => ({
    title, key: "decisions", needsLine: action === "assign", entries: () => ranges.map(range => `action: ${action}, ${rangeKeys(range)}, ${which()}`),
  });
  if (!line.passes.length && stretch.part === "not_flown") {
    return [{ title: "Waive the whole line", key: "waivers", entries: () => [`${onLine}, checks: [coverage]`] }];
  }
  if (!records.length) return [];
  const causes = isWanting(stretch) ? stretch.causes.filter(cause => cause.check !== "decision") : [];
  const checks = [...new Set(causes.map(cause => cause.check))];
  const alone = cause => waiver(`Waive only ${cause.check}, ${spanText(cause.span)}`, [cause.check], cause.records);
  const isRejected = pass => line.findings.some(({ kind, pass: name, span }) =>
    kind === "reject" && name === pass.name && span[0] < stretch.span[1] && stretch.span[0] < span[1]);
  const canPrefer = (pass, k) => k !== stretch.pass && stretch.records[k].length && !isRejected(pass);
  return [
    ...(checks.length ? [waiver(`Waive ${checks.join(", ")}`, checks, records)] : []),
    ...(causes.length > 1 ? causes.map(alone) : []),
    ...line.passes.flatMap((pass, k) => (canPrefer(pass, k) ? [decision(`Prefer pass ${pass.name}`, "prefer", stretch.records[k])] : [])),
    decision("Reject these records", "reject", records),
    decision("Call these records ferry", "ferry", records),
    decision("Assign them to another line", "assign", records, () => `line: ${yamlText(byId("other-line").value.trim() || "LINE")}`),
  ];
}

let offeredActions = [];

function showConfigLine() {
  const action = offeredActions[byId("action").selectedIndex];
  // A run refuses an empty reason, so nothing is waived without one.
  const reason = yamlText(byId("reason").value.trim());
  byId("other-line-label").hidden = !action.needsLine;
  fill(byId("config-key"), "Add this under ", html("b", {}, `${action.key}:`), " and run again.");
  byId("config-line").textContent = action.entries().map(keys => `  - {${keys}, reason: ${reason}}`).join("\n");
  byId("copied").textContent = "";
}

function offerConfigLines(line, stretch) {
  offeredActions = actionsOn(line, stretch);
  byId("settle-form").hidden = !offeredActions.length;
  byId("no-action").hidden = offeredActions.length > 0;
  fill(byId("action"), offeredActions.map(({ title }) => html("option", {}, title)));
  if (offeredActions.length) showConfigLine();
}

byId("settle-form").addEventListener("input", showConfigLine);
byId("copy").addEventListener("click", async () => {
  try {
    await navigator.clipboard.writeText(byId("config-line").textContent);
    byId("copied").textContent = "Copied.";
  } catch {
    getSelection().selectAllChildren(byId("config-line"));
    byId("copied").textContent = "It is selected. Copy it with Ctrl+C.";
  }
});
