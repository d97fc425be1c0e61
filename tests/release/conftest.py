from pathlib import Path

import pytest

RELEASES = [Path(__file__).with_name(version) for version in ("0.1.0",)]
FORMATS = [Path(__file__).with_name(name) for name in ("format-2",)]


@pytest.fixture(scope="module", params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    """The folder of what one release wrote."""
    return request.param


@pytest.fixture(scope="module", params=RELEASES + FORMATS, ids=lambda folder: folder.name)
def written(request):
    """The folder of a case and its plan, as a release or the first code of a new format wrote them."""
    return request.param
