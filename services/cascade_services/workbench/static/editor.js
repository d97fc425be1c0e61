// Talking to the server, forms, and the editor of a scenario's tables.
"use strict";

async function call(method, path, body, type = "application/json") {
  const sent = body === undefined ? {} : { body: body instanceof Blob ? body : JSON.stringify(body), headers: { "Content-Type": type } };
  // Built on the origin, since a browser refuses an address that carries a password.
  const response = await fetch(new URL(`api/${path}`, location.origin + location.pathname), { method, ...sent });
  const content = response.status === 204 ? null : await response.json();
  if (response.ok) return content;
  const reasons = [content.detail].flat().map((reason) => reason.msg ?? reason);
  throw Object.assign(new Error(sentence(reasons.join("\n"))), { cells: content.cells ?? [] });
}
const get = (path, query) => call("GET", query ? `${path}?${new URLSearchParams(query)}` : path);

function faultTable(cells) {
  return table([
    ["", (c) => badge(c.warning ? "Warning" : "Error", c.warning ? "warn" : "bad")], ["Table", (c) => c.file],
    ["Row", (c) => c.row ?? "", true], ["Column", (c) => c.column], ["Cause", (c) => c.cause],
  ], cells, "");
}
const refusal = (error) => (error.cells?.length ? faultTable(error.cells) : notice(error.message, "bad"));

// Fields are {name, meaning, unit, choices, value, needed}. It stays open until `submit` succeeds.
function ask(title, verb, fields, submit, about) {
  const errors = el("div");
  const field = (f, index) => el("label", null,
    el("span", null, inUnit(words(f.name), f.unit), f.needed && el("span", { "aria-hidden": "true" }, " *")),
    el("input", { name: `field-${index}`, value: f.value ?? "", list: `choices-${index}`, required: Boolean(f.needed) && "", autocomplete: "off", "aria-label": words(f.name) }),
    el("datalist", { id: `choices-${index}` }, (f.choices ?? []).map((choice) => el("option", { value: choice }))),
    el("small", null, f.meaning));
  const confirm = el("button.main", null, verb);
  const onsubmit = async (event) => {
    event.preventDefault();
    confirm.disabled = true;
    try {
      await submit(Object.fromEntries(fields.map((f, index) => [f.name, event.target.elements[`field-${index}`].value])));
      dialog.close();
    } catch (error) {
      fill(errors, refusal(error));
    }
    confirm.disabled = false;
  };
  const dialog = el("dialog", { "aria-label": title, onclose: () => dialog.remove() }, el("form", { onsubmit },
    el("h2", null, title), about && el("p", null, about), el("div.fields", null, fields.map(field)), errors,
    head(el("span"), button("Cancel", () => dialog.close()), confirm)));
  document.body.append(dialog);
  dialog.showModal();
}

const cellText = (value) => (value === true ? "yes" : value === false ? "no" : String(value ?? "").replace(/^(\d{4}-\d\d-\d\d)T(00:00:00$)?/, "$1 ").trim());
let lastWarnings = [];

async function edit(scenario, name, rows) {
  lastWarnings = (await call("POST", `scenarios/${scenario}/edits`, { tables: { [name]: rows } })).warnings;
}

// An untouched cell goes back as the value that it was, and a row whose key changes replaces the old one.
// A customer's order is known by its id and its material.
function editedRows(columns, old, typed) {
  const same = (c) => old && typed[c.name] === cellText(old[c.name]);
  const row = Object.fromEntries(columns.map((c) => [c.name, same(c) ? old[c.name] : typed[c.name]]));
  const isKey = (c) => (c.name === "order" || (old?.order ? c.name === "material" : c.key));
  const moved = old && columns.some((c) => isKey(c) && !same(c));
  return moved ? [row, { ...old, delete: true }] : [row];
}

function editRow(scenario, name, columns, old, done = () => draw(true)) {
  const fields = columns.map((c) => ({ ...c, value: cellText(old?.[c.name]) }));
  ask(`${old ? "Edit" : "Add"} a row of ${name.replaceAll("_", " ")}`, "Save", fields, async (typed) => {
    await edit(scenario, name, editedRows(columns, old, typed));
    done();
  });
}

const COMMON = ["demand", "duties", "tax_rates", "downtime", "modes", "pinned_campaigns"];
const editing = { table: "demand", search: "" };

function editorCard(scenario) {
  const names = [...COMMON, ...scenario.tables.filter((name) => !COMMON.includes(name))];
  const body = el("div");
  let columns = null;
  let turn = 0;
  const show = async () => {
    const [own, name] = [++turn, editing.table];
    add.disabled = true;
    const found = await get(`scenarios/${scenario.id}/tables/${name}`, { search: editing.search });
    if (own !== turn) return;
    ({ columns } = found);
    add.disabled = false;
    const remove = (row) => edit(scenario.id, name, [{ ...row, delete: true }]).then(() => draw(true), (error) => body.prepend(refusal(error)));
    const actions = (row) => [button("Edit", () => editRow(scenario.id, name, columns, row)), button("Delete", () => remove(row))];
    const numeric = (c) => Boolean(c.unit) && !c.unit.startsWith("date");
    const shown = [...columns.map((c) => [words(c.name), (row) => cellText(row[c.name]), numeric(c)]), ["", actions, true]];
    const more = found.matching > found.rows.length && el("p.soft", null, `The first ${found.rows.length} of ${number(found.matching)} rows. Search to narrow them.`);
    fill(body, table(shown, found.rows, editing.search ? "No row matches." : "This table has no rows."), more);
  };
  const add = button("Add a row", () => editRow(scenario.id, editing.table, columns));
  const change = (update) => Object.assign(editing, update) && show();
  const search = el("input", { type: "search", placeholder: "Search", "aria-label": "Search", value: editing.search, oninput: (e) => change({ search: e.target.value }) });
  show();
  return card("Edit the case", body, choose("Table", names.map(words), names.indexOf(editing.table), (i) => change({ table: names[i] })), search, add);
}

async function pinCampaign(plan, site, campaign) {
  const { line, task, batches, mode, starts: start } = campaign;
  const old = { site, line, task, start, batches, mode };
  const fields = [
    { name: "start", value: cellText(start), needed: true, meaning: "Such as 2027-03-01 06:00." },
    { name: "line", value: line, needed: true }, { name: "batches", value: batches, needed: true },
    { name: "mode", value: mode, meaning: "Blank: the usual one." },
  ];
  let id = plan;
  ask(`Pin or move ${task}`, "Pin", fields, async (typed) => {
    if (id === "live") ({ id } = await call("POST", "scenarios", { name: `Pinned ${task}`.slice(0, 200) }));
    const moved = campaign.pinned && (typed.start !== cellText(start) || typed.line !== line);
    await edit(id, "pinned_campaigns", [{ ...old, ...typed }, ...(moved ? [{ ...old, delete: true }] : [])]);
    editing.table = "pinned_campaigns";
    go("live", "scenarios", { id });
  }, plan === "live" && "This starts a new scenario. The live plan does not change.");
}
