"""One HTML file with a plan's pictures, which needs nothing installed and no network."""

import json
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

from cascade_planning.domain.plan_view import PlanView
from cascade_planning.reporting import enterprise, overview
from cascade_planning.reporting.site import site_view

VIEWS = {
    "overview": overview.overview,
    "deliveries": overview.deliveries,
    "network": enterprise.network,
    "money": enterprise.money,
}
SCRIPTS = ("dom.js", "charts.js", "enterprise.js", "deliveries.js", "site.js", "shell.js")
POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"


def asset(name: str) -> str:
    if name == "plotly.js":
        # Found without importing the package, of which only this file is used.
        spec = find_spec("plotly")
        assert spec and spec.origin
        return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
    return (files("cascade_planning.reporting") / "static" / name).read_text(encoding="utf-8")


def page(head: str, scripts: str) -> str:
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8"><title>Cascade</title>'
        '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">'
        f'{head}</head><body><header id="bar"></header><main id="page"><p class="empty">Loading…</p></main>'
        f"{scripts}</body></html>"
    )


def report(shown: PlanView) -> bytes:
    data = {name: view(shown) for name, view in VIEWS.items()}
    data |= {f"sites/{site}": site_view(shown, site) for site in shown.case.own_sites()}
    # With no < in it, no name can end the element that holds it.
    text = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    scripts = "".join(f"<script>{asset(name)}</script>" for name in ("plotly.js", *SCRIPTS, "report.js"))
    head = (
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}"><style>{asset("style.css")}</style>'
    )
    return page(head, f'<script id="data" type="application/json">{text}</script>{scripts}').encode()
