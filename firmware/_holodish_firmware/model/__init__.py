"""A bit-true model of the gateware, with the amplifiers and converters around it."""

from _holodish_firmware.model.analog import Analog
from _holodish_firmware.model.device import ReceiverModel

__all__ = ["Analog", "ReceiverModel"]
