// Pages by address, which is #page?plan=…. The workbench and the report each fill in `app`.
"use strict";

const app = {
  pages: new Map([
    ["overview", ["Overview", overviewPage]],
    ["orders", ["Orders", ordersPage]],
    ["deliveries", ["Deliveries", deliveriesPage]],
    ["network", ["Network", networkPage]],
    ["money", ["Money", moneyPage]],
    ["site", ["Sites", sitePage]],
  ]),
  status: el("span", { id: "status", role: "status" }),
};
const PLAN_PAGES = [...app.pages.keys()];

function address(plan, page, wanted = {}) {
  const query = String(new URLSearchParams({ ...(plan === "live" ? {} : { plan }), ...wanted }));
  return `#${page}${query && `?${query}`}`;
}
const link = (text, ...place) => el("a", { href: address(...place) }, text);
const go = (...place) => location.assign(address(...place));

function here() {
  const [name, query] = location.hash.slice(1).split("?");
  const { plan = "live", ...wanted } = Object.fromEntries(new URLSearchParams(query));
  return { page: app.pages.has(name) ? name : "overview", plan, wanted };
}

let drawing = 0;
// A quiet redraw keeps the old page up until the new one is ready.
async function draw(quietly) {
  const turn = ++drawing;
  const { page, plan, wanted } = here();
  const main = document.getElementById("page");
  const tab = ([name, [title]]) => el("a", { href: address(PLAN_PAGES.includes(name) ? plan : "live", name), "aria-current": name === page && "page" }, title);
  fill(document.getElementById("bar"), el("strong", null, "Cascade"), el("nav", null, [...app.pages].map(tab)), app.status);
  document.title = `${app.pages.get(page)[0]} · Cascade`;
  const slow = setTimeout(() => quietly !== true && turn === drawing && fill(main, waiting("Loading…")), 250);
  let content;
  try {
    content = (await app.instead?.(page, plan)) || [await app.banner?.(page, plan), await app.pages.get(page)[1](plan, wanted)];
  } catch (error) {
    content = notice(error.message, "bad");
  }
  clearTimeout(slow);
  if (turn === drawing) fill(main, content);
}
addEventListener("hashchange", draw);
