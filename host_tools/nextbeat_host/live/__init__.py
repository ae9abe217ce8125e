"""A running board: watch its records, or record it."""

from nextbeat_host.live.recording import record
from nextbeat_host.live.watching import watch

__all__ = ["record", "watch"]
