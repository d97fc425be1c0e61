"""The sites' answers to the plan in force, as the log has them."""

from cascade_planning.api.internal.coordination import Answers, round_score, tightest
from cascade_schemas.events import Feedback, Manifest
from cascade_services.base.state import has_answered, site_feedback
from cascade_services.log.latest import Latest


def answers_to(version: int, latest: Latest) -> Answers | None:
    """None until every site has answered, and the publisher has run their campaigns together."""
    manifest = latest.get(Manifest)
    if manifest is None or manifest.version != version or not manifest.complete:
        return None
    by_level: dict[str, list[Feedback]] = {"campaigns": [], "schedule": []}
    for site, state in manifest.sites.items():
        feedback = site_feedback(latest, site, state.targets)
        if not has_answered(feedback):
            return None
        for level, answer in feedback.items():
            by_level[level].append(answer)
    unscheduled = sum(len(answer.unscheduled) for answer in by_level["schedule"])
    return Answers(
        round_score(version, manifest.network, unscheduled, manifest.service),
        cuts=tightest(*(answer.limits for answer in by_level["campaigns"])),
        delays=tightest(*(answer.limits for answer in by_level["schedule"])),
    )
