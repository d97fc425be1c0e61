"""What keeps the first release's models able to read what later ones write.

Those models refuse any nested field that they do not know, even an empty table. So a field that has been
added since is left out of every dump while it has its default, and nobody has to mark it as new.
`released_fields.json` records the fields of the first release, and never changes.
"""

import json
import operator
from functools import partial
from importlib.resources import files

from pydantic import BaseModel

_RELEASED: dict[str, list[str]] = json.loads(files(__package__).joinpath("released_fields.json").read_bytes())


def added_fields(model: type[BaseModel]) -> list[str]:
    """The fields that a released model, or a subclass of one, has gained. A wholly new model has none."""
    for ancestor in model.__mro__:
        released = _RELEASED.get(f"{ancestor.__module__}.{ancestor.__name__}")
        if released is not None:
            return [name for name in model.model_fields if name not in released]
    return []


def dated_fields(model: type[BaseModel]) -> list[str]:
    """The added fields that need format 2."""
    in_every_format = getattr(model, "in_every_format", frozenset[str])()
    return [name for name in added_fields(model) if name not in in_every_format]


def fields_of_format(model: type[BaseModel], version: int) -> list[str]:
    """A model's tables or columns in files of a format."""
    added = dated_fields(model) if version == 1 else []
    return [name for name in model.model_fields if name not in added]


def leave_out_unused_additions(model: type[BaseModel]) -> None:
    """Have a model that is not yet built omit from its dumps each added field that has its default."""
    for name in added_fields(model):
        field = model.model_fields[name]
        if not field.is_required():
            default = field.get_default(call_default_factory=True, validated_data={})
            field.exclude_if = partial(operator.eq, default)
