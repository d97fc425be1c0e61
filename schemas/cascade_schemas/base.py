"""What every row and plan is made of."""

from datetime import datetime
from typing import Annotated, Any, ClassVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, NaiveDatetime

# Past this, double precision and the solver's tolerances no longer give a plan worth trusting.
LARGEST = 1e12

Name = Annotated[str, Field(min_length=1)]
Amount = Annotated[float, Field(ge=0, le=LARGEST)]
Positive = Annotated[float, Field(gt=0, le=LARGEST)]
Count = Annotated[int, Field(ge=0, le=1_000_000_000)]
Moment = Annotated[datetime, NaiveDatetime]


class Frozen(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )


class Row(Frozen):
    KEY: ClassVar[tuple[str, ...]] = ()

    def identity(self) -> tuple[Any, ...]:
        """No two rows of a table may share this."""
        return tuple(getattr(self, column) for column in self.KEY)


class Tables(Frozen):
    """A model whose tuple-of-row fields are tables, one file each."""

    @classmethod
    def tables(cls) -> dict[str, type[Row]]:
        found = {}
        for name, field in cls.model_fields.items():
            if get_origin(field.annotation) is tuple and issubclass(
                row := get_args(field.annotation)[0], Row
            ):
                found[name] = row
        return found
