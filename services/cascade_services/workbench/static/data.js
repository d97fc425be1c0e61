// Uploads, dead letters and the history.
"use strict";

const FEEDS = new Map([
  ["demand", "Demand"], ["tax", "Tax rates"], ["duties", "Duties or a tariff schedule"], ["prices", "Prices"],
  ["fx", "Exchange rates"], ["actuals", "Actuals"], ["master", "A workbook, or any table of the case"],
]);

async function dataPage() {
  const letters = (await get("dead-letters")).reverse();
  const reasons = (letter) => el("details", null, el("summary", null, letter.reasons[0]), letter.cells.length ? faultTable(letter.cells) : letter.reasons.map((r) => el("p", null, r)));
  const columns = [
    ["When", (l) => formats.local.format(new Date(l.time))], ["Sent to", (l) => FEEDS.get(l.topic.replace("feed.", "")) ?? l.topic],
    ["Kind", (l) => badge(words(l.kind), "bad")], ["Why", reasons],
  ];
  return [
    head(el("h1", null, "Data"), el("a.button", { href: "api/scenarios/live/case.xlsx" }, "Download the live case")),
    uploadCard(),
    card("Dead letters: messages that were refused", table(columns, letters, "No message has been refused.")),
  ];
}

function uploadCard() {
  const body = el("div", null, empty("Choose a feed, and a CSV file or a workbook. It is checked before anything is sent."));
  let feed = "demand";
  const post = async (file, suffix) => {
    // A file's name says which table it is, where the feed has several.
    const name = file.name.replace(/\.\w+$/, "").toLowerCase().replace(/[\s-]+/g, "_");
    const table = (await get("feeds"))[feed].includes(name) ? `?table=${name}` : "";
    return call("POST", `feeds/${feed}${suffix}${table}`, file, file.name.endsWith(".json") ? "application/json" : "application/octet-stream");
  };
  const attempt = (text, work) => {
    fill(body, waiting(text));
    work.then((content) => fill(body, content), (error) => fill(body, refusal(error)));
  };
  const send = (file) => attempt("Sending…", post(file, "").then(({ stored, deleted, stale }) =>
    notice(`Accepted: ${plural(stored, "row")} stored, ${deleted} deleted, ${stale} left out as older. A replan follows.`, "good")));
  const check = () => {
    const [file] = picker.files;
    if (file) attempt("Checking…", post(file, "/check").then(({ sound, rows, cells }) => [
      sound ? head(el("span", null, `Ready: ${Object.entries(rows).map(([name, count]) => `${plural(count, "row")} of ${name.replaceAll("_", " ")}`).join(", ")}.`), button("Send to the live case", () => send(file), true))
        : notice("Nothing was sent. Correct these cells, and choose the file again.", "bad"),
      cells.length > 0 && faultTable(cells),
    ]));
  };
  const picker = el("input", { type: "file", "aria-label": "File", onchange: check, onclick: (event) => { event.target.value = ""; } });
  return card("Upload", body, choose("Feed", [...FEEDS.values()], 0, (i) => { feed = [...FEEDS.keys()][i]; check(); }), picker);
}

async function historyPage() {
  const what = (m) => ({ promoted: ["Made live: ", el("b", null, m.name)], restored: ["Went back to: ", el("b", null, m.name)], before: el("span.soft", null, `The case before ${m.name}`) })[m.kind];
  const back = (m) => ask("Go back to this state", "Go back", SIGNATURE, (signed) => call("POST", `history/${m.id}/restore`, signed).then(() => draw(true)),
    "Every table returns to how it was then, which also undoes later feed updates. Actuals stay, and the present state is kept in the history.");
  const columns = [
    ["When", (m) => formats.local.format(new Date(m.time))], ["What", what], ["By", (m) => m.by], ["Note", (m) => m.note],
    ["", (m) => button("Go back to this…", () => back(m)), true],
  ];
  return [head(el("h1", null, "History")), card("What was made live", table(columns, await get("history"), "No scenario has been made live yet."))];
}
