"""The settings, as register values, kept in the Pico's flash."""

import json
import os

from . import layout

_FILE = "holodish.json"
_FILE_VERSION = 1


class Settings:
    """A register that was never set keeps the FPGA's own default."""

    def __init__(self) -> None:
        self.values: dict[int, int] = {}  # by address
        self.unsaved = False

    def update(self, named: "dict[bytes, int]") -> None:
        """Take all of them, or raise ValueError with one word of cause and take none."""
        values = {}
        for name, address, largest in layout.SETTINGS:
            if name in named:
                if not (isinstance(named[name], int) and 0 <= named[name] <= largest):
                    raise ValueError("out_of_range")
                values[address] = named[name]
        if len(values) < len(named):
            raise ValueError("unknown_setting")
        for address, value in values.items():
            self.unsaved |= self.values.get(address) != value
            self.values[address] = value

    def load(self) -> None:
        """A file that is missing, spoilt or newer leaves the defaults: the board must start regardless."""
        try:
            with open(_FILE) as file:  # noqa: PTH123
                kept = json.load(file)
            if kept["version"] == _FILE_VERSION:
                self.update({name.encode(): value for name, value in kept["registers"].items()})
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            pass
        self.unsaved = False

    def save(self) -> None:
        """The rename is atomic, so a power cut leaves the old settings or the new."""
        self.unsaved = False
        named = {name.decode(): self.values[at] for name, at, _ in layout.SETTINGS if at in self.values}
        with open(_FILE + ".new", "w") as file:  # noqa: PTH123
            json.dump({"version": _FILE_VERSION, "registers": named}, file)
        os.rename(_FILE + ".new", _FILE)  # noqa: PTH104
