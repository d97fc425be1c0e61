"""Units of measure. Only spellings with one meaning are known, so `ton`, `gal` and `oz` never convert."""

import re
from fractions import Fraction

from cascade_planning.io.cases.columns import IN_UNITS
from cascade_planning.io.cases.parse import Bad, Columns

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
UNITS = {
    name: (kind, Fraction(size))
    for kind, sizes in SIZES.items()
    for names, size in sizes.items()
    for name in names.split()
}
MULTIPLES = {"hundred": 100, "thousand": 1000, "million": 1_000_000}


def factor(given: str, wanted: str) -> Fraction | None:
    """How many of `wanted` make one of `given`."""
    (kind, size), (other, other_size) = _measure(given), _measure(wanted)
    return size / other_size if kind == other else None


def convert(table: str, columns: Columns, units: dict[str, list[str]], materials: dict[str, str]) -> None:
    """Into each material's own unit. `units` has the unit of each row, by column."""
    amounts, _ = IN_UNITS[table]
    for column, given in units.items():
        values, factors = columns[column], {}
        for index, pair in enumerate(zip(given, columns["material"], strict=True)):
            unit, material = pair
            if not unit or not isinstance(values[index], float) or materials.get(material, unit) == unit:
                continue
            if pair not in factors:
                factors[pair] = factor(unit, materials[material]) if materials[material] else None
            if (times := factors[pair]) is None:
                own = f"is counted in {materials[material]}" if materials[material] else "has no unit"
                values[index] = Bad(f"is in {unit[:40]}, which cannot be converted: {material} {own}")
            elif abs(values[index]) < 1e100:
                exact = Fraction(repr(values[index]))
                values[index] = float(exact * times if column in amounts else exact / times)


def _measure(label: str) -> tuple[str, Fraction]:
    words, times = label.lower().removesuffix(".").split(), 1
    if len(words) > 1 and (words[0].removesuffix("s") in MULTIPLES or re.fullmatch(r"10{1,6}", words[0])):
        times = MULTIPLES.get(first := words.pop(0).removesuffix("s")) or int(first)
    name = " ".join(word for word in words if word != "of")
    kind, size = UNITS.get(name) or UNITS.get(name.removesuffix("s")) or (name.removesuffix("s"), Fraction(1))
    return kind, size * times
