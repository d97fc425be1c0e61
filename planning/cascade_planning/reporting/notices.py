"""What a reader must know before trusting a plan's figures."""

from cascade_schemas.summary import Summary

CUT_SHORT = (
    "The time limit stopped the search before it had spent its effort. "
    "A longer limit may give a better plan, and another run may give a different one."
)


def notices(summary: Summary) -> list[str]:
    """That the search was cut short, if it was, and then the summary's warnings."""
    if summary.work.get("cut_short"):
        return [CUT_SHORT, *summary.warnings]
    return list(summary.warnings)
