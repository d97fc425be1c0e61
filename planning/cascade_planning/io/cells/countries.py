"""Countries by any of their codes and names."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache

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


def code_of(country: str) -> str | None:
    """Its two letters. No near match is taken: Niger is not Nigeria."""
    return _codes().get(_folded(country))


class Spellings:
    """The way that a case spells each country, which is the first way that it is given."""

    def __init__(self, used: Iterable[str]) -> None:
        self._used = list(dict.fromkeys(filter(None, used)))

    def of(self, country: str) -> str:
        if not country or (country in self._used and all(re.fullmatch("[A-Z]{2}", c) for c in self._used)):
            return country
        code = code_of(country)
        return next((used for used in self._used if code and code_of(used) == code), country)


def _folded(name: str) -> str:
    plain = "".join(c for c in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(c))
    return " ".join(re.findall(r"\w+", plain))


@cache
def _codes() -> dict[str, str]:
    import pycountry

    fields = ("alpha_2", "alpha_3", "name", "official_name", "common_name")
    codes = {
        _folded(name): c.alpha_2 for c in pycountry.countries for f in fields if (name := getattr(c, f, ""))
    }
    return codes | {name: code for code, names in OTHER_NAMES.items() for name in names.split("|")}
