"""Strategies that misbehave as a solver can, or run at whatever speed a test asks for."""

import os
import threading
import time
from functools import partial

from cascade_schemas.schedule import Schedule, Unscheduled

KEPT = []


def plan_worth(value):
    return Schedule(unscheduled=[Unscheduled(site=str(os.getpid()), material="m", quantity=value)])


def offer(values, context):
    for value in values:
        context.offer(value, value, partial(plan_worth, value))


def keep(value):
    KEPT.append(value)


def offer_what_is_kept(context):
    offer(KEPT, context)


def overrun(context):
    offer([1, 2], context)
    context.improving()
    context.spend(100)
    threading.Event().wait()


def hang(context):
    threading.Event().wait()


def crash(context):
    offer([1], context)
    os._exit(9)


def understate(context):
    context.bound(1)
    offer([2], context)


def climb(step, pause, context):
    """Adds `step` to the best score that it has heard of, for each unit of work."""
    offer([0], context)
    context.improving()
    while not context.stopped():
        time.sleep(pause)
        context.spend(1)
        offer([context.exchange().score + step], context)
