"""Turn the fields of `Options` into a command's flags, each with its environment variable."""

import functools
import inspect
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer
from pydantic import ValidationError

from cascade_planning.api.internal.faults import Fault, InputError
from cascade_services.config.options import Options

CONNECTION = tuple(
    name for name in Options.model_fields if name.startswith(("kafka", "topic", "tls", "sasl", "token"))
)
Command = Callable[..., None]


def with_options(names: Sequence[str] = tuple(Options.model_fields)) -> Callable[[Command], Command]:
    """The command's `options` parameter becomes these flags."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            values = {name: arguments.pop(name) for name in names}
            given = {name: value for name, value in values.items() if value is not None}
            command(options=_validated(given), **arguments)

        own = [p for name, p in inspect.signature(command).parameters.items() if name != "options"]
        parameters = [*(p.replace(kind=p.KEYWORD_ONLY) for p in own), *map(_flag, names)]
        vars(run)["__signature__"] = inspect.Signature(parameters)
        run.__annotations__ = {p.name: p.annotation for p in parameters}
        return run

    return decorate


def _flag(name: str) -> inspect.Parameter:
    field = Options.model_fields[name]
    default = "" if field.default in (None, False) else f" Default: {field.default}."
    text = f"{field.description or ''}{default}".strip()
    option = typer.Option(
        f"--{name.replace('_', '-')}", envvar=f"CASCADE_{name.upper()}", help=text, rich_help_panel="Settings"
    )
    kind = Annotated[bool | None, option] if field.annotation is bool else Annotated[str | None, option]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)


def _validated(given: dict[str, Any]) -> Options:
    try:
        return Options(**given)
    except ValidationError as error:
        faults = []
        for detail in error.errors():
            flag = f"--{detail['loc'][0]}".replace("_", "-") if detail["loc"] else "settings"
            faults.append(Fault(flag, None, "", detail["msg"].removeprefix("Value error, ")))
        raise InputError(faults) from None
