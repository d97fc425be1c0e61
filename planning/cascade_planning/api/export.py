"""Write a level's model to a file that other solvers read."""

from pathlib import Path
from typing import Literal, get_args

from cascade_planning.api.levels import MOST_SLOTS
from cascade_planning.campaigns import model as campaigns
from cascade_planning.domain.faults import InputError
from cascade_planning.enterprise import model as enterprise
from cascade_planning.io.cases.convert import save
from cascade_planning.io.cases.formats import case_for
from cascade_planning.io.validation import checked_case, checked_targets
from cascade_planning.milp.compiled import CompiledModel
from cascade_planning.milp.export import Format, model_file
from cascade_planning.schedule import model as schedule
from cascade_schemas.case import Case
from cascade_schemas.targets import SiteTargets

Level = Literal["enterprise", "campaigns", "schedule"]
FORMATS: dict[str, Format] = {".lp": "lp", ".mps": "mps"}
ARGUMENTS = {"enterprise": (), "campaigns": ("site", "targets"), "schedule": ("site", "slots")}
"""What each level's model depends on, besides the case."""


def export_model(
    case: Case,
    file: str | Path,
    *,
    level: Level | None = None,
    site: str | None = None,
    targets: SiteTargets | None = None,
    slots: int | None = None,
) -> None:
    """Write a level's MILP, in the format that the file's name ends in: .lp or .mps. It replaces the file.

    `level` defaults to the highest that the case has, and `site` to the only one with equipment for it.
    The model maximises, so an aim that is to be minimised has its sign turned.
    """
    if level is not None and level not in get_args(Level):
        raise ValueError(f"level must be one of {', '.join(get_args(Level))}, not {level!r}")
    if slots is not None and not (isinstance(slots, int) and 1 <= slots <= MOST_SLOTS):
        raise ValueError(f"slots must be a whole number from 1 to {MOST_SLOTS}, not {slots!r}")
    path = Path(file)
    if path.suffix.lower() not in FORMATS:
        raise InputError.at(path, "must end in .lp or .mps")
    case = checked_case(case, level)
    chosen = level or case.levels()[0]
    _refuse_unused(chosen, {"site": site, "targets": targets, "slots": slots})
    try:
        content = model_file(_model(case, chosen, site, targets, slots), FORMATS[path.suffix.lower()])
    except OverflowError as error:
        raise InputError.at("the case", str(error)) from None
    save(path, content)


def _refuse_unused(level: str, arguments: dict[str, object]) -> None:
    for name, value in arguments.items():
        if value is not None and name not in ARGUMENTS[level]:
            raise InputError.at(name, f"does not apply to the {level} model; choose another level")


def _model(
    case: Case, level: str, site: str | None, targets: SiteTargets | None, slots: int | None
) -> CompiledModel:
    if level == "enterprise":
        return enterprise.export_model(case)
    sites = _sites_with_a_model(case, level)
    if site is None and len(sites) != 1:
        raise InputError.at(
            "site", f"is needed to choose among: {', '.join(sites) or 'no site has equipment'}"
        )
    site = sites[0] if site is None else site
    targets = checked_targets(case, site, targets)
    if site not in sites:
        raise InputError.at("site", f"{site} has no equipment for the {level} model")
    if level == "campaigns":
        return campaigns.export_model(case_for(case, targets), site, targets)
    return schedule.export_model(case, site, slots)


def _sites_with_a_model(case: Case, level: str) -> list[str]:
    """Campaigns run on lines. A schedule runs on lines or units."""
    equipped = {row.site for row in case.line_tasks}
    if level == "schedule":
        equipped |= {row.site for row in case.unit_tasks}
    return [site for site in case.own_sites() if site in equipped]
