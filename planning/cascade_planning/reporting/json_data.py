"""The type of what a view hands to the page's scripts."""

from typing import Any

Json = dict[str, Any]
