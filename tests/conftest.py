import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """`make test` runs two lanes. One has every test that needs the broker, so that only one is started."""
    # The browser's long solves go beside the other lane's solves. Beside its services they would get no core.
    items.sort(key=lambda item: item.path.name != "test_workbench_pages.py")
    for item in items:
        system = item.callspec.params.get("system") if hasattr(item, "callspec") else None
        on_kafka = "broker" in item.fixturenames or system == "kafka"
        # These even out the lanes.
        on_kafka = on_kafka or item.path.name == "test_access.py"
        on_kafka = on_kafka or item.path.parent.name in ("feedback", "campaigns", "enterprise", "schedule")
        item.add_marker(pytest.mark.xdist_group("kafka" if on_kafka else "other"))
