// Elements and number formats. Text only ever goes in as text nodes, so no name can become markup.
"use strict";

function el(tag, attributes, ...children) {
  const [name, ...classes] = tag.split(".");
  const node = document.createElement(name);
  if (classes.length) node.className = classes.join(" ");
  for (const [key, value] of Object.entries(attributes ?? {})) {
    if (key.startsWith("on")) node.addEventListener(key.slice(2), value);
    else if (value !== false && value != null) node.setAttribute(key, value);
  }
  return fill(node, children);
}

function fill(node, ...children) {
  node.querySelectorAll(".js-plotly-plot").forEach((plot) => Plotly.purge(plot));
  node.replaceChildren(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return node;
}

const head = (title, ...tools) => el("div.head", null, title, tools);
const card = (title, body, ...tools) => el("section.card", { "aria-label": title }, head(el("h2", null, title), tools), body);
const empty = (text) => el("p.empty", null, text);
const waiting = (text) => el("p.empty", null, el("span.spinner"), text);
const badge = (text, tone = "plain") => el(`span.badge.${tone}`, null, text);
const notice = (text, tone = "plain") => el(`div.notice.${tone}`, { role: tone === "bad" && "alert" }, text);
const button = (text, onclick, main) => el(main ? "button.main" : "button", { type: "button", onclick }, text);

function choose(label, names, current, changed) {
  const options = names.map((name, index) => el("option", { value: index, selected: index === current }, name));
  return el("select", { "aria-label": label, onchange: (event) => changed(Number(event.target.value)) }, options);
}

// A card that shows one of several things. The choice outlasts a redraw.
const chosen = new Map();
function choosing(title, label, names, draw, wanted) {
  if (wanted !== undefined && names.includes(wanted)) chosen.set(title, wanted);
  const body = el("div");
  const show = (index) => {
    chosen.set(title, names[index]);
    fill(body, draw(index));
  };
  const first = Math.max(0, names.indexOf(chosen.get(title)));
  show(first);
  return card(title, body, choose(label, names, first, show));
}

// A column is its heading, how to get its cell, and whether it is aligned right.
function table(columns, rows, nothing, most = 300) {
  if (!rows.length) return empty(nothing);
  const cell = (tag, [, , right], content) => el(right ? `${tag}.right` : tag, null, content);
  const body = rows.slice(0, most).map((row) => el("tr", null, columns.map((c) => cell("td", c, c[1](row)))));
  const heading = el("thead", null, el("tr", null, columns.map((c) => cell("th", c, c[0]))));
  const more = rows.length > most && el("p.soft", null, `The first ${most} of ${number(rows.length)}.`);
  return el("div.scroll", { tabindex: 0 }, el("table", null, heading, el("tbody", null, body)), more);
}

const formats = {
  whole: new Intl.NumberFormat("en", { maximumFractionDigits: 0 }),
  fine: new Intl.NumberFormat("en", { maximumSignificantDigits: 4 }),
  short: new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 4 }),
  day: new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeZone: "UTC" }),
  moment: new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeStyle: "short", timeZone: "UTC" }),
  local: new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeStyle: "short" }),
};
const number = (value) => (Math.abs(value) >= 1000 ? formats.whole : formats.fine).format(Math.abs(value) < 1e-5 ? 0 : value);
const amount = (value, unit) => `${number(value)} ${unit ?? ""}`.trim();
const brief = (value, unit) => (value == null ? "–" : `${formats.short.format(Math.abs(value) < 1e-5 ? 0 : value)} ${unit}`.trim());
const percent = (value) => (value == null ? "–" : `${(100 * value).toFixed(value < 0.1 ? 2 : 1)}%`);
const day = (text) => formats.day.format(new Date(text));
const plural = (count, one, many = `${one}s`) => `${number(count)} ${count === 1 ? one : many}`;
const words = (name) => name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");
const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const inUnit = (name, unit) => (unit ? `${name}, ${unit}` : name);
const sum = (values) => values.reduce((a, b) => a + b, 0);
const distinct = (values) => [...new Set(values)];

function span(seconds) {
  const [size, name] = [[86400, "day"], [3600, "hour"], [60, "minute"]].find(([s]) => seconds >= s) ?? [1, "second"];
  return plural(Math.floor(seconds / size), name);
}
