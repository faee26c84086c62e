"""The log: the latest events, kept as numbers and put into words only as they are sent."""

from .clock import ticks_diff, ticks_ms
from .usb import Outbox

# Each is its name and the names of its two numbers.
BOOT = (b"boot", b"watchdog", None)
FPGA_STARTED = (b"fpga_started", b"epoch", None)
FPGA_MISSING = (b"fpga_missing", b"id", b"gateware")
FPGA_STALLED = (b"fpga_stalled", None, None)
LOCK = (b"lock", None, None)
UNLOCK = (b"unlock", b"times", None)
SEARCH = (b"search", None, None)
GAIN = (b"gain", b"test", b"ref")
NOT_SAVED = (b"settings_not_saved", None, None)

_CAPACITY = 64
_NUMBER_MASK = 0xFFFFFF


class EventLog:
    """When it is full the oldest event goes; the host sees that from the events' numbers."""

    def __init__(self) -> None:
        self._kinds: list[tuple[bytes, bytes | None, bytes | None]] = [BOOT] * _CAPACITY
        self._times_ms = [0] * _CAPACITY
        self._firsts = [0] * _CAPACITY
        self._seconds = [0] * _CAPACITY
        self._next_number = 0
        self._held = 0
        self._unsent = 0

    def add(self, kind: "tuple[bytes, bytes | None, bytes | None]", first: int = 0, second: int = 0) -> None:
        slot = self._next_number % _CAPACITY
        self._kinds[slot] = kind
        self._times_ms[slot] = ticks_ms()
        self._firsts[slot] = first
        self._seconds[slot] = second
        self._next_number = (self._next_number + 1) & _NUMBER_MASK
        self._held = min(self._held + 1, _CAPACITY)
        self._unsent = min(self._unsent + 1, _CAPACITY)

    def rewind(self) -> None:
        """Send everything that is held once more."""
        self._unsent = self._held

    def send_next(self, outbox: Outbox) -> bool:
        """Queue the oldest unsent event, if there is room. True while more remain."""
        if self._unsent and outbox.begin_line(b"event"):
            number = (self._next_number - self._unsent) & _NUMBER_MASK
            slot = number % _CAPACITY
            name, first_key, second_key = self._kinds[slot]
            outbox.add_word(b"name", name)
            outbox.add_number(b"number", number)
            outbox.add_number(b"age_ms", max(ticks_diff(ticks_ms(), self._times_ms[slot]), 0))
            if first_key:
                outbox.add_number(first_key, self._firsts[slot])
            if second_key:
                outbox.add_number(second_key, self._seconds[slot])
            outbox.end_line()
            self._unsent -= 1
        return self._unsent > 0
