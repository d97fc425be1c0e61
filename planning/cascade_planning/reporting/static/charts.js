// Plotly, in the house style.
"use strict";

const COLOURS = ["#2b6cb0", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#7b61c4", "#8a9a2b", "#1f3a5f", "#a0714f"];
const HOUR = 3600e3;
// Plotly reads tags, entities and templates in its labels.
const plain = (text) => String(text).replace(/[&<>%]/g, (c) => `&#${c.charCodeAt(0)};`);

function chart(about, traces, layout = {}, clicked) {
  const height = layout.height ?? 300;
  const node = el("div", { role: "group", "aria-label": about });
  node.style.height = `${height}px`;
  const axis = (own) => ({ automargin: true, gridcolor: "#e9edf2", zerolinecolor: "#c4cdd8", ...own });
  const whole = {
    height,
    margin: { l: 10, r: 16, t: 8, b: 10 },
    font: { family: "system-ui, 'Liberation Sans', sans-serif", size: 12, color: "#17222f" },
    colorway: COLOURS,
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    ...layout,
    xaxis: axis(layout.xaxis),
    yaxis: axis(layout.yaxis),
  };
  const modeBarButtons = [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"]];
  const tools = { responsive: true, displaylogo: false, modeBarButtons, displayModeBar: traces[0]?.type === "sankey" ? false : "hover" };
  // It needs its place in the page before it can be measured.
  requestAnimationFrame(async () => {
    if (!node.isConnected) return;
    await Plotly.newPlot(node, traces, whole, tools);
    if (clicked) node.on("plotly_click", (event) => clicked(event.points[0]));
    node.dataset.drawn = "yes";
  });
  return node;
}

const titled = (text, more) => ({ title: { text: plain(text), standoff: 8 }, rangemode: "tozero", ...more });
const categories = (names) => ({ type: "category", categoryorder: "array", categoryarray: names.map(plain) });

// Bars are {row, name, start_hour, end_hour, about}. A style with a pattern marks what is not production.
function gantt(about, rows, bars, start, styles = {}, clicked, colourOrder) {
  const origin = start ? Date.parse(start) : null;
  const names = distinct(bars.map((bar) => bar.name)).sort((a, b) => Object.hasOwn(styles, a) - Object.hasOwn(styles, b) || a.localeCompare(b));
  const traces = names.map((name) => {
    const own = bars.filter((bar) => bar.name === name);
    const style = Object.hasOwn(styles, name) ? styles[name] : null;
    const place = (colourOrder ?? names).indexOf(name);
    const colour = `${COLOURS[place % COLOURS.length]}${["", "66", "b0"][Math.floor(place / COLOURS.length) % 3] ?? ""}`;
    const scale = start ? HOUR : 1;
    return {
      type: "bar", orientation: "h", name: plain(name), width: 0.7, hoverinfo: "text",
      y: own.map((bar) => plain(bar.row)),
      base: own.map((bar) => (start ? new Date(origin + bar.start_hour * HOUR).toISOString() : bar.start_hour)),
      x: own.map((bar) => (bar.end_hour - bar.start_hour) * scale),
      hovertext: own.map((bar) => [name, ...bar.about].map(plain).join("<br>")),
      text: style ? undefined : own.map(() => plain(name)),
      textposition: "inside", insidetextanchor: "middle", textangle: 0,
      customdata: own.map((bar) => bar.index ?? -1),
      marker: { color: colour, line: { color: "#fff", width: 0.5 }, ...style },
    };
  });
  const layout = {
    height: 120 + 36 * rows.length + 16 * Math.floor(names.length / 7),
    barmode: "overlay",
    hovermode: "closest",
    uniformtext: { mode: "hide", minsize: 10 },
    xaxis: start ? { type: "date" } : { title: { text: "Hours" } },
    yaxis: { ...categories([...rows].reverse()), fixedrange: true, range: [-0.5, rows.length - 0.5], ticksuffix: " " },
  };
  return chart(about, traces, layout, clicked);
}
