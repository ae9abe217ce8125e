"""Install nextbeat on a MicroPython board, test it there, and start it at boot."""

from nextbeat_host.deploy.deployment import deploy
from nextbeat_host.deploy.pins import Pins
from nextbeat_host.deploy.request import Request

__all__ = ["Pins", "Request", "deploy"]
