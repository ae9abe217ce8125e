"""Install nextbeat on a MicroPython board, test it there, and start it at boot."""

from nextbeat_host.deploy.deployment import Request, deploy
from nextbeat_host.deploy.pins import Pins

__all__ = ["Pins", "Request", "deploy"]
