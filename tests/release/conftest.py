from pathlib import Path

import pytest

RELEASES = [Path(__file__).with_name(version) for version in ("0.1.0",)]


@pytest.fixture(scope="module", params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    """The folder of what one release wrote."""
    return request.param
