"""Change points: cut a series into steady stretches.

`find_changes` needs no settings. The filters, costs and searches of chapter 4 of Herbrink,
"Jobfeed alarm system" (2018), combine freely for those who know their noise.
"""

from nextbeat_host.analysis.segments.automatic import (
    Segment,
    Segmentation,
    describe_segments,
    find_changes,
)
from nextbeat_host.analysis.segments.costs import Cost
from nextbeat_host.analysis.segments.pace import Stretch, steady_stretches
from nextbeat_host.analysis.segments.robust import hampel_filter, mad, median_filter, sn
from nextbeat_host.analysis.segments.searches import (
    best_split,
    binary_segmentation,
    optimal_partitioning,
    pelt,
    wild_binary_segmentation,
)

__all__ = [
    "Cost",
    "Segment",
    "Segmentation",
    "Stretch",
    "best_split",
    "binary_segmentation",
    "describe_segments",
    "find_changes",
    "hampel_filter",
    "mad",
    "median_filter",
    "optimal_partitioning",
    "pelt",
    "sn",
    "steady_stretches",
    "wild_binary_segmentation",
]
