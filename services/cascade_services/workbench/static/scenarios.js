// Scenarios: the list, one scenario, and its comparison with another plan.
"use strict";

const OBJECTIVES = new Map([["profit", "Most profit"], ["service", "Service first"], ["waste", "Least waste"]]);
const SIGNATURE = [{ name: "by", meaning: "Your name, for the history." }, { name: "note", meaning: "Why." }];
const hasPlan = (scenario) => scenario.state === "solved" && ["optimal", "feasible"].includes(scenario.summary.status);

function stateBadge(scenario) {
  if (scenario.state !== "solved") return badge({ draft: "Not solved", solving: "Solving", failed: "Failed" }[scenario.state], scenario.state === "failed" ? "bad" : "plain");
  return hasPlan(scenario) ? badge("Solved", "good") : badge(words(scenario.summary.status), "bad");
}

async function scenariosPage(_, wanted) {
  const all = await get("scenarios");
  if (wanted.id) return scenarioPage(await get(`scenarios/${encodeURIComponent(wanted.id)}`), all, wanted.against ?? "live");
  const figure = (name, show) => (s) => (hasPlan(s) ? show(s.summary.figures[name], s.summary.currency) : "–");
  const columns = [
    ["Scenario", (s) => link(s.name, "live", "scenarios", { id: s.id })], ["State", stateBadge],
    ...["profit", "tax", "duty"].map((name) => [words(name), figure(name, brief), true]),
    ["Service level", figure("service_level", percent), true], ["Saved", (s) => formats.local.format(new Date(s.saved)), true],
  ];
  const errors = el("div");
  const upload = async (file) => {
    fill(errors, waiting("Reading the workbook…"));
    try {
      const { id } = await call("POST", `scenarios/import?${new URLSearchParams({ name: file.name.slice(0, 200) })}`, file, "application/octet-stream");
      go("live", "scenarios", { id });
    } catch (error) {
      fill(errors, card("The workbook was refused", refusal(error)));
    }
  };
  const picker = el("input", { type: "file", accept: ".xlsx", hidden: "", onchange: (event) => upload(event.target.files[0]) });
  return [
    head(el("h1", null, "Scenarios"), picker, button("Import a workbook", () => picker.click()), button("New scenario", () => copyOf("live"), true)),
    errors,
    card("Saved scenarios", table(columns, all, "There are none yet. A scenario is a copy of the live case that you can change freely.")),
  ];
}

function copyOf(source) {
  ask("New scenario", "Create", [{ name: "name", needed: true }], async ({ name }) => {
    go("live", "scenarios", { id: (await call("POST", "scenarios", { name, copy_of: source })).id });
  });
}

function scenarioPage(scenario, all, against) {
  const { id, state, summary } = scenario;
  const act = (verb) => () => call("POST", `scenarios/${id}/${verb}`).then(() => draw(true));
  const remove = () => ask(`Delete ${scenario.name}?`, "Delete", [], () => call("DELETE", `scenarios/${id}`).then(() => go("live", "scenarios")));
  const promote = () => ask("Make this the live case", "Make live", SIGNATURE, (signed) => call("POST", `scenarios/${id}/promote`, signed).then(() => go("live", "overview")),
    `${plural(scenario.changed_rows, "changed row")} will go to the live case, which is then replanned. The history can undo this.`);
  const aims = [...OBJECTIVES.keys()];
  const aim = (i) => edit(id, "settings", [{ key: "objective", value: aims[i] }]).then(() => draw(true));
  const cells = ({ row }) => Object.entries(row).filter(([name, value]) => name !== "delete" && value !== null && value !== "").map(([name, value]) => `${name.replaceAll("_", " ")} ${cellText(value)}`).join(", ");
  const changes = [["Table", (c) => words(c.table)], ["Change", (c) => (c.row.delete ? "Deleted" : "Set")], ["Row", cells]];
  const warnings = [...lastWarnings.splice(0), ...(state === "solved" ? summary.warnings.slice(0, 3) : [])];
  return [
    head(el("h1", null, scenario.name, " ", stateBadge(scenario)),
      choose("Objective", [...OBJECTIVES.values()], aims.indexOf(scenario.objective), aim),
      el("a.button", { href: `api/scenarios/${id}/case.xlsx` }, "Export"), button("Copy", () => copyOf(id)), button("Delete", remove),
      hasPlan(scenario) && el("a.button", { href: address(id, "overview") }, "View its plan"),
      state === "solving" ? button("Cancel the solve", act("cancel")) : button("Solve", act("solve"), !hasPlan(scenario)),
      hasPlan(scenario) && scenario.changed_rows > 0 && button("Make live…", promote, true)),
    state === "solving" && progressNotice(id),
    state === "failed" && notice(scenario.doing, "bad"),
    state === "solved" && conflict(summary),
    warnings.map((text) => notice(text)),
    hasPlan(scenario) && comparisonCards(scenario, all, against),
    card(`Changes from the live case: ${scenario.changed_rows}`, table(changes, scenario.changes, "None yet. Edit a table below, or pin a campaign on a site's page.")),
    editorCard(scenario),
  ];
}

function progressNotice(id) {
  const text = el("span", null, "Starting…");
  const look = async () => {
    const scenario = await get(`scenarios/${id}`).catch(() => null);
    if (!text.isConnected) return;
    if (scenario && scenario.state !== "solving") return void draw(true);
    if (scenario) text.textContent = `${sentence(scenario.doing)} (${span(scenario.seconds)})`;
    setTimeout(look, 500);
  };
  setTimeout(look, 300);
  return notice([el("span.spinner"), text]);
}

function comparisonCards(scenario, all, against) {
  const others = [{ id: "live", name: "Live plan" }, ...all.filter((s) => hasPlan(s) && s.id !== scenario.id)];
  const index = Math.max(0, others.findIndex((other) => other.id === against));
  const other = others[index];
  const picker = choose("Compare with", others.map((o) => o.name), index, (i) => go("live", "scenarios", { id: scenario.id, against: others[i].id }));
  return later("Comparing…", get(`views/${scenario.id}/comparison`, { against: other.id }).then(({ figures, sites, batches, orders, currencies }) => {
    const show = (row, value) => (row.share ? percent(value) : formats.whole.format(value));
    const signed = (change, text) => (/[1-9]/.test(text) ? `${change > 0 ? "▲ +" : "▼ −"}${text}` : "–");
    const sides = (cell) => [[other.name, (r) => cell(r, r.before), true], ["This scenario", (r) => cell(r, r.after), true], ["Change", (r) => signed(r.after - r.before, cell(r, Math.abs(r.after - r.before))), true]];
    const bars = [{ type: "bar", x: sites.map((s) => plain(s.site)), y: sites.map((s) => Math.round(s.after - s.before)) }];
    const place = [["Due", (b) => day(b.due)], ["Site", (b) => b.site], ["Line", (b) => b.line], ["Task", (b) => b.task]];
    return [
      el("div.pair", null,
        card("Figures side by side", table([["", (r) => inUnit(r.label, !r.share && currencies[1])], ...sides(show)], figures, ""), picker),
        card("Change in profit by site", chart("Change in profit by site", bars, { height: 270, showlegend: false, xaxis: categories(sites.map((s) => s.site)), yaxis: titled(currencies[1]) }))),
      orders && card("Orders", el("p", null, `${number(orders.added)} added, ${number(orders.dropped)} dropped, ${number(orders.changed)} changed in date or quantity, and ${number(orders.same)} the same.`)),
      card(`Batch counts that differ: ${batches.length}`, table([...place, ...sides((_, value) => number(value))], batches, "The two plans make the same batches.")),
    ];
  }));
}
