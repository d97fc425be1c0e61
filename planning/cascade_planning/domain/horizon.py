"""A rolling horizon, as a fixed one that has grown. Intervals and tax periods thus keep their numbers."""

from cascade_planning.domain.time_grid import TimeGrid
from cascade_schemas.case import Case
from cascade_schemas.settings import Settings

MOST = 10_000


def rolled(case: Case) -> Case:
    """With as many intervals from the present on as `intervals` says, if the horizon rolls."""
    settings = case.settings
    if not (
        settings.rolling and settings.now and settings.start and settings.interval and settings.intervals
    ):
        return case
    if not 1900 <= settings.start.year <= settings.now.year <= settings.start.year + 100:
        return case
    grid = TimeGrid(settings)
    changes = {"rolling": False, "intervals": min(MOST, settings.intervals + grid.last_ended_by(grid.now))}
    return case.model_copy(update={"settings": settings.model_copy(update=changes)})


def without_live_settings(case: Case) -> Case:
    """As it is planned, and sent to sites that may know only the first release."""
    defaults = {name: Settings.model_fields[name].default for name in Settings.in_every_format()}
    changed = {name: each for name, each in defaults.items() if getattr(case.settings, name) != each}
    return case.model_copy(update={"settings": case.settings.model_copy(update=changed)}) if changed else case
