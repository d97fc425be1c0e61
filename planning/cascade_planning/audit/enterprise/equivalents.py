"""How much of a product the stock of its precursors stands for."""

from collections import defaultdict
from typing import NamedTuple

from cascade_planning.audit.shared.facts import Facts


class Conversion(NamedTuple):
    """One unit of `precursor` stands for `factor` units of `output`."""

    output: str
    precursor: str
    factor: float


def conversions(facts: Facts) -> list[Conversion]:
    """One for each output and input of each task that some line runs.

    A recycled input does not count, and bought inputs count only for a task that has no other.
    """
    tasks = dict.fromkeys(task for _, _, task in facts.line_tasks)
    outputs = {task: _materials(facts, task, sign=1) for task in tasks}
    inputs = {task: _materials(facts, task, sign=-1) for task in tasks}
    made: set[str] = set()
    made_from: defaultdict[str, set[str]] = defaultdict(set)
    for task in tasks:
        made.update(outputs[task])
        for material in inputs[task]:
            made_from[material].update(outputs[task])

    found = []
    for task in tasks:
        recycled = _downstream(set(outputs[task]), made_from)
        fresh = [material for material in inputs[task] if material not in recycled]
        precursors = [material for material in fresh if material in made] or fresh
        for output, ratio in outputs[task].items():
            for precursor in precursors:
                found.append(Conversion(output, precursor, ratio / inputs[task][precursor] / len(precursors)))
    return found


def product_equivalents(steps: list[Conversion], product: str) -> dict[str, float]:
    """The units of `product` that one unit of each material stands for, by the best route (Bellman-Ford)."""
    equivalents = {product: 1.0}
    for _ in steps:
        improved: dict[str, float] = {}
        for output, precursor, factor in steps:
            value = equivalents.get(output, 0.0) * factor
            if value > improved.get(precursor, equivalents.get(precursor, 0.0)):
                improved[precursor] = value
        if not improved:
            break
        equivalents.update(improved)
    return equivalents


def _materials(facts: Facts, task: str, sign: int) -> dict[str, float]:
    """The task's outputs (sign 1) or inputs (sign -1), with positive ratios."""
    return {material: sign * ratio for material, ratio in facts.recipes[task] if sign * ratio > 0}


def _downstream(materials: set[str], made_from: defaultdict[str, set[str]]) -> set[str]:
    """The materials, and all that is made from them in any number of steps."""
    reached = set(materials)
    pending = list(materials)
    while pending:
        new = made_from[pending.pop()] - reached
        reached |= new
        pending.extend(new)
    return reached
