"""The present, for a case that follows the wall clock."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from cascade_schemas.events import Submission
from cascade_schemas.settings import Settings


def tick(settings: Settings, wall: datetime, minutes: int) -> Submission | None:
    """The submission that moves `now` on, if one is due. It never moves it back, not even as summer ends."""
    if not settings.follow_clock:
        return None
    local = wall.astimezone(UTC if settings.time_zone == "UTC" else ZoneInfo(settings.time_zone))
    midnight, step = datetime.combine(local.date(), datetime.min.time()), timedelta(minutes=minutes)
    now = midnight + (local.replace(tzinfo=None) - midnight) // step * step
    if (settings.now and now <= settings.now) or (settings.start and now.date() < settings.start):
        return None
    rows = [{"key": "now", "value": now.isoformat()}]
    return Submission.model_validate(
        {"id": f"clock-{now.isoformat()}", "time": wall, "as_of": wall, "tables": {"settings": rows}}
    )
