// The first orders of a dated plan.
"use strict";

const ORDER_KINDS = new Map([["buy", "Purchases"], ["make", "Campaigns"], ["move", "Transfers"], ["deliver", "Deliveries"]]);

async function ordersPage(plan) {
  const { dated, as_run: asRun, counts, most, orders } = await app.view(plan, "orders");
  const title = head(el("h1", null, "Orders"));
  if (!dated) return [title, empty("Only an enterprise plan of format 2 has orders.")];
  const kinds = [...ORDER_KINDS.keys()].filter((kind) => counts[kind]);
  const all = sum(Object.values(counts));
  const when = (text) => formats.moment.format(new Date(`${text}Z`));
  const where = (o) => (o.kind === "make" ? `${o.origin}, ${o.line}` : o.origin === o.destination ? o.origin : `${o.origin || "A contractor"} to ${o.destination}`);
  const about = (o) => (o.kind === "make" ? `${plural(o.batches, "batch", "batches")} of ${o.task}` : o.customer_order);
  const columns = [
    ["Order", (o) => o.order], ["Kind", (o) => words(o.kind)], ["Where", where], ["Material", (o) => o.material],
    ["Quantity", (o) => amount(o.quantity, o.unit), true], ["Start", (o) => when(o.start)],
    ["End", (o) => [when(o.end), o.late && [" ", badge("Late", "bad")]]], ["Batches or customer order", about], ["Status", (o) => words(o.status)],
  ];
  const draw = (index) => {
    const rows = orders.filter((order) => !index || order.kind === kinds[index - 1]).slice(0, most);
    const count = index ? counts[kinds[index - 1]] : all;
    return [table(columns, rows, "This plan has nothing to do."), count > rows.length && el("p.soft", null, `The first ${rows.length} of ${number(count)}. The workbook has them all.`)];
  };
  const names = [`All (${number(all)})`, ...kinds.map((kind) => `${ORDER_KINDS.get(kind)} (${number(counts[kind])})`)];
  return [title, choosing(asRun ? "First orders, as the sites will run them" : "First orders of the enterprise plan", "Kind", names, draw)];
}
