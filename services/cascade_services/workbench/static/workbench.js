// The workbench: the plan pages fed from the server, and kept up to date.
"use strict";

let state = null;
const viewPath = (plan, name) => `views/${encodeURIComponent(plan)}/${name.replace(/^sites\/(.*)/s, (_, site) => `sites/${encodeURIComponent(site)}`)}`;

app.pages.set("scenarios", ["Scenarios", scenariosPage]).set("history", ["History", historyPage]).set("data", ["Data", dataPage]);
Object.assign(app, {
  view: (plan, name) => get(viewPath(plan, name)),
  explain: (plan, name, asked) => get(viewPath(plan, name), asked),
  pin: pinCampaign,
  age: () => span(state?.age_seconds ?? 0),
  downloads: (plan) => [["plan.xlsx", "Download as a workbook"], ["report.html", "Download as a report"]].map(([name, text]) => el("a.button", { href: `api/${viewPath(plan, name)}` }, text)),
  instead(page, plan) {
    if (!PLAN_PAGES.includes(page) || plan !== "live" || state?.version || state?.stage === "failed") return null;
    return state?.stage === "empty" ? empty(["There is no case yet. ", link("Upload a workbook", "live", "data"), "."]) : waiting("The first plan is being made…");
  },
  async banner(page, plan) {
    if (plan === "live") return null;
    const { name, id } = await get(`scenarios/${encodeURIComponent(plan)}`);
    return notice(["This is the plan of the scenario ", link(name, "live", "scenarios", { id }), ". ", link("See the live plan", "live", page), "."]);
  },
});

function statusText({ stage, version, settled, waiting_seconds: waited, sites, sites_done: done }) {
  return {
    empty: "No case yet",
    enterprise: `Planning the enterprise, ${span(waited)}`,
    sites: `Plan ${version}: ${done} of ${sites} sites have planned`,
    failed: "⚠ The last replan failed",
    done: settled ? `✓ Plan ${version} is up to date` : `Plan ${version} is provisional, and may yet be bettered`,
  }[stage];
}

let drawnFor = null;
async function follow() {
  try {
    state = await get("status");
    const text = statusText(state);
    if (app.status.textContent !== text) fill(app.status, ["enterprise", "sites"].includes(state.stage) && el("span.spinner"), text);
    document.getElementById("age")?.replaceChildren(app.age());
    // A redraw undoes a zoom, so it waits for a new plan or for all its sites.
    const now = `${state.version} ${state.stage === "enterprise" && state.version ? drawnFor?.split(" ")[1] : state.stage}`;
    const { page, plan } = here();
    const awaited = page === "site" && document.querySelector("main > .notice > .spinner");
    if (drawnFor === null || ((now !== drawnFor || awaited) && plan === "live" && PLAN_PAGES.includes(page))) draw(drawnFor !== null);
    drawnFor = now;
  } catch {
    fill(app.status, "⚠ The server is not answering");
    if (drawnFor === null) draw();
  }
  setTimeout(follow, 1000);
}
follow();
