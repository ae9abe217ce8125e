"""What a detector tells the tracker of an event, besides its time."""


class Looks:
    """As built, an event of which nothing but the time is known."""

    def __init__(self, height: int = 1, odds_q8: int = 256, evidence_q5: int = 0) -> None:
        self.height = height  # in the detector's own unit
        self.odds_q8 = odds_q8  # that it is a beat, from its height alone; under 4
        self.evidence_q5 = evidence_q5  # for a rhythm, from its shape alone, in nats
        self.jitter_toll_q5 = 0  # evidence lost for each period of jitter beyond a walker's
        self.shortest_ms = 0  # a shorter period would not look like this
        self.longest_ms = 0  # a longer one is two beats, of which one is faint; 0 is no limit
        self.half_beat_ms = 0  # one of about this length is a beat's two bumps
