"""One HTML file with a plan's charts, which needs nothing installed and no network."""

import json
from collections.abc import Sequence
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

from cascade_planning.domain.plan_view import PlanView
from cascade_planning.reporting.deliveries import deliveries
from cascade_planning.reporting.enterprise import money, network
from cascade_planning.reporting.orders import orders
from cascade_planning.reporting.overview import overview
from cascade_planning.reporting.site import site_view

VIEWS = {"overview": overview, "orders": orders, "deliveries": deliveries, "network": network, "money": money}
"""The data of each page that covers the whole plan."""
SCRIPTS = ("dom.js", "charts.js", "enterprise.js", "orders.js", "deliveries.js", "site.js", "shell.js")
"""Those that the report shares with the workbench, in the order in which to load them."""
POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"


def asset(name: str) -> str:
    """The text of a script or a style sheet."""
    if name == "plotly.js":
        # Found without importing the package, of which only this file is used.
        spec = find_spec("plotly")
        assert spec and spec.origin
        return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
    return (files("cascade_planning.reporting") / "static" / name).read_text(encoding="utf-8")


def page(head: str, scripts: str) -> str:
    """The empty HTML page that the scripts fill in."""
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8"><title>Cascade</title>'
        '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">'
        f'{head}</head><body><header id="bar"></header><main id="page"><p class="empty">Loading…</p></main>'
        f"{scripts}</body></html>"
    )


def report(view: PlanView) -> bytes:
    """The page with every view's data and every script in it. The same plan gives the same bytes."""
    data = {name: build(view) for name, build in VIEWS.items()}
    for site in view.case.own_sites():
        data[f"sites/{site}"] = site_view(view, site)
    return standing_alone(data, (*SCRIPTS, "report.js"))


def standing_alone(data: object, names: Sequence[str]) -> bytes:
    """A page with this data, Plotly and these scripts in it."""
    # With no < in it, no name can end the element that holds it.
    text = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    scripts = f'<script id="data" type="application/json">{text}</script>'
    for name in ("plotly.js", *names):
        scripts += f"<script>{asset(name)}</script>"
    policy = f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">'
    style = f"<style>{asset('style.css')}</style>"
    return page(policy + style, scripts).encode()
