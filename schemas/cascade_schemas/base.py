"""What every row and plan is made of."""

from collections.abc import Collection
from datetime import datetime
from typing import Annotated, Any, ClassVar, NamedTuple, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, NaiveDatetime

from cascade_schemas.compatibility import leave_out_unused_additions

# Past this, double precision and the solver's tolerances no longer give a plan worth trusting.
LARGEST = 1e12

Name = Annotated[str, Field(min_length=1)]
Amount = Annotated[float, Field(ge=0, le=LARGEST)]
Positive = Annotated[float, Field(gt=0, le=LARGEST)]
Count = Annotated[int, Field(ge=0, le=1_000_000_000)]
Moment = Annotated[datetime, NaiveDatetime]


class Share(NamedTuple):
    """A column that holds a fraction, which a file may give as a percentage."""

    column: str
    most: float = 1.0
    """The largest bare number that can still be meant as a fraction."""


class Frozen(BaseModel):
    """A model that cannot be changed, and that refuses a field which it does not know."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )

    SHARES: ClassVar[tuple[Share, ...]] = ()
    """The fields that hold fractions."""

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        super().__pydantic_init_subclass__(**options)
        leave_out_unused_additions(cls)

    @classmethod
    def in_every_format(cls) -> Collection[str]:
        """The fields that a format 1 case may use, although the first release did not have them."""
        return ()


class Row(Frozen):
    """One row of a table. Its class declares all that other code needs to know about the table."""

    KEY: ClassVar[tuple[str, ...]] = ()
    """The columns that tell one row from another."""
    AMOUNTS: ClassVar[tuple[str, ...]] = ()
    """The columns that are in the unit of the row's material."""
    RATES: ClassVar[tuple[str, ...]] = ()
    """The columns that are money per unit of the row's material."""
    DATE: ClassVar[str | None] = None
    """The column with the moment at which the row happens. The `valid_from` of a rate is no such moment."""
    BELONGS_TO_SITE: ClassVar[bool] = False
    """The row goes to its site with the targets. Demand does not: the targets stand in for it."""
    CAPACITY: ClassVar[bool] = False
    """The row describes what a site's equipment and resources can do, and when."""
    DERIVED: ClassVar[bool] = False
    """Cascade fills the table in, and no feed may change it."""

    def key_columns(self) -> tuple[str, ...]:
        """The columns that tell this row from the others."""
        return self.KEY

    def identity(self) -> tuple[Any, ...]:
        """No two rows of a table may share this."""
        return tuple(getattr(self, column) for column in self.KEY)


class Tables(Frozen):
    """A model whose tuple-of-row fields are tables, one file each."""

    @classmethod
    def tables(cls) -> dict[str, type[Row]]:
        """The row class of each table, by the table's name."""
        found = {}
        for name, field in cls.model_fields.items():
            if get_origin(field.annotation) is not tuple:
                continue
            row = get_args(field.annotation)[0]
            if issubclass(row, Row):
                found[name] = row
        return found

    @classmethod
    def tables_with(cls, *columns: str) -> tuple[str, ...]:
        """The tables that have all of these columns."""
        return tuple(name for name, row in cls.tables().items() if row.model_fields.keys() >= set(columns))

    @classmethod
    def site_tables(cls) -> tuple[str, ...]:
        """The tables whose rows go to their site with its targets."""
        return tuple(name for name, row in cls.tables().items() if row.BELONGS_TO_SITE)

    @classmethod
    def capacity_tables(cls) -> tuple[str, ...]:
        """The tables that describe what a site can do. Each has a `site` column."""
        return tuple(name for name, row in cls.tables().items() if row.CAPACITY)

    @classmethod
    def derived_tables(cls) -> tuple[str, ...]:
        """The tables that Cascade fills in."""
        return tuple(name for name, row in cls.tables().items() if row.DERIVED)

    @classmethod
    def date_columns(cls) -> dict[str, str]:
        """For each table whose rows happen at a moment, the column that holds it."""
        return {name: row.DATE for name, row in cls.tables().items() if row.DATE}
