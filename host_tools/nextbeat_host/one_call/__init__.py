"""Steps or pulse in one call, from arrays or a file, with the results that `replay` gives."""

from nextbeat_host.one_call.calls import pulse, steps
from nextbeat_host.one_call.result import Result

__all__ = ["Result", "pulse", "steps"]
