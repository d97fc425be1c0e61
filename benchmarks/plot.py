"""Draw quality against time from the results of run.py. It needs Chromium."""

import argparse
import json
import shutil
from pathlib import Path

from playwright.sync_api import sync_playwright
from plotly.graph_objects import Figure
from plotly.subplots import make_subplots

WIDTH, HEIGHT, COLUMNS = 1100, 560, 3
LINES = {
    "auto": {"color": "#0072b2"},
    "the thesis's method": {"color": "#d55e00", "dash": "dash"},
    "plain rounding": {"color": "#009e73", "dash": "dot"},
}
NAMES = {"auto": "auto", "rounding": "plain rounding"}
NEAREST, FURTHEST = 0.01, 100


def figure(results: list[dict], cases: list[str]) -> Figure:
    drawn = make_subplots(-(-len(cases) // COLUMNS), COLUMNS, subplot_titles=cases, vertical_spacing=0.17)
    newest = {(result["case"], result["method"]): result for result in results}
    named = set()
    for (case, method), result in newest.items():
        if case not in cases or not result["trace"] or result["objective"] is None:
            continue
        row, column = divmod(cases.index(case), COLUMNS)
        seconds, values = zip(*result["trace"], (result["wall"], result["objective"]), strict=True)
        known, name = result["known"], NAMES.get(method, "the thesis's method")
        gaps = [min(max(100 * result["sense"] * (known - v) / abs(known), NEAREST), FURTHEST) for v in values]
        style = {"line": LINES[name] | {"shape": "hv"}, "mode": "lines", "showlegend": name not in named}
        named.add(name)
        drawn.add_scatter(
            x=[seconds[0], *seconds], y=[FURTHEST, *gaps], name=name, row=row + 1, col=column + 1, **style
        )
    drawn.update_yaxes(type="log", range=[-2.1, 2.1], dtick=1, ticksuffix="%")
    drawn.update_yaxes(title_text="from the known value", col=1)
    drawn.update_xaxes(rangemode="tozero", ticksuffix=" s")
    margin, legend = {"t": 70, "b": 30, "l": 70, "r": 20}, {"orientation": "h", "y": 1.14}
    return drawn.update_layout(
        template="plotly_white", width=WIDTH, height=HEIGHT, margin=margin, legend=legend
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="+", help="cases with a value in known.csv")
    parser.add_argument("--results", type=Path, default=Path("out/bench.jsonl"))
    parser.add_argument("--out", type=Path, default=Path("docs/pictures/quality.png"))
    options = parser.parse_args()
    results = [json.loads(line) for line in options.results.read_text().splitlines()]
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page(offline=True)
        page.set_content(figure(results, options.cases).to_html(config={"staticPlot": True}))
        page.locator(".svg-container").screenshot(path=options.out)


if __name__ == "__main__":
    main()
