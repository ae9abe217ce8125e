"""An alarm for a series that dies, sticks or jumps for good: Herbrink's "Jobfeed alarm system".

`AlarmSystem` takes a value at a time, and `find_alarms` a whole series.
"""

from nextbeat_host.analysis.alarm.batch import Watch, find_alarms
from nextbeat_host.analysis.alarm.decision import Losses
from nextbeat_host.analysis.alarm.habits import Alarm
from nextbeat_host.analysis.alarm.model import State
from nextbeat_host.analysis.alarm.system import AlarmSystem

__all__ = ["Alarm", "AlarmSystem", "Losses", "State", "Watch", "find_alarms"]
