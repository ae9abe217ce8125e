"""The scalar Kalman filter, as in section 3 of Bifet and Gavalda (2006)."""

import math


class Kalman:
    """Follows a level that wanders, seen through noise. The first value is taken as it is.

    The two variances, Q and R, may be changed between updates.
    """

    estimate: float
    variance: float | None  # P; None before the first value

    def __init__(
        self,
        low: float = -math.inf,
        high: float = math.inf,
        *,
        process_variance: float = 1.0,
        measurement_variance: float = 1000.0,
    ) -> None:
        self.low, self.high = low, high
        self.process_variance = process_variance
        self.measurement_variance = measurement_variance
        self.reset()

    def update(self, value: float) -> float:
        """Take one value and return the new estimate."""
        measured = min(max(value, self.low), self.high)
        if self.variance is None:
            self.estimate, variance = measured, self.measurement_variance
        else:
            gain = self.variance / (self.variance + self.measurement_variance)
            self.estimate += gain * (measured - self.estimate)
            variance = self.variance * (1 - gain)
        self.variance = variance + self.process_variance
        return self.estimate

    def reset(self) -> None:
        """Forget every value."""
        self.estimate = self.low if math.isfinite(self.low) else 0.0
        self.variance = None
