"""The whole alarm: start values, the filter, learned transitions, the decision and the reset."""

import math
from collections import deque

import numpy as np

from nextbeat_host.analysis.alarm.adapted import AdaptedFilter
from nextbeat_host.analysis.alarm.bootstrap import BootstrapFilter
from nextbeat_host.analysis.alarm.decision import Losses, decide, fault_chance
from nextbeat_host.analysis.alarm.habits import RESET_AFTER, SHORTEST_JUMP, Alarm, Cause, Habits
from nextbeat_host.analysis.alarm.model import BROKEN, NORMAL, Floats, State, Transitions
from nextbeat_host.analysis.alarm.start import MIN_STABLE, Start, start_values
from nextbeat_host.analysis.alarm.stuck import RepeatWatch
from nextbeat_host.errors import InputError

HISTORY = 30
_ROUNDING = 1e-12
_LARGEST = 1e150


class AlarmSystem:
    """Watches a series, a value at a time (Herbrink, "Jobfeed alarm system", 2018).

    The first `history` values only teach it what is normal. A fault raises one alarm and sets
    `cause` until it ends: by itself when the values come back, or by `reset()` for a jump.
    A fault that is usual for the series, or follows closely on an alarm, raises none unless it
    lasts; the level of such a jump is accepted without a reset.
    `as_published` selects the thesis's own filter and constants, for positive series, and
    raises an alarm for every fault.

    `chances` holds the probability of each `State`, `level` the normal level (NaN during the
    history) and `sigma` the size of a normal surprise.

    >>> system = AlarmSystem()
    >>> steps = [8000 + 37 * (day * day % 23) for day in range(40)] + [0, 8200, 0, 0, 0]
    >>> [(alarm.index, alarm.cause) for alarm in map(system.update, steps) if alarm]
    [(43, 'dead')]
    """

    def __init__(
        self,
        *,
        history: int = HISTORY,
        losses: Losses | None = None,
        particles: int | None = None,
        seed: int = 1,
        as_published: bool = False,
    ) -> None:
        if particles is None:
            particles = 1000 if as_published else 240
        for name, setting, low, high in (
            ("history", history, MIN_STABLE, 100_000),
            ("particles", particles, 30, 1_000_000),
            ("seed", seed, 0, 2**64),
        ):
            if not low <= setting <= high:
                raise InputError(f"{name} must be from {low} to {high}, not {setting}")
        self._losses = losses or Losses()
        self._particles = particles
        self._as_published = as_published
        self._rng = np.random.default_rng(seed)
        self._recent: deque[float] = deque(maxlen=history)
        self._transitions = Transitions(as_published)
        self._repeats = RepeatWatch()
        self._habits = Habits()
        self._fault: Cause | None = None  # what the filter sees, with or without an alarm
        self._silent_jump = 0  # its values so far
        self._filter: AdaptedFilter | BootstrapFilter | None = None
        self._zero_is_ordinary = False
        self._recovering = False  # whether the last value spoke against a fault
        self._index = -1
        self._last_normal = self._last_dead = -1
        self._normal_level = math.nan

        self.chances: Floats = np.eye(5)[NORMAL]
        self.cause: Cause | None = None
        self.faults = 0
        """How many the filter has found, with or without an alarm."""
        self.stable_from = 0
        """Where the last stable segment of the history began."""

    @property
    def level(self) -> float:
        return self._filter.level if self._filter else math.nan

    @property
    def sigma(self) -> float:
        return self._filter.sigma if self._filter else math.nan

    @property
    def state(self) -> State:
        """The likeliest state."""
        return State(int(self.chances.argmax()))

    @property
    def transitions(self) -> Floats:
        """The probability of each next state (column) after each state (row), as learned."""
        return self._transitions.matrix.copy()

    def update(self, value: float) -> Alarm | None:
        """Take the next value. Returns the alarm that it raises, if any."""
        value = float(value)
        if not abs(value) <= _LARGEST:
            raise InputError(
                f"value {self._index + 1} is missing or beyond {_LARGEST:g}: drop it or fill it in"
            )
        if self._as_published and value < 0:
            raise InputError(
                f"value {self._index + 1} is negative: the published filter takes counts only, "
                "so use the default one"
            )
        self._index += 1
        self._recent.append(value)
        self._repeats.update(value)
        alarm = fault = self._find_fault(value)
        self.faults += fault is not None
        if not self._as_published:
            alarm = self._habits.update(value, fault, self._last_normal < self._index)
        self.cause = self._fault if alarm or self.cause else None
        if self._fault is None or self.cause:
            self._silent_jump = 0
        elif self._fault == "jump":
            self._silent_jump += 1
            if self._silent_jump > RESET_AFTER:
                self.reset()  # nobody was told, so nobody else will
        return alarm

    def reset(self) -> None:
        """End the alarm, and take the present level as normal."""
        if not self._filter:
            return
        recent = np.array(self._recent)
        if self._as_published:
            level = float(recent[-1]) or self.level  # a sigma of 0 / 50 would fit nothing
            self._begin(Start(0, level, level / 50, False))
            return
        since_fault = recent[-max(1, self._index - self._last_normal) :]
        start = start_values(since_fault)
        if start is None:
            # Too few values to measure their spread: it may have grown with the level.
            level = float(np.median(since_fault)) or self.level
            growth = abs(level) / max(abs(self._normal_level), self.sigma)
            start = Start(0, level, 1.5 * self.sigma * min(max(1, growth), 100), False)
            since_fault = since_fault[:0]
        self._begin(start)
        self._replay(since_fault[start.first :])
        self._repeats.forgive()

    def _find_fault(self, value: float) -> Alarm | None:
        """Run the filter. Gives the fault that begins to stand at this value, if any."""
        if self._fault == "stuck":
            if self._repeats.run:
                return None
            self._begin(Start(0, self._normal_level, self.sigma, self._zero_is_ordinary))
        if self._filter:
            self._step(value, self._index)
        elif len(self._recent) == self._recent.maxlen:
            self._start()
        else:
            return None

        before, self._fault = self._fault, self._judge(value)
        if self._fault == "dead":
            self._last_dead = self._index
        if self._fault in (None, before):
            return None
        since = self._index - self._repeats.run
        if self._fault == "jump":
            since = min(max(self._last_normal, self._last_dead) + 1, self._index)
        return Alarm(self._index, since, self._fault, value, self._normal_level)

    def _start(self) -> None:
        history = np.array(self._recent)
        start = start_values(history)
        if start is None:
            return
        self.stable_from = self._index + 1 - len(history) + start.first
        if self._as_published:
            level = float(history[-1] or np.median(history[-10:]) or start.level)
            self._begin(Start(0, level, start.step_sigma, False))
        else:
            self._begin(start)
            self._replay(history[start.first :])

    def _begin(self, start: Start) -> None:
        kind = BootstrapFilter if self._as_published else AdaptedFilter
        self._filter = kind(start.level, start.step_sigma, self._particles, self._rng)
        self._zero_is_ordinary = start.zero_is_ordinary
        self._transitions.restart()
        self._last_normal, self._normal_level = self._index, start.level
        self.chances = np.eye(5)[NORMAL]
        self.cause = self._fault = None
        self._silent_jump = 0

    def _replay(self, stable: Floats) -> None:
        """Let the particles learn the noise from values that are known to be sound."""
        sound = self._transitions.matrix.copy()
        sound[:, BROKEN] = 0
        for index, value in enumerate(stable.tolist(), self._index + 1 - len(stable)):
            self._step(value, index, sound)

    def _step(self, value: float, index: int, matrix: Floats | None = None) -> None:
        assert self._filter
        is_zero = value == 0 and not self._zero_is_ordinary
        learning = matrix is None
        before = fault_chance(self.chances)
        self.chances = self._filter.update(
            value, is_zero, self._transitions.matrix if matrix is None else matrix
        )
        self._recovering = fault_chance(self.chances) < before - _ROUNDING
        state = int(self.chances.argmax())
        if learning:
            self._transitions.observe(state)
        if state == NORMAL:
            self._last_normal, self._normal_level = index, self._filter.level

    def _judge(self, value: float) -> Cause | None:
        """The fault now. One that stands stays until the source is clearly sound."""
        if not self._filter:
            return None if any(self._recent) else "dead"
        if self._repeats.stuck and not self._as_published:
            return "stuck" if value else "dead"
        faulty = decide(self.chances, self._transitions.matrix, self._losses)
        if value == 0 and self._repeats.run and (faulty or self._fault):
            return "dead"
        if self._fault == "jump" and (faulty or fault_chance(self.chances) > 0.01):
            return "jump"
        if not faulty or (value == 0 and not self._zero_is_ordinary):
            return None
        if self._as_published:
            return "jump"
        if self._recovering or self._index - self._last_normal < SHORTEST_JUMP:
            return None
        return "stuck" if self._repeats.run >= 2 and self._repeats.suspect else "jump"
