"""Cascade as a user's program sees it. It uses public names only, so it runs against any release."""

import dataclasses
import importlib
import inspect
import json
import pkgutil
import socket
import subprocess
import sys
import time
from collections import ChainMap
from contextlib import contextmanager
from enum import EnumType
from typing import Literal, get_args, get_origin, get_type_hints

import httpx
import typer
from pydantic import BaseModel

import cascade_schemas
from cascade_cli.main import app
from cascade_planning import api

PATIENCE = 240
READER = """
import json, sys
sys.path.insert(0, sys.argv[1])
from pydantic import ValidationError
from cascade_schemas import events
assert events.__file__.startswith(sys.argv[1])
for number, line in enumerate(sys.stdin.buffer):
    try:
        events.EVENTS[json.loads(line)["type"]].model_validate_json(line)
    except ValidationError as error:
        for fault in error.errors():
            print(f"event {number}:", ".".join(map(str, fault["loc"])))
"""


def flags():
    """Each command's arguments and options."""
    group = typer.main.get_command(app)
    commands = {"": group, **group.commands}
    return {name: dict(map(_flag, _numbered(command.params))) for name, command in commands.items()}


def _numbered(parameters):
    arguments = [parameter for parameter in parameters if parameter.param_type_name == "argument"]
    for position, argument in enumerate(arguments):
        yield f"argument {position + 1}", argument
    for option in parameters:
        if option not in arguments:
            for spelling in (*option.opts, *option.secondary_opts):
                yield spelling, option


def _flag(named):
    name, parameter = named
    kind = parameter.type_descriptor.annotation
    return name, {
        "required": parameter.required,
        "switch": getattr(parameter, "is_flag", False),
        "repeats": parameter.multiple or parameter.nargs == -1,
        "variable": parameter.envvar,
        "default": json.loads(json.dumps(parameter.default, default=str)),
        "choices": [choice.value for choice in kind] if isinstance(kind, EnumType) else [],
    }


def signatures():
    """The parameters of each function and class in the API, and each class's other members."""
    found = {}
    for name in api.__all__:
        thing = getattr(api, name)
        found[name] = {"parameters": _parameters(thing), "members": _members(thing)}
    return found


def _parameters(thing):
    hints = get_type_hints(thing) if inspect.isfunction(thing) else {}
    found = {}
    for position, parameter in enumerate(inspect.signature(thing).parameters.values()):
        hint = hints.get(parameter.name)
        found[parameter.name] = {
            "position": None if parameter.kind is parameter.KEYWORD_ONLY else position,
            "required": parameter.default is parameter.empty,
            "default": None if parameter.default is parameter.empty else repr(parameter.default),
            "choices": list(get_args(hint)) if get_origin(hint) is Literal else [],
        }
    return found


def _members(thing):
    if not inspect.isclass(thing):
        return []
    fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    inherited = {*dir(BaseModel), *dir(ValueError)}
    return sorted({name for name in (*fields, *dir(thing)) if name[0] != "_" and name not in inherited})


def schema_names():
    """For each module of `cascade_schemas`, its constants and the fields and members of its classes."""
    found = {}
    for listed in pkgutil.iter_modules(cascade_schemas.__path__):
        module = importlib.import_module(f"cascade_schemas.{listed.name}")
        names = found[listed.name] = {}
        for name, value in vars(module).items():
            if getattr(value, "__module__", None) == module.__name__:
                names[name] = [*getattr(value, "model_fields", ()), *_members(value)]
            elif name.isupper():
                names[name] = json.loads(json.dumps(value, default=lambda kind: kind.__name__))
    return found


@contextmanager
def running(case, data, *options):
    """`cascade up` on a free port of the loopback, and a client for it."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [
        sys.executable,
        "-P",
        "-m",
        "cascade_cli",
        "up",
        case,
        "--data",
        data,
        "--port",
        port,
        *options,
    ]
    with (
        subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL) as process,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=PATIENCE, trust_env=False) as http,
    ):
        try:
            answer(http, "/readyz", lambda _: True, process)
            yield http
        finally:
            process.terminate()


def answer(http, path, condition=bool, process=None):
    """The first answer to a GET that meets the condition."""
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline and not (process and process.poll() is not None):
        try:
            response = http.get(path)
            if response.is_success and condition(response.json()):
                return response.json()
        except httpx.TransportError:
            pass
        time.sleep(0.1)
    raise AssertionError(f"{path} never gave the answer that was expected")


def send(http, feed, rows):
    """Send rows, and wait for the complete plan that follows."""
    version = http.post(f"/api/feeds/{feed}", json=rows).raise_for_status().json()["facts_version"]
    return answer(
        http, "/api/plans/latest", lambda plan: plan["complete"] and plan["facts_version"] >= version
    )


def lost(released, today, path=""):
    """Where JSON of today lacks something that the release's has, or holds another value. It may add keys."""
    if isinstance(released, dict) and isinstance(today, dict):
        found = []
        for key, value in released.items():
            found += lost(value, today[key], f"{path}/{key}") if key in today else [f"{path}/{key} is gone"]
        return found
    if isinstance(released, list) and isinstance(today, list) and len(released) == len(today):
        return lost(dict(enumerate(released)), dict(enumerate(today)), path)
    return [] if released == today else [f"{path} was {released!r:.200}, and is {today!r:.200}"]


def fields_lost(released, today, path=""):
    """The keys that JSON of today lacks, whatever its values. A null or an empty list shows none."""
    if isinstance(released, list) and isinstance(today, list) and today:
        return fields_lost(_merged(released), _merged(today), path)
    if not isinstance(released, dict) or not isinstance(today, dict):
        return []
    found = []
    for key, value in released.items():
        found += fields_lost(value, today[key], f"{path}/{key}") if key in today else [f"{path}/{key}"]
    return found


def _merged(items):
    return dict(ChainMap(*(item for item in items if isinstance(item, dict))))


def recorded(release, name):
    return json.loads((release / name).read_text(encoding="utf-8"))


def refused_by(release, events):
    """The fields for which the release's own models refuse these events, each a line of JSON."""
    archive = release / "cascade_schemas.zip"
    command = [sys.executable, "-c", READER, archive]
    done = subprocess.run(command, input="\n".join(events).encode(), stdout=subprocess.PIPE, check=True)
    return sorted(done.stdout.decode().splitlines())
