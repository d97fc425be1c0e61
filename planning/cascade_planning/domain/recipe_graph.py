"""What comes before what: a product's precursors, and each task's level in the recipe graph."""

from functools import cache

from cascade_planning.domain.lookup import Lookup


def equivalents(lookup: Lookup, product: str) -> dict[str, float]:
    """How much of `product` one unit of each precursor stands for, the product itself included."""
    tasks = sorted({row.task for row in lookup.case.line_tasks})
    made = {material for task in tasks for material in lookup.outputs[task]}

    @cache
    def precursors(task: str) -> list[str]:
        fresh = sorted(lookup.inputs[task].keys() - _downstream(lookup, tasks, task))
        return [material for material in fresh if material in made] or fresh

    worth, waiting = {product: 1.0}, [product]
    while waiting:
        material = waiting.pop()
        for task in (task for task in tasks if material in lookup.outputs[task]):
            for precursor in precursors(task):
                share = lookup.outputs[task][material] / lookup.inputs[task][precursor]
                share /= len(precursors(task))
                if worth[material] * share > worth.get(precursor, 0):
                    worth[precursor] = worth[material] * share
                    waiting.append(precursor)
    return worth


def levels(lookup: Lookup) -> dict[str, int]:
    """How many tasks come before each. A recycle is cut where the fewest inputs are still missing."""
    waiting = {row.task: set(lookup.inputs[row.task]) for row in lookup.case.line_tasks}
    found: dict[str, int] = {}
    level = 0
    while waiting:
        unmade = {material for task in waiting for material in lookup.outputs[task]}
        lacking = {task: len(inputs & unmade) / (len(inputs) or 1) for task, inputs in waiting.items()}
        least = min(lacking.values())
        found |= {task: level for task in waiting if lacking[task] == least}
        waiting = {task: inputs for task, inputs in waiting.items() if task not in found}
        level += 1
    return found


def _downstream(lookup: Lookup, tasks: list[str], task: str) -> set[str]:
    reached = set(lookup.outputs[task])
    while True:
        users = [other for other in tasks if not reached.isdisjoint(lookup.inputs[other])]
        fresh = {material for other in users for material in lookup.outputs[other]} - reached
        if not fresh:
            return reached
        reached |= fresh
