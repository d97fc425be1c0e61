// The overview, the network and the money.
"use strict";

const TONES = { Alarm: "bad", Shortfall: "bad", "Site behind": "bad", Expiry: "warn", "No room": "warn", "Low stock": "warn" };
const MOST_NOTICES = 5;
const STATEMENT = [
  "sales", "drawback", "stock_change", "purchases", "freight", "duty", "waste_fees", "batch_costs", "changeovers", "downtime", "holding", "write_offs",
  "depreciation", "income", "tax", "unrealised", "profit", "inventory_value",
];
const ALWAYS_SHOWN = ["sales", "income", "tax", "profit", "inventory_value"];
const HOW_IT_ADDS_UP = "Income is sales, drawback and the change in stock, less the costs. Profit is income less tax and the unrealised margin on goods that the group still holds. Inventory is at cost, as the period ends.";

async function overviewPage(plan) {
  const { summary, present, notices, periods, problems, more_problems: more } = await app.view(plan, "overview");
  const { figures, currency } = summary;
  const figure = (name, value, note) => el("div.card", { role: "group", "aria-label": name }, el("span.soft", null, name), el("b", null, value), el("small", null, note));
  const run = figures.executable_profit;
  const tiles = [
    "profit" in figures ? figure("Profit after tax", brief(figures.profit, currency), run == null ? "Over the horizon" : `${brief(run, "")} as the sites run it`)
      : figure("Objective", brief(summary.objective, ""), words(summary.status)),
    "tax" in figures && figure("Tax", brief(figures.tax, currency), `And ${brief(figures.duty, currency)} of duty`),
    "service_level" in figures && figure("Service level", percent(figures.service_level),
      figures.executable_service_level == null ? "Demand met on time" : `${percent(figures.executable_service_level)} as the sites run it`),
    "tax" in figures && figure("Site targets on time", percent(figures.target_attainment), run == null ? "Known once all sites have planned" : "Over the campaign horizon"),
    "inventory_value" in figures && figure("Inventory value", brief(figures.inventory_value, currency), "At cost, as the plan ends"),
    !("inventory_value" in figures && summary.gap == null) && figure("Gap to the bound", percent(summary.gap), summary.gap == null ? "This plan has no bound" : "The most left to gain"),
    present && figure("Present", day(present.slice(0, 10)), `At ${present.slice(11)}; nothing is planned before it`),
    app.age && plan === "live" && figure("Plan age", el("span", { id: "age" }, app.age()), "Since it was published"),
  ];
  const action = (problem) => {
    const { site, material, interval } = problem;
    if (problem.kind === "Shortfall") return link(app.explain ? "Why?" : "Show", plan, "deliveries", { site, material, interval });
    return site != null && link("Show", plan, "site", material == null ? { site } : { site, material });
  };
  const columns = [
    ["Problem", (p) => badge(p.kind, TONES[p.kind])],
    ["What", (p) => p.says],
    [inUnit("Cost", currency), (p) => (p.cost == null ? "" : formats.whole.format(p.cost)), true],
    ["", action, true],
  ];
  const x = periods.map((period) => period.starts);
  const bars = ["profit", "tax"].map((name, index) => ({
    type: "bar", name: words(name), x, y: periods.map((period) => period[name]), marker: { pattern: { shape: index ? "/" : "" } },
  }));
  return [
    head(el("h1", null, "Overview"), app.downloads?.(plan)),
    conflict(summary),
    warningsBox(notices),
    el("div.figures", null, tiles),
    card("Needs attention, worst first", [table(columns, problems, "Nothing needs attention."), more > 0 && el("p.soft", null, `And ${more} smaller ones.`)]),
    periods.length > 0 && card("Profit and tax by period", chart("Profit and tax by period", bars, { barmode: "relative", height: 240, xaxis: periodAxis(x), yaxis: titled(currency) })),
  ];
}

function warningsBox(notices) {
  if (!notices.length) return null;
  const items = (texts) => el("ul", null, texts.map((text) => el("li", null, text)));
  const rest = notices.slice(MOST_NOTICES);
  return notice([
    el("b", null, "Read this before you use the plan:"),
    items(notices.slice(0, MOST_NOTICES)),
    rest.length > 0 && el("details", null, el("summary", null, `And ${rest.length} more`), items(rest)),
  ]);
}

function conflict(summary) {
  if (!summary?.conflict.length) return null;
  return notice([el("b", null, "No plan can meet all of these together:"), el("ul", null, summary.conflict.map((line) => el("li", null, line)))], "bad");
}

function periodAxis(starts) {
  const yearly = distinct(starts.map((start) => start.slice(0, 4))).length === distinct(starts).length;
  return { type: "date", ...(yearly ? { tickvals: starts, ticktext: starts.map((start) => start.slice(0, 4)) } : {}) };
}

async function networkPage(plan) {
  const { sites, flows, currency } = await app.view(plan, "network");
  if (!flows.length) return [head(el("h1", null, "Network")), empty("Nothing is shipped in this plan.")];
  const materials = distinct(flows.map((flow) => flow.material)).sort();
  const kinds = distinct(sites.map((site) => site.kind));
  const draw = (index) => {
    const own = flows.filter((flow) => !index || flow.material === materials[index - 1]);
    const unit = index ? own[0].unit : currency;
    const pairs = [...Map.groupBy(own, (flow) => JSON.stringify([flow.origin, flow.destination])).values()];
    const place = (name) => sites.findIndex((site) => site.site === name);
    const values = pairs.map((pair) => sum(pair.map((flow) => (index ? flow.quantity : flow.value))));
    const colour = (site) => COLOURS[kinds.indexOf(site.kind)];
    const trace = {
      type: "sankey", valueformat: ",.0f", valuesuffix: ` ${plain(unit)}`, textfont: { size: 12, shadow: "0 0 3px #fff" },
      node: { pad: 16, thickness: 14, line: { width: 0 }, color: sites.map(colour), label: sites.map((s) => plain(`${s.site} (${[s.kind, s.country].filter(Boolean).join(", ")})`)) },
      link: {
        source: pairs.map(([flow]) => place(flow.origin)), target: pairs.map(([flow]) => place(flow.destination)), value: values,
        color: pairs.map(([flow]) => `${colour(sites[place(flow.origin)])}33`),
      },
    };
    const columns = [
      ["From", (f) => f.origin], ["To", (f) => f.destination], ["Material", (f) => f.material],
      ["Quantity", (f) => amount(f.quantity, f.unit), true],
      [inUnit("Value", currency), (f) => formats.whole.format(f.value), true],
      [inUnit("Duty", currency), (f) => formats.whole.format(f.duty), true],
    ];
    const height = Math.min(760, 300 + 12 * distinct(own.flatMap((flow) => [flow.origin, flow.destination])).length);
    return [chart("Flows between sites", [trace], { height, margin: { l: 4, r: 4, t: 12, b: 20 } }), table(columns, own.toSorted((a, b) => b.value - a.value))];
  };
  return [head(el("h1", null, "Network")), choosing("Flows over the horizon", "Material", ["All materials, by value", ...materials], draw)];
}

async function moneyPage(plan) {
  const { books, prices, currency } = await app.view(plan, "money");
  if (!books.length) return [head(el("h1", null, "Money")), empty("This plan has no enterprise level.")];
  const entities = [...Map.groupBy(books, (book) => book.entity)];
  const headings = ["income", "tax", "duty"];
  const bars = (x, groups) => headings.map((name, index) => ({
    type: "bar", name: words(name), x, y: groups.map((rows) => sum(rows.map((row) => row[name]))), marker: { pattern: { shape: ["", "/", "."][index] } },
  }));
  const labels = entities.map(([name, rows]) => `${name} (${rows[0].country})`);
  const byPeriod = (index) => {
    const periods = [...Map.groupBy(index ? entities[index - 1][1] : books, (book) => book.starts)];
    const x = periods.map(([starts]) => starts);
    return chart("By period", bars(x, periods.map(([, rows]) => rows)), { xaxis: periodAxis(x), yaxis: titled(currency) });
  };
  const dated = "inventory_value" in books[0];
  const lines = dated ? STATEMENT.filter((name) => ALWAYS_SHOWN.includes(name) || books.some((book) => Math.abs(book[name]) >= 0.5)) : ["sales", "duty", "income", "tax", "profit"];
  const columns = [
    ["Entity", (b) => `${b.entity} (${b.country})`], ["Period from", (b) => day(b.starts)],
    ...lines.map((name) => [dated ? words(name) : inUnit(words(name), currency), (b) => formats.whole.format(Math.round(b[name]) || 0), true]),
  ];
  return [
    head(el("h1", null, "Money")),
    el("div.pair", null,
      card("By entity, over the horizon", chart("By entity", bars(labels.map(plain), entities.map(([, rows]) => rows)), { xaxis: categories(labels), yaxis: titled(currency) })),
      choosing("By period", "Entity", ["All entities", ...labels], byPeriod)),
    prices.length ? choosing("Transfer prices within their bands", "Lane", prices.map((p) => p.lane), (index) => bandChart(prices[index], currency))
      : card("Transfer prices within their bands", empty("No lane in use has a price band.")),
    card("Income statements", [table(columns, books, "", 600), dated && el("p.soft", null, currency && `In ${currency}. `, HOW_IT_ADDS_UP)]),
  ];
}

function bandChart({ periods, unit }, currency) {
  const x = periods.map((period) => period.starts);
  const where = ({ price, low, high }) => (price >= high - 1e-6 ? "top" : price <= low + 1e-6 ? "bottom" : "inside");
  const band = {
    type: "bar", name: "Permitted band", x, base: periods.map((p) => p.low), y: periods.map((p) => p.high - p.low), marker: { color: "#cfdff2" },
    hoverinfo: "text", hovertext: periods.map((p) => `${number(p.low)} to ${number(p.high)}`),
  };
  const price = {
    name: "Chosen price", x, y: periods.map((p) => p.price), mode: "markers+text", marker: { size: 11, symbol: "diamond", color: COLOURS[8] },
    text: periods.map((p) => (periods.length > 12 ? "" : `${number(p.price)} (${where(p)})`)), textposition: periods.map((p) => (where(p) === "top" ? "bottom center" : "top center")), cliponaxis: false,
  };
  const [low, high] = [Math.min(...periods.map((p) => p.low)), Math.max(...periods.map((p) => p.high))];
  const range = [low - (high - low) / 4, high + (high - low) / 4];
  return chart("Transfer price", [band, price], { height: 260, bargap: 0.4, xaxis: periodAxis(x), yaxis: titled(`${currency} per ${unit || "unit"}`, { range }) });
}
