"""Countries by any of their codes and names."""

import re
from collections.abc import Iterable
from functools import cache

from cascade_planning.io.cells.folding import without_accents

OTHER_NAMES = {
    "GB": "uk|great britain",
    "US": "u s|u s a",
    "KR": "republic of korea|korea",
    "TR": "turkey",
    "RU": "russia",
    "XK": "xk|xkx|kosovo|kosovo republic of",
    "HK": "china hong kong special administrative region",
    "MO": "china macao special administrative region|macau",
    "CD": "democratic republic of the congo",
    "CI": "ivory coast",
    "SH": "saint helena",
    "PS": "state of palestine|palestine",
    "SZ": "swaziland",
    "MK": "the former yugoslav republic of macedonia",
    "VI": "united states virgin islands",
    "WF": "wallis and futuna islands",
    "NL": "the netherlands",
}
"""Names in common use that ISO 3166 does not list, with `|` between them."""
ISO_FIELDS = ("alpha_2", "alpha_3", "name", "official_name", "common_name")


def code_of(country: str) -> str | None:
    """The country's two letters. No near match is taken: Niger is not Nigeria."""
    return _codes().get(_folded(country))


class Spellings:
    """The way that a case spells each country, which is the first way that it is given."""

    def __init__(self, used: Iterable[str]) -> None:
        self._used = list(dict.fromkeys(filter(None, used)))
        self._all_are_codes = all(re.fullmatch("[A-Z]{2}", spelling) for spelling in self._used)

    def of(self, country: str) -> str:
        """The case's spelling of the country, or the text itself if the case has none."""
        # The usual case needs no list of countries, which is slow to load.
        if not country or (self._all_are_codes and country in self._used):
            return country
        code = code_of(country)
        if code is not None:
            for spelling in self._used:
                if code_of(spelling) == code:
                    return spelling
        return country


def _folded(name: str) -> str:
    return " ".join(re.findall(r"\w+", without_accents(name.casefold())))


@cache
def _codes() -> dict[str, str]:
    import pycountry

    codes = {}
    for country in pycountry.countries:
        for iso_field in ISO_FIELDS:
            name = getattr(country, iso_field, "")
            if name:
                codes[_folded(name)] = country.alpha_2
    for code, names in OTHER_NAMES.items():
        codes.update(dict.fromkeys(names.split("|"), code))
    return codes
