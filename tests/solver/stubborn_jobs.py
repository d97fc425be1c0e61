"""Jobs that misbehave as a solver can."""

import os
import threading

from cascade_schemas.schedule import Schedule, Unscheduled


def plan_worth(value):
    return Schedule(unscheduled=[Unscheduled(site=str(os.getpid()), material="m", quantity=value)])


def offer(channel, *values):
    for value in values:
        channel.offer(value, plan_worth(value), None)


def overrun(channel):
    offer(channel, 1, 2)
    channel.improving()
    threading.Event().wait()


def hang(channel):
    threading.Event().wait()


def crash(channel):
    offer(channel, 1)
    os._exit(9)


def understate(channel):
    channel.bound(1)
    offer(channel, 2)
