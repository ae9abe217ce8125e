"""Steps, pulse and the time of the next beat, in integers and without allocating.

Each class is imported when it is first named, so a board holds only the code that it uses.
"""

from nextbeat._viper import const

__version__ = "0.1.0"

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from nextbeat.adwin import Adwin as Adwin
    from nextbeat.alarm import SensorAlarm as SensorAlarm
    from nextbeat.event_monitor import EventMonitor as EventMonitor
    from nextbeat.kadwin import KAdwin as KAdwin
    from nextbeat.kalman import Kalman as Kalman
    from nextbeat.pedometer import Pedometer as Pedometer
    from nextbeat.pulse_detector import PulseDetector as PulseDetector
    from nextbeat.pulse_monitor import PulseMonitor as PulseMonitor
    from nextbeat.step_detector import StepDetector as StepDetector
    from nextbeat.tracker import PeriodTracker as PeriodTracker
    from nextbeat.ulab_tracker import UlabTracker as UlabTracker
    from nextbeat.wearable import Wearable as Wearable


def __getattr__(name: str) -> object:
    if name in _MODULES:
        return getattr(__import__("nextbeat." + _MODULES[name], None, None, (name,)), name)
    if name in ["defaults", "frame", "records"] or name in _MODULES.values():
        # MicroPython asks here first for `from nextbeat import records`.
        return __import__("nextbeat." + name, None, None, (name,))
    raise AttributeError(name)


_MODULES = {
    "Adwin": "adwin",
    "EventMonitor": "event_monitor",
    "KAdwin": "kadwin",
    "Kalman": "kalman",
    "Pedometer": "pedometer",
    "PeriodTracker": "tracker",
    "PulseDetector": "pulse_detector",
    "PulseMonitor": "pulse_monitor",
    "SensorAlarm": "alarm",
    "StepDetector": "step_detector",
    "UlabTracker": "ulab_tracker",
    "Wearable": "wearable",
}
