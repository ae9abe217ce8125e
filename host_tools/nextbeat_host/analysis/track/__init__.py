"""Tracks from noisy positions that arrive out of order."""

from nextbeat_host.analysis.track.kslack import KSlack

__all__ = ["KSlack"]
