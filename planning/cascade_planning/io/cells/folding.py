"""Text with the differences removed that do not matter to a name."""

import unicodedata


def without_accents(text: str) -> str:
    """The text with `é` as `e`, and so on."""
    decomposed = unicodedata.normalize("NFKD", text)
    return "".join(character for character in decomposed if not unicodedata.combining(character))
