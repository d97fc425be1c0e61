"""Write docs/formulation.md from the docstrings of the models' variables and rules."""

import inspect
import textwrap
from pathlib import Path

from cascade_planning.campaigns import model as campaigns
from cascade_planning.campaigns import variables as campaign_variables
from cascade_planning.enterprise import model as enterprise
from cascade_planning.enterprise import variables as enterprise_variables
from cascade_planning.schedule import model as schedule
from cascade_planning.schedule import variables as schedule_variables
from cascade_planning.schedule import workload

PAGE = Path(__file__).with_suffix(".md")
HEAD = """# Formulation

This page is generated from the rules by `make docs`. Every model is maximised. `cascade export` writes a
case's model under these names, and the audit checks each constraint under the same name. A valid inequality
only tightens the relaxation or breaks symmetry. [Methods](methods.md) says how the models are solved, and
[cases](cases.md) what the data mean.
"""
MODELS = (
    ("Enterprise", enterprise_variables.Variables, enterprise.RULES),
    ("Campaigns", campaign_variables.Variables, campaigns.RULES),
    ("Schedule", schedule_variables.Variables, schedule.SLOT_RULES),
    ("The schedule's bound", workload.WorkloadVariables, workload.WORKLOAD_RULES),
)


def symbols(variables: type) -> str:
    """The docstring, with its indented paragraphs as code."""
    paragraphs = (inspect.getdoc(variables) or "").split("\n\n")
    return "\n\n".join(code(text) if text.startswith(" ") or "   " in text else text for text in paragraphs)


def code(text: str) -> str:
    return f"```text\n{textwrap.dedent(text)}\n```"


def page() -> str:
    parts = [HEAD.rstrip()]
    for title, variables, rules in MODELS:
        parts += [f"## {title}", symbols(variables)]
        for rule in rules:
            parts += [f"### `{rule.name}` ({rule.kind})", rule.words, code(rule.mathematics)]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
