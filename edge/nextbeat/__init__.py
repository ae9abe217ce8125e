"""Steps, pulse and the time of the next beat, in integers and without allocating.

Each class is imported when it is first named, so a board holds only the code that it uses.
"""

TYPE_CHECKING = False


def __getattr__(name: str) -> object:
    module = _MODULES.get(name)
    if module is None:
        raise AttributeError(name)
    return getattr(__import__("nextbeat." + module, None, None, (name,)), name)


_MODULES = {
    "Adwin": "adwin",
    "EventMonitor": "event_monitor",
    "KAdwin": "kadwin",
    "Kalman": "kalman",
    "Pedometer": "pedometer",
    "PeriodTracker": "tracker",
    "PulseDetector": "pulse_detector",
    "PulseMonitor": "pulse_monitor",
    "StepDetector": "step_detector",
}
