// One site: campaigns, batches, stock, resources and targets.
"use strict";

const hatched = (shape, colour) => ({ color: "#fff", line: { color: colour, width: 1 }, pattern: { shape, fgcolor: colour, bgcolor: "#fff", size: 5, solidity: 0.45 } });
const STOPS = { Changeover: { color: "#3d4856", line: { width: 0 } }, Maintenance: hatched("/", "#566374"), Trial: hatched("x", "#b3261e") };

async function sitePage(plan, wanted) {
  const { sites } = await app.view(plan, "overview");
  const index = Math.max(0, sites.indexOf(wanted.site));
  const view = await app.view(plan, `sites/${sites[index]}`);
  const when = (hour) => (view.start ? formats.moment.format(Date.parse(view.start) + hour * HOUR) : `hour ${number(hour)}`);
  const tasks = distinct([...view.campaigns, ...view.batches].map((row) => row.task)).sort();
  const site = { ...view, plan, when, tasks };
  return [
    head(el("h1", null, view.site), choose("Site", sites, index, (i) => go(plan, "site", { site: sites[i] }))),
    !view.planned && notice([el("span.spinner"), "This site has not planned its targets yet."]),
    view.warnings.map((text) => notice(text)),
    view.planned && (view.lines.length > 0 || view.batches.length > 0) && timeCards(site),
    el("div.pair", null, stockCard(site, wanted.material), view.lines.length > 0 && targetsCard(site), resourceCard(site)),
  ];
}

function timeCards(site) {
  const { campaigns, when } = site;
  const opened = el("div");
  const open = (index) => fill(opened, batchCard(site, campaigns[index], () => open(-1)));
  const bars = [
    ...campaigns.map((c, index) => ({
      ...c, index, row: c.line, name: c.task,
      about: [plural(c.batches, "batch", "batches") + (c.mode && `, ${c.mode}`) + (c.pinned ? ", pinned" : ""), `${when(c.start_hour)} to ${when(c.end_hour)}`],
    })),
    ...site.stops.map((s) => ({ ...s, row: s.line, name: words(s.kind), about: [`${when(s.start_hour)}, ${plural(s.end_hour - s.start_hour, "hour")}`] })),
  ];
  open(-1);
  if (!site.lines.length) return opened;
  const names = ["Open a campaign…", ...campaigns.map((c) => `${when(c.start_hour)}: ${c.task} on ${c.line}`)];
  const picture = campaigns.length ? gantt("Campaigns", site.lines, bars, site.start, STOPS, (point) => open(point.customdata), site.tasks) : empty("No campaigns are planned.");
  const hint = el("span.soft", null, "Drag to zoom, double-click to reset, click to open");
  return [card("Campaigns", picture, campaigns.length > 0 && [hint, choose("Campaign", names, 0, (i) => open(i - 1))]), opened];
}

// A line can hold several batches at once, and each then gets a row of its own.
function stacked(bars) {
  return [...Map.groupBy(bars, (bar) => bar.row)].flatMap(([row, own]) => {
    const ends = [];
    const placed = own.toSorted((a, b) => a.start_hour - b.start_hour).map((bar) => {
      const free = ends.findIndex((end) => end <= bar.start_hour + 1e-6);
      const level = free < 0 ? ends.length : free;
      ends[level] = bar.end_hour;
      return [bar, level];
    });
    return placed.map(([bar, level]) => ({ ...bar, row: ends.length > 1 ? `${row} (${level + 1})` : row }));
  });
}

function batchCard(site, campaign, close) {
  const { when } = site;
  const scheduled = site.batches.map((b) => ({ ...b, row: b.unit, name: b.task, about: [`Size ${number(b.size)}`, `${when(b.start_hour)} to ${when(b.end_hour)}`] }));
  const picture = (own) => {
    const bars = stacked(own);
    return gantt("Batches", distinct(bars.map((bar) => bar.row)), bars, site.start, {}, null, site.tasks);
  };
  if (!campaign) return card("Batch schedule for the near term", scheduled.length ? picture(scheduled) : empty("No batch starts in the near term."));
  const own = Array.from({ length: campaign.batches }, (_, k) => {
    const start_hour = campaign.start_hour + k * campaign.cycle_hours;
    return { row: campaign.line, name: campaign.task, start_hour, end_hour: start_hour + campaign.batch_hours, about: [`Batch ${k + 1}`, when(start_hour)] };
  });
  const units = scheduled.filter((b) => !site.lines.includes(b.unit) && b.start_hour < campaign.end_hour && b.end_hour > campaign.start_hour);
  const pin = app.pin && button(campaign.pinned ? "Move" : "Pin or move", () => app.pin(site.plan, site.site, campaign));
  return card(`${plural(campaign.batches, "batch", "batches")} of ${campaign.task} from ${when(campaign.start_hour)}`, picture([...own, ...units]), pin, button("Back to the schedule", close));
}

function stockCard({ stock, days }, wanted) {
  if (!stock.length) return card("Stock", empty("This site holds no stock."));
  return choosing("Stock", "Material", stock.map((s) => s.material), (index) => {
    const { held, campaigns, expires, safety_stock: safety, capacity, safety_stocks: safeties, capacities, unit } = stock[index];
    const points = (values, intervals = Object.keys(values)) => ({ x: intervals.map((t) => days[t]), y: intervals.map((t) => values[t] ?? 0) });
    const all = Object.keys(days);
    const level = (name, value, dated, dash, color) => {
      const y = all.map((t) => (dated ? dated[t] : value));
      const shown = y.some((each) => (name === "Capacity" ? each != null : each > 0));
      return shown && { name, mode: "lines", x: all.map((t) => days[t]), y, line: { dash, color, width: 1.5, shape: "vh" } };
    };
    const has = (values) => Object.keys(values).length > 0;
    return chart("Stock", [
      (has(held) || !has(campaigns)) && { name: "Enterprise plan", mode: "lines", fill: "tozeroy", fillcolor: "#2b6cb022", line: { color: COLOURS[0] }, ...points(held, all) },
      has(campaigns) && { name: "Campaigns", mode: "markers", marker: { color: COLOURS[2], size: 6 }, ...points(campaigns) },
      level("Safety stock", safety, safeties, "dash", "#b87400"),
      level("Capacity", capacity, capacities, "dot", "#17222f"),
      has(expires) && { name: "Written off", mode: "markers", marker: { symbol: "x", size: 9, color: "#b3261e" }, ...points(expires) },
    ].filter(Boolean), { xaxis: { type: "date" }, yaxis: titled(unit) });
  }, wanted);
}

function targetsCard({ targets, days }) {
  if (!targets.length) return card("Targets against plan", empty("This site has no production targets."));
  const tasks = distinct(targets.map((row) => row.task));
  return choosing("Targets against plan", "Task", ["All tasks", ...tasks], (index) => {
    const rows = targets.filter((row) => !index || row.task === tasks[index - 1]);
    const groups = [...Map.groupBy(rows, (row) => row.interval)];
    // Running totals, since a batch made early meets a later target.
    const bars = ["target", "planned"].map((name, i) => ({
      type: "bar", name: `${words(name)}: ${plural(sum(rows.map((row) => row[name])), "batch", "batches")}`,
      x: groups.map(([t]) => days[t]), y: groups.map(([t]) => sum(rows.filter((row) => row.interval <= t).map((row) => row[name]))),
      marker: i ? { color: COLOURS[0] } : hatched("/", "#566374"),
    }));
    return chart("Targets against plan", bars, { xaxis: { type: "date" }, yaxis: titled("Batches so far") });
  });
}

function resourceCard({ resources, start }) {
  if (!resources.length) return null;
  return choosing("Resource use", "Resource", resources.map((r) => r.resource), (index) => {
    const { used, limit, resource } = resources[index];
    const at = (hour) => new Date(Date.parse(start) + hour * HOUR).toISOString();
    const steps = used.flatMap(([from, to, load], i) => (used[i + 1]?.[0] === to ? [[from, load]] : [[from, load], [to, 0]]));
    const end = steps.at(-1)[0];
    const limits = limit.filter(([hour]) => hour < end);
    const line = (name, pairs, more) => ({ name, mode: "lines", x: pairs.map(([hour]) => at(hour)), y: pairs.map(([, value]) => value), ...more });
    return chart("Resource use", [
      line("In use", steps, { fill: "tozeroy", line: { shape: "hv", width: 1 } }),
      line("Limit", [...limits, [end, limits.at(-1)?.[1]]], { line: { shape: "hv", dash: "dash", color: "#b3261e" } }),
    ], { xaxis: { type: "date" }, yaxis: titled(resource) });
  });
}
