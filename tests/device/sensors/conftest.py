import pytest

from nextbeat_device.sensors import fifo


@pytest.fixture(autouse=True)
def no_waiting_for_resets(monkeypatch):
    monkeypatch.setattr(fifo, "sleep_ms", lambda _: None)
