import pytest

from nextbeat_device.sensors import bus


@pytest.fixture(autouse=True)
def no_waiting_for_resets(monkeypatch):
    monkeypatch.setattr(bus, "sleep_ms", lambda _: None)
