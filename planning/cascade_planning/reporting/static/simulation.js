// A simulation's report: its policies side by side.
"use strict";

const result = JSON.parse(document.getElementById("data").textContent);
const policies = Object.keys(result.policies);

function shown(name, value) {
  const style = name === "service_level" ? { style: "percent", minimumFractionDigits: 1 } : { maximumFractionDigits: name.startsWith("orders") ? 1 : 0 };
  return value.toLocaleString("en", style);
}

function overTime(title, column, yaxis = {}) {
  const traces = policies.map((policy) => {
    const steps = result.steps.filter((step) => step.policy === policy);
    return { type: "scatter", mode: "lines", name: policy, x: steps.map((step) => step.time), y: steps.map((step) => step[column]) };
  });
  return card(title, chart(title, traces, { yaxis, hovermode: "x unified" }));
}

function totals() {
  const cell = (tag, text) => el(`${tag}.right`, null, text);
  const rows = Object.entries(result.labels).map(([name, label]) =>
    el("tr", null, el("td", null, label), ...policies.map((policy) => cell("td", shown(name, result.policies[policy][name])))));
  const headings = el("tr", null, el("th", null, result.currency), ...policies.map((policy) => cell("th", policy)));
  return card("Totals", el("table", null, el("thead", null, headings), el("tbody", null, ...rows)));
}

document.getElementById("bar").replaceChildren(el("strong", null, "Cascade"));
document.getElementById("page").replaceChildren(
  head(el("h1", null, `${plural(result.days, "day")}, with a replan every ${plural(result.every, "day")}`), el("span.soft", null, `Seed ${result.seed}`)),
  ...result.warnings.map((warning) => notice(warning)),
  totals(),
  el("div.pair", null,
    overTime("Profit so far", "profit"),
    overTime("Service level so far", "service_level", { tickformat: ".1%" }),
    overTime("Inventory value", "inventory_value", { rangemode: "tozero" }),
    overTime("Write-offs so far", "write_offs", { rangemode: "tozero" }),
    overTime("Orders of the next four weeks that a replan changed", "orders_changed", { rangemode: "tozero" })),
);
