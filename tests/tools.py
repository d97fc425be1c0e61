"""Programs that the tests need and pip cannot install."""

import os
import shutil

import pytest


def tool(name, package=None):
    if not (path := shutil.which(name)):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            f"needs {name}; on Debian, apt install {package or name}"
        )
    return path
