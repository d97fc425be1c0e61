"""Units of measure. Only spellings with one meaning are known, so `ton`, `gal` and `oz` never convert."""

import re
from fractions import Fraction
from functools import cache

from cascade_planning.io.cases.columns import IN_UNITS
from cascade_planning.io.cases.parse import Columns, Invalid

SIZES = {
    "mass": {
        "ug µg μg mcg microgram": "1e-9",
        "mg milligram": "1e-6",
        "g gm gram gramme": "1e-3",
        "kg kgm kilo kilogram kilogramme": "1",
        "t mt tonne": "1000",
        "lb pound": "0.45359237",
    },
    "volume": {
        "ul µl μl microlitre microliter": "1e-6",
        "ml millilitre milliliter cm3": "1e-3",
        "l lt ltr litre liter": "1",
        "hl hectolitre hectoliter": "100",
        "m3 m³": "1000",
    },
    "count": {"each ea piece pc unit": "1", "dozen doz": "12"},
}
"""By dimension: the spellings of each unit, and its size in the dimension's base unit."""
MULTIPLES = {"hundred": 100, "thousand": 1000, "million": 1_000_000}


def factor(given: str, wanted: str) -> Fraction | None:
    """How many of `wanted` make one of `given`, or None if they do not measure the same thing."""
    given_dimension, given_size = _measure(given)
    wanted_dimension, wanted_size = _measure(wanted)
    return given_size / wanted_size if given_dimension == wanted_dimension else None


def convert(table: str, columns: Columns, units: dict[str, list[str]], materials: dict[str, str]) -> None:
    """Convert amounts and rates to each material's own unit.

    `units` has the unit of each row, by column, and `materials` has each material's own.
    """
    amounts, _ = IN_UNITS[table]
    cached_factor = cache(factor)
    for column, given in units.items():
        values = columns[column]
        for index, (unit, material) in enumerate(zip(given, columns["material"], strict=True)):
            own_unit = materials.get(material, unit)
            if not unit or unit == own_unit or not isinstance(values[index], float):
                continue
            ratio = cached_factor(unit, own_unit) if own_unit else None
            if ratio is None:
                values[index] = _unconvertible(unit, material, own_unit)
            elif abs(values[index]) < 1e100:
                exact = Fraction(repr(values[index]))
                values[index] = float(exact * ratio if column in amounts else exact / ratio)


def _unconvertible(unit: str, material: str, own_unit: str) -> Invalid:
    reason = f"is counted in {own_unit}" if own_unit else "has no unit"
    return Invalid(f"is in {unit[:40]}, which cannot be converted: {material} {reason}")


def _measure(label: str) -> tuple[str, Fraction]:
    """The dimension and size of a unit like `kg` or `1000 tablets`. An unknown one is its own dimension."""
    words = label.lower().removesuffix(".").split()
    multiple = _multiple(words[0]) if len(words) > 1 else None
    if multiple is not None:
        del words[0]
    name = " ".join(word for word in words if word != "of")
    singular = name.removesuffix("s")
    dimension, size = _units().get(name) or _units().get(singular) or (singular, Fraction(1))
    return dimension, size * (multiple or 1)


def _multiple(word: str) -> int | None:
    if re.fullmatch(r"10{1,6}", word):
        return int(word)
    return MULTIPLES.get(word.removesuffix("s"))


@cache
def _units() -> dict[str, tuple[str, Fraction]]:
    units = {}
    for dimension, sizes in SIZES.items():
        for names, size in sizes.items():
            for name in names.split():
                units[name] = dimension, Fraction(size)
    return units
