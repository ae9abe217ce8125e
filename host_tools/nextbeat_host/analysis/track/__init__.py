"""Tracks from noisy positions that arrive out of order.

After De Silva and Dayarathna, "Processing Streaming Human Trajectories with WSO2 CEP" (InfoQ):
reorder, average the beacons heard, then filter. `Tracks` does all three; each works alone too.

>>> tracks = Tracks()
>>> fixes = [Fix(0, 0.0, 0.0), Fix(2, 2.9, 0.1), Fix(1, 1.3, -0.2), Fix(3, 4.1, 0.0)]
>>> [position.t for position in tracks.follow(fixes)], tracks.reordered, tracks.late
([0, 1, 2, 3], 1, 0)
"""

from nextbeat_host.analysis.track.beacons import BeaconAverager, rssi_weight
from nextbeat_host.analysis.track.kalman import Motion, PositionFilter
from nextbeat_host.analysis.track.kslack import KSlack
from nextbeat_host.analysis.track.points import Fix, Position
from nextbeat_host.analysis.track.tracks import Tracks

__all__ = [
    "BeaconAverager",
    "Fix",
    "KSlack",
    "Motion",
    "Position",
    "PositionFilter",
    "Tracks",
    "rssi_weight",
]
