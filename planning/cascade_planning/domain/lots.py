"""Lots: the goods of one material that no rule can tell apart."""

from typing import NamedTuple

NO_EXPIRY = 10**9
"""The expiry of goods that outlive the plan."""


class Lot(NamedTuple):
    """Lots sort by expiry, which is the order in which to use them."""

    expiry: int = NO_EXPIRY
    """The last interval in which it can be used."""
    origin: str = ""
    """The site that made or supplied it, or nothing where no rule asks."""

    @property
    def last_interval(self) -> int | None:
        """The expiry as a plan's tables give it."""
        return None if self.expiry == NO_EXPIRY else self.expiry

    def __str__(self) -> str:
        life = "fresh" if self.expiry == NO_EXPIRY else f"until{self.expiry}"
        return f"{life}_{self.origin}" if self.origin else life
