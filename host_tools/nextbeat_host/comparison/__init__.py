"""The device's code against the floating-point reference, stage by stage."""

from nextbeat_host.comparison.verdict import Comparison, Stage, compare

__all__ = ["Comparison", "Stage", "compare"]
