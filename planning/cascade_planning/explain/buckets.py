"""Where a shortfall and a limit lie in the model's own time."""

from typing import Any

from cascade_planning.domain.time_grid import Span
from cascade_planning.enterprise.model import EnterpriseModel
from cascade_planning.explain.question import Question
from cascade_planning.milp.matrix import Indices


def shortfall_columns(model: EnterpriseModel, question: Question) -> Indices:
    """The columns whose sum is the shortfall."""
    slot = (*question.place, question.target.interval)
    return model.compiled.columns(term for key, term in model.variables.short.items() if key[:3] == slot)


def span_of(model: EnterpriseModel, key: Any) -> Span:
    """The hours that a row is about."""
    grid = model.data.grid
    return max(grid.now, grid.start(key.interval)), grid.end(key.interval)
