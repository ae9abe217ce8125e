"""The sensor alarm in float64: Herbrink's five states (2018) on one reading a second."""

import numpy as np
from numpy.typing import NDArray

from nextbeat.records import ALARM

DEAD, STUCK, JUMP = 1, 2, 3
NORMAL, OUTLIER, ZERO_ONCE, BROKEN, ZERO_LONG = range(5)

WINDOW_MS = 1000
SPACING_MS = 16
LEARNING_RATE = 1 / 8
RAISE_ABOVE, CLEAR_BELOW = 3 / 4, 1 / 64

TRANSITIONS = np.array(
    [
        [0, 1 / 32, 1 / 1024, 1 / 4096, 0],
        [0, 1 / 2, 1 / 512, 1 / 4096, 0],
        [0, 1 / 8, 0, 0, 1 / 2],
        [0, 0, 1 / 1024, 63 / 64, 0],
        [0, 1 / 32, 0, 1 / 4096, 15 / 16],
    ]
)
TRANSITIONS[:, NORMAL] = 1 - TRANSITIONS.sum(axis=1)

# The likelihood of a flat window in each state. A quiet sensor may repeat itself for a while.
FLAT_LIKELIHOODS = {
    DEAD: np.array([0, 0, 1, 1 / 1024, 1]),
    STUCK: np.array([1 / 2, 1 / 2, 1, 1 / 2, 1]),
}


class SensorAlarm:
    """Finds a dead, stuck or jumped sensor. `counts_per_g` is 0 for an optical one."""

    def __init__(self, counts_per_g: float = 0) -> None:
        self._counts_per_g = counts_per_g
        self._window: list[list[int]] = []  # rows of t_ms, a, b, c
        self._last = np.zeros(3)
        self.level = float(counts_per_g)
        self.sigma = 0.0
        self.reset()
        self._adopt = not counts_per_g

    def reset(self) -> None:
        """End the alarm, and take the level of the next second as normal."""
        self.chances = np.eye(5)[NORMAL]
        self.cause = 0
        self._adopt = True

    def feed(self, block: NDArray[np.int64]) -> list[tuple[int, int, int]]:
        """Take rows of unwrapped `[t_ms, a, b, c]`; return `(ALARM, at_ms, cause)` records."""
        alarms = []
        for row in block.tolist():
            t_ms = row[0]
            if self._window and t_ms - self._window[0][0] >= WINDOW_MS:
                before = self.cause
                reading, motion, flat = self._measure()
                self._advance(self._weigh(reading, motion, flat), reading, motion, flat)
                if self.cause not in (0, before):
                    alarms.append((ALARM, t_ms, self.cause))
            if not self._window or t_ms - self._window[-1][0] >= SPACING_MS:
                self._window.append(row)
        return alarms

    def _measure(self) -> tuple[float, float, int]:
        """Reduce the window to a reading, its motion and its flatness, then empty it."""
        samples = np.array(self._window, dtype=np.float64)[:, 1:]
        spreads = np.ptp(np.vstack([self._last, samples]), axis=0)
        self._last, self._window = samples[-1], []
        reading, motion = float(np.linalg.norm(samples.mean(axis=0))), float(spreads.max())

        if motion == 0:
            return reading, motion, STUCK if reading else DEAD
        # One quiet axis means something only while another moves.
        telling = motion > self._counts_per_g / 4 or self.cause == STUCK
        return reading, motion, STUCK if self._counts_per_g and telling and not spreads.all() else 0

    def _weigh(self, reading: float, motion: float, flat: int) -> NDArray[np.float64]:
        """How likely the window is in each state."""
        if flat:
            return FLAT_LIKELIHOODS[flat]
        if self._adopt:
            self._adopt, self.level, self.sigma = False, reading, reading / 4
        width = max(self.level / 16 + 2, self.sigma)

        # A swinging arm adds to an accelerometer's mean; little takes away from it.
        error = reading - self.level
        if not self._counts_per_g:
            width += motion / 6
        elif error < 0:
            width += motion / 32
        else:
            width += min(motion, 2 * self._counts_per_g) / 6

        # Student's t around the level, over a density that is uniform up to about four times it.
        bell = (1 + (error / width) ** 2 / 16) ** -8
        normal = bell * 1.5 * max(self.level / width, 4)
        return np.array([normal, 1, 0, 1, 0])

    def _advance(
        self, likelihoods: NDArray[np.float64], reading: float, motion: float, flat: int
    ) -> None:
        """One step of the hidden Markov model, and the decision."""
        chances = (self.chances @ TRANSITIONS) * likelihoods
        self.chances = chances = chances / chances.sum()

        # Gravity shows only while an accelerometer is calm.
        calm = not self._counts_per_g or motion < self._counts_per_g / 4
        if calm and not flat and chances[NORMAL] > 1 / 2:
            error = reading - self.level
            self.level += LEARNING_RATE * error
            self.sigma += LEARNING_RATE * (1.25 * abs(error) - self.sigma)

        faulty = chances[BROKEN] + chances[ZERO_LONG]
        if faulty > RAISE_ABOVE:
            self.cause = flat if chances[ZERO_LONG] > chances[BROKEN] else JUMP
        elif faulty < CLEAR_BELOW:
            self.cause = 0
