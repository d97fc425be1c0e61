"""The check that comes before any replay: every row names things that exist."""

from collections.abc import Iterator
from typing import Any

from cascade_planning.audit.enterprise.inventory import InventoryReplay

LONGEST_LIFE = 100_000
"""In intervals past the horizon."""


def known_names(replay: InventoryReplay) -> Iterator[str]:
    """Every site, line, lane, material, interval, period and lot exists, and no amount is negative."""
    for table in replay.plan.tables():
        # The header is the file's first row.
        for number, row in enumerate(getattr(replay.plan, table), start=2):
            cells = vars(row)
            for fault in _unknown_names(replay, table, cells) + _numbers_out_of_range(replay, cells):
                yield f"{table}.csv, row {number}: {fault}"


def _unknown_names(replay: InventoryReplay, table: str, cells: dict[str, Any]) -> list[str]:
    faults = []
    site = cells.get("site")
    material = cells.get("material")
    if "line" in cells and (site, cells["line"], cells["task"]) not in replay.line_tasks:
        faults.append(f"{cells['line']} at {site} cannot run {cells['task']}")
    if "origin" in cells and (cells["origin"], cells["destination"], material) not in replay.lanes:
        faults.append(f"no lane carries {material} from {cells['origin']} to {cells['destination']}")
    if site is not None and site not in replay.sites:
        faults.append(f"unknown site {site!r}")
    elif table == "lot_use" and not replay.sites[cells["site"]].own:
        faults.append(f"{site} is not our own site")
    if material is not None and material not in replay.materials:
        faults.append(f"unknown material {material!r}")
    return faults


def _numbers_out_of_range(replay: InventoryReplay, cells: dict[str, Any]) -> list[str]:
    faults = []
    interval = cells.get("interval", replay.first)
    arrival_interval = cells.get("arrival_interval", replay.first)
    if interval not in replay.intervals or arrival_interval not in replay.intervals:
        faults.append("it is outside the horizon")
    if "period" in cells:
        import_period = cells.get("import_period", cells["period"])
        if cells["period"] not in replay.periods or import_period not in replay.periods:
            faults.append("there is no such period")
    lot = cells.get("last_interval") or 0
    if not 0 <= lot <= replay.horizon + LONGEST_LIFE:
        faults.append("there is no such lot")
    if cells.get("quantity", 0) < 0 or cells.get("batches", 0) < 0:
        faults.append("the amount is negative")
    return faults
