"""Where the example case is."""

from pathlib import Path


def example_case() -> Path:
    """Its folder, which the wheel carries inside this package and a clone has at its root."""
    package = Path(__file__).parent
    installed = package / "examples" / "pharma"
    return installed if installed.is_dir() else package.parents[1] / "examples" / "pharma"
