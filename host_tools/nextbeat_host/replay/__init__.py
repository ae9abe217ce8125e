"""Run a trace through a runtime, and get its records in the trace's own seconds."""

from nextbeat_host.replay.description import describe
from nextbeat_host.replay.single import replay, settings_for

__all__ = ["describe", "replay", "settings_for"]
