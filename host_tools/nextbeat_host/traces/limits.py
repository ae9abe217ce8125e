"""What the reader refuses. Each limit is far from real use, and is checked as the file streams."""

LINE_CHARACTERS = 65_536
LINES_ABOVE_TABLE = 2_000
UNUSABLE_LINES_IN_A_RUN = 200_000
UNPACKED_BYTES = 16 << 30
PACKING_RATIO = 200  # real recordings pack 3 to 15 times
PACKING_RATIO_FROM_BYTES = 8 << 20
ZIP_TABLES = 100
GAP_S = 48 * 3600
GAP_TICKS = (1 << 28) - 1  # half of the core's wrap: a longer step would look like a step back
LOWEST_RATE_HZ = 6
HIGHEST_RATE_HZ = 20_000
PERIOD_RATIO = 64
MAGNITUDE = 1e100  # larger values are damage, and their squares would overflow
TOO_LARGE = f"at or beyond the limit of +-{MAGNITUDE:g}"
