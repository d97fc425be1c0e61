"""The three kinds of panel that the dashboards are made of."""

from grafana_foundation_sdk.builders import bargauge, common, dashboard, prometheus, stat, timeseries
from grafana_foundation_sdk.models import common as options
from grafana_foundation_sdk.models.dashboard import DataSourceRef, Threshold, ThresholdsMode

SOURCE = DataSourceRef(type_val="prometheus", uid="prometheus")
Steps = tuple[str | float, ...]
"""A colour, then each value from which the next colour holds."""
NEUTRAL: Steps = ("blue",)
MONEY, SHARE = "short", "percentunit"


def rising(warning: float, alarm: float) -> Steps:
    """The colours of a figure that is worse when it is higher."""
    return "green", warning, "orange", alarm, "red"


def falling(warning: float, alarm: float) -> Steps:
    """The colours of a figure that is worse when it is lower."""
    return "red", alarm, "orange", warning, "green"


def number(title: str, about: str, query: str, unit: str, steps: Steps = NEUTRAL, span: int = 4):
    """A panel with one figure."""
    panel = stat.Panel().reduce_options(_last()).graph_mode(options.BigValueGraphMode.NONE)
    return (
        _described(panel, title, about, unit, steps)
        .with_target(_query(query, "").instant())
        .span(span)
        .height(4)
    )


def bars(title: str, about: str, query: str, legend: str, unit: str, steps: Steps = NEUTRAL, span: int = 12):
    """A panel with a bar for each series."""
    panel = bargauge.Panel().reduce_options(_last()).orientation(options.VizOrientation.HORIZONTAL)
    panel = panel.display_mode(options.BarGaugeDisplayMode.BASIC)
    panel = panel.min(0).max(1) if unit == SHARE else panel
    return (
        _described(panel, title, about, unit, steps)
        .with_target(_query(query, legend).instant())
        .span(span)
        .height(8)
    )


def trend(title: str, about: str, queries: dict[str, str], unit: str, span: int = 12):
    """`queries` are by legend."""
    legend = common.VizLegendOptions().show_legend(True).placement(options.LegendPlacement.BOTTOM)
    panel = _described(timeseries.Panel(), title, about, unit, NEUTRAL).legend(legend).span(span).height(8)
    for letter, (name, query) in zip("ABCD", queries.items(), strict=False):
        panel = panel.with_target(_query(query, name).ref_id(letter).range())
    return panel.fill_opacity(10)


def _last():
    return common.ReduceDataOptions().calcs(["lastNotNull"])


def _query(query: str, legend: str):
    return prometheus.Dataquery().expr(query).legend_format(legend).ref_id("A")


def _described(panel, title: str, about: str, unit: str, steps: Steps):
    pairs = zip((None, *steps[1::2]), steps[::2], strict=True)
    levels = dashboard.ThresholdsConfig().mode(ThresholdsMode.ABSOLUTE)
    levels = levels.steps([Threshold(value=value, color=colour) for value, colour in pairs])
    return panel.title(title).description(about).datasource(SOURCE).unit(unit).thresholds(levels)
