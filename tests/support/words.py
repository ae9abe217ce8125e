"""Where a record's fields are, as protocol.md lists them."""

KIND = 0
T_MS = AT_MS = 1
DETAIL = RATE_CPM = 2
BEAT_COUNT = RATE_REASON = 3
BEAT_LOW_MS, BEAT_HIGH_MS, BEAT_SMOOTHED = 7, 8, 10
