"""Input tables that say how a company's own files are to be read. They apply to feeds too."""

from cascade_schemas.base import Name, Row


class ColumnName(Row):
    """Your names for our columns."""

    KEY = ("table", "theirs")
    table: str = ""
    """Blank: every table that has our column."""
    theirs: Name
    """As in your header."""
    ours: str = ""
    """Blank: leave the column out, with no warning."""


class Code(Row):
    """Your codes for the case's names."""

    KEY = ("column", "theirs")
    column: Name
    """Ours. `site`, `task` and `country` cover every column that holds one."""
    theirs: Name
    """As in your cells."""
    ours: Name
    """As the case spells it."""


class Default(Row):
    """Values for columns that a file does not have, such as the site of a forecast."""

    KEY = ("table", "column")
    table: Name
    """Such as `demand`."""
    column: Name
    """Ours."""
    value: Name
    """For every row."""
