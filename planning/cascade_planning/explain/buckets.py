"""Where a shortfall and a limit lie in the model's own time, which under format 2 is not the case's."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from cascade_planning.domain.time_grid import INSTANT, Span
from cascade_planning.enterprise.data.keys import DemandKey
from cascade_planning.enterprise.data.timing import DemandClass
from cascade_planning.enterprise.model import EnterpriseModel
from cascade_planning.explain.limits import LINE_HOURS
from cascade_planning.explain.question import Question
from cascade_planning.milp.matrix import Indices, Vector

BY_CASE_INTERVAL = ("lane_capacity", "contractor_limit")
"""The rules whose keys have the case's intervals, or 0 for all of them."""


class Shortage(NamedTuple):
    """The model's columns for one shortfall. Within each, the demand that is due last goes short first."""

    columns: Indices
    later: Vector
    """The demand in each column that is due after that of the shortfall."""
    own: Vector
    """The most of each column that belongs to the shortfall."""

    def of(self, x: Vector) -> float:
        """The shortfall in a solution."""
        return float(np.clip(x[self.columns] - self.later, 0.0, self.own).sum())


def shortage_in(model: EnterpriseModel, question: Question) -> Shortage:
    """Those of the target's interval or, under format 2, of the checkpoints at which its demand is due."""
    short = model.variables.short
    if model.data.dated:
        later, own = _dated_demand(model, question)
    else:
        slot = (*question.place, question.target.interval)
        later, own = {}, {key: np.inf for key in short if key[:3] == slot}
    keys = [key for key in own if key in short]
    amounts = (np.array([each.get(key, 0.0) for key in keys]) for each in (later, own))
    return Shortage(model.compiled.columns(short[key] for key in keys), *amounts)


def _dated_demand(
    model: EnterpriseModel, question: Question
) -> tuple[dict[DemandKey, float], dict[DemandKey, float]]:
    data, timing = model.data, model.data.dated
    assert timing
    later, own = defaultdict[DemandKey, float](float), defaultdict[DemandKey, float](float)
    last = max(1, timing.checkpoints.last_by(question.place, question.end))
    for line in (line for line in timing.demand_lines() if line[:2] == question.place):
        number = data.classes[question.place].index(DemandClass(line.priority, line.penalty))
        key = DemandKey(*timing.due(line), number)
        if line.due > question.end + INSTANT:
            later[key] += line.quantity
        elif not question.is_of_due_dates:
            own[key._replace(interval=last)] += line.quantity
        elif question.is_due_then(line.due):
            own[key] += line.quantity
    return later, own


def span_of(model: EnterpriseModel, rule: str, key: Any) -> Span:
    """The hours that a row is about."""
    data, interval = model.data, getattr(key, "interval", 0)
    if not interval:
        return data.now, data.horizon
    if data.dated and rule == LINE_HOURS:
        tasks = [row.identity() for row in data.lines[key.site, key.line]]
        start, end = (max(data.dated.at(task, t) for task in tasks) for t in (interval - 1, interval))
        return start, end
    if data.dated and rule == "resource_limit":
        return data.grid.start(interval), data.grid.end(interval)
    reported = interval if rule in BY_CASE_INTERVAL else data.timing.reported(interval)
    return max(data.now, data.calendar.start(reported)), data.calendar.end(reported)
