// The report: every view is in the page already.
"use strict";

const views = JSON.parse(document.getElementById("data").textContent);
app.view = async (_, name) => views[name];
if (!views.overview.periods.length) for (const name of ["deliveries", "network", "money"]) app.pages.delete(name);
if (!views.orders.dated) app.pages.delete("orders");
draw();
