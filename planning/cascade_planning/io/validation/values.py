"""Numbers that contradict each other."""

from collections.abc import Iterator

from cascade_planning.io.validation.finding import Finding
from cascade_schemas.case import Case

RANGES = (
    ("prices", "low", "high", "the price band is upside down", False),
    ("line_tasks", "cycle_hours", "slow_cycle_hours", "the slow cycle is the faster one", False),
    ("unit_tasks", "min_batch", "max_batch", "no batch size is allowed", False),
    ("storage", "safety_stock", "capacity", "the safety stock can never be held", True),
    ("storage", "closing_stock", "capacity", "the closing stock can never be held", True),
    ("lanes", "min_quantity", "capacity", "the minimum order can never be carried", False),
)


def ranges_upside_down(case: Case) -> Iterator[Finding]:
    """No upper limit is below its lower one."""
    for table, lower, upper, meaning, warning in RANGES:
        for index, row in enumerate(getattr(case, table)):
            low, high = getattr(row, lower), getattr(row, upper)
            if high is not None and high < low:
                cause = f"{meaning}: {upper} {high:g} is below {lower} {low:g}"
                yield Finding(table, index, upper, cause, warning, reads=(lower,))


def batches_taking_no_time(case: Case) -> Iterator[Finding]:
    """A unit's batch takes time."""
    for index, row in enumerate(case.unit_tasks):
        if not row.fixed_hours and not row.hours_per_unit:
            cause = "a batch would take no time; give fixed_hours or hours_per_unit"
            yield Finding("unit_tasks", index, "fixed_hours", cause, reads=("hours_per_unit",))


def running_batches_out_of_range(case: Case) -> Iterator[Finding]:
    """A running batch is one that its unit can run, with no more time left than it takes."""
    unit_tasks = {(row.site, row.unit, row.task): row for row in case.unit_tasks}
    units = {(row.site, row.unit) for row in case.unit_tasks}
    tasks = {row.task for row in case.recipes}
    for index, batch in enumerate(case.running_batches):
        row = unit_tasks.get((batch.site, batch.unit, batch.task))
        if row is None:
            if (batch.site, batch.unit) in units and batch.task in tasks:
                yield Finding("running_batches", index, "task", f"{batch.unit} cannot run {batch.task}")
            continue
        hours = row.fixed_hours + row.hours_per_unit * batch.size
        if not row.min_batch <= batch.size <= row.max_batch:
            cause = (
                f"{batch.size:g} is outside {batch.unit}'s range of {row.min_batch:g} to {row.max_batch:g}"
            )
            yield Finding("running_batches", index, "size", cause, rests_on=("unit_tasks.max_batch",))
        elif batch.remaining_hours > hours + 1e-9:
            cause = f"{batch.remaining_hours:g} is more than the {hours:g} hours that the whole batch takes"
            yield Finding("running_batches", index, "remaining_hours", cause, reads=("size",))


def unit_recipes_that_do_not_fit(case: Case) -> Iterator[Finding]:
    """A unit's own ratio is for a task that it runs, and for something that the task takes or makes."""
    unit_tasks = {row.identity() for row in case.unit_tasks}
    flows = {row.identity() for row in case.recipes if row.ratio}
    tasks, materials = {row.task for row in case.recipes}, {row.material for row in case.materials}
    for index, row in enumerate(case.unit_recipes):
        if row.task not in tasks or row.material not in materials:
            continue
        if (row.site, row.unit, row.task) not in unit_tasks:
            cause = f"{row.site} has no unit {row.unit!r} that runs {row.task!r}"
            yield Finding(
                "unit_recipes", index, "unit", cause, reads=("site", "task"), rests_on=("unit_tasks",)
            )
        elif not row.ratio:
            cause = f"is 0; a unit that needs or gives no {row.material} runs another task"
            yield Finding("unit_recipes", index, "ratio", cause)
        elif (row.task, row.material, row.ratio > 0) not in flows:
            verb = "make" if row.ratio > 0 else "consume"
            cause = f"{row.task} does not {verb} {row.material} in recipes.csv (an input is negative)"
            yield Finding(
                "unit_recipes", index, "ratio", cause, reads=("task", "material"), rests_on=("recipes",)
            )


def batches_over_a_resource(case: Case) -> Iterator[Finding]:
    """Warn of a task whose smallest batch needs more of a resource than there ever is."""
    smallest = {(row.site, row.line, row.task): row.batch_size for row in case.line_tasks}
    smallest |= {(row.site, row.unit, row.task): row.min_batch for row in case.unit_tasks}
    limits = {(row.site, row.resource): row.capacity for row in case.resources}
    for spell in case.resource_availability:
        usual = limits.get((spell.site, spell.resource))
        if usual is not None:
            limits[spell.site, spell.resource] = max(usual, spell.capacity)
    for index, use in enumerate(case.resource_use):
        need = use.fixed + use.per_unit * smallest.get((use.site, use.equipment, use.task), 0)
        limit = limits.get((use.site, use.resource))
        if limit is not None and need > limit and not use.mode:
            cause = (
                f"{use.task} can never run on {use.equipment}: it needs {need:g} {use.resource} of {limit:g}"
            )
            yield Finding("resource_use", index, "fixed", cause, warning=True)


def changeovers_to_the_same_task(case: Case) -> Iterator[Finding]:
    """Warn of a changeover that never happens."""
    for index, row in enumerate(case.changeovers):
        if row.from_task == row.to_task and (row.hours or row.cost):
            cause = "a changeover from a task to itself is ignored; add its time to the cycle"
            yield Finding("changeovers", index, "to_task", cause, warning=True)
