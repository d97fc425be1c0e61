// Demand against deliveries, why some is short, and where the rest comes from.
"use strict";

async function deliveriesPage(plan, wanted) {
  const { demands, days, fate } = await app.view(plan, "deliveries");
  const title = head(el("h1", null, "Deliveries"));
  if (!demands.length) return [title, empty("This plan has no enterprise demand.")];
  const index = Math.max(0, demands.findIndex((d) => d.site === wanted.site && d.material === wanted.material));
  const { site, material, unit, due, short, late, days_late: daysLate, delivered: arrived } = demands[index];
  const intervals = Object.keys(days);
  const open = (interval, trace) => go(plan, "deliveries", { site, material, interval, ...(trace ? { trace } : {}) });
  const delivered = (t) => (late ? arrived[t] ?? 0 : (due[t] ?? 0) - (short[t] ?? 0) + (fate === "late" ? short[t - 1] ?? 0 : 0));
  // A dated plan measures demand against its own due date, and not against the interval's end.
  const missed = late ?? short;
  const asks = (t) => missed[t] || short[t];
  const series = (value) => ({ x: intervals.map((t) => days[t]), y: intervals.map(value), customdata: intervals });
  const traces = [
    { type: "bar", name: late ? "On time" : "Delivered", ...series(late ? (t) => Math.max(0, (due[t] ?? 0) - (late[t] ?? 0)) : delivered) },
    { type: "bar", name: words(fate), marker: { color: "#d55e00", pattern: { shape: "x", solidity: 0.35 } }, ...series((t) => missed[t] ?? 0) },
    { name: "Demand", mode: "markers", marker: { symbol: "line-ew", size: 10, line: { width: 2, color: "#17222f" } }, ...series((t) => due[t] ?? 0) },
  ];
  const picture = chart("Demand and deliveries", traces, { barmode: "stack", height: 260, xaxis: { type: "date" }, yaxis: titled(unit) },
    app.explain && ((point) => open(point.customdata, !asks(point.customdata))));
  const times = (d) => Object.keys(d.late ?? d.short).length;
  const names = demands.map((d) => `${d.material} to ${d.site}${times(d) ? ` (${fate} in ${times(d)})` : ""}`);
  const actions = (t) => app.explain && [asks(t) && button("Why?", () => open(t)), delivered(t) > 1e-5 && button("Trace", () => open(t, 1))].filter(Boolean);
  const columns = [
    [late ? "Due by" : "Due", (t) => day(days[t])], [inUnit("Demand", unit), (t) => number(due[t] ?? 0), true],
    [words(fate), (t) => (missed[t] ? el("b", null, number(missed[t])) : "–"), true],
    ...(late && fate === "late" ? [["Days late", (t) => (late[t] ? number(daysLate[t]) : "–"), true], ["Still owed", (t) => (short[t] ? number(short[t]) : "–"), true]] : []),
    ["", actions, true],
  ];
  const rows = intervals.filter((t) => due[t] || short[t] || arrived?.[t]).sort((a, b) => !asks(a) - !asks(b) || a - b);
  const asked = { site, material, interval: wanted.interval };
  return [
    title,
    card("Demand and deliveries", picture, choose("Demand", names, index, (i) => go(plan, "deliveries", { site: demands[i].site, material: demands[i].material }))),
    el("div.pair", null,
      card("By interval, the short ones first", table(columns, rows, "")),
      app.explain && (!wanted.interval ? card("Ask why", empty("Choose Why? or Trace beside an interval."))
        : asks(wanted.interval) && !wanted.trace ? causesCard(plan, asked, unit) : traceCard(plan, asked))),
  ];
}

function later(text, answer) {
  const body = el("div", null, waiting(text));
  answer.then((content) => fill(body, content), (error) => fill(body, notice(error.message, "bad")));
  return body;
}

function causesCard(plan, asked, unit) {
  const answer = Promise.all([app.explain(plan, "explanation", asked), app.view(plan, "overview")]);
  return card("Why it is short", later("Lifting each limit in turn…", answer.then(([found, { summary }]) => {
    const item = (cause) => el("li", null, el("b", null, `${sentence(cause.says)}.`), el("div.soft", null,
      cause.worth != null && `One more ${cause.per} is worth about ${amount(cause.worth, summary.currency)}. `,
      cause.frees > 0 && cause.kind !== "does_not_pay" && `Lifting ${found.together ? "these" : "it"} would supply up to ${amount(cause.frees, unit)}.`));
    const because = found.causes.every((cause) => cause.kind === "not_known") ? "" : `, because${found.together ? " of all these together" : ""}`;
    return [el("p", null, `${found.says}${because}:`), el("ul.causes", null, found.causes.map(item))];
  })));
}

function traceCard(plan, asked) {
  const branch = (step, depth) => el("li", null, !step.sources.length ? step.says
    : el("details", { open: depth < 4 && "" }, el("summary", null, step.says), el("ul", null, step.sources.map((s) => branch(s, depth + 1)))));
  return card("Where it comes from", later("Tracing…", app.explain(plan, "trace", asked).then((step) => el("div.scroll", null, el("ul.tree", null, branch(step, 0))))));
}
