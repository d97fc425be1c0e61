import pytest
from hypothesis import HealthCheck, settings

import tools

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def needs_the_broker(item):
    parameters = item.callspec.params if hasattr(item, "callspec") else {}
    return "broker" in item.fixturenames or parameters.get("system") == "kafka"


def needs_the_browser(item):
    return hasattr(item.module, "opened_page")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark the external tests, and group the tests for whichever process is free next.

    A file is a group, so its fixtures are made once. All that need the broker are one, so only one starts.
    """
    for item in items:
        if needs_the_broker(item) or needs_the_browser(item):
            item.add_marker(pytest.mark.external)
        group = "kafka" if needs_the_broker(item) else f"{item.path.parent.name}.{item.path.stem}"
        item.add_marker(pytest.mark.xdist_group(group))


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    tools.test_is_external = item.get_closest_marker("external") is not None
