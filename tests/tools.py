"""Programs that the `external` tests need and pip cannot install. As a script, it says which are missing."""

import os
import shutil
import sys

PACKAGES = {
    "java": "default-jre-headless",
    "mvn": "maven",
    "prometheus": "prometheus",
    "promtool": "prometheus",
    "chromium": "chromium fonts-liberation",
    "npm": "npm",
    "pgrep": "procps",
}
"""The Debian packages of each program."""
test_is_external = True
"""Set by conftest.py for each test."""


def tool(name):
    """The program's path. Without it the test is skipped, or in CI fails."""
    import pytest

    if not test_is_external:
        pytest.fail(f"a test that needs {name} must be marked `external`")
    path = shutil.which(name)
    if not path:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop(f"needs {name}; on Debian, apt install {PACKAGES[name]}")
    return path


if __name__ == "__main__":
    missing = [name for name in PACKAGES if not shutil.which(name)]
    packages = " ".join(dict.fromkeys(PACKAGES[name] for name in missing))
    if "--packages" in sys.argv:
        print(packages)
    elif missing:
        sys.exit(
            f"The external tests need {', '.join(missing)}. On Debian or Ubuntu:\n"
            f"    sudo apt install {packages}\n"
            "To run those that can do without: .venv/bin/pytest -m external"
        )
