"""MicroPython's millisecond clock, which wraps every 12 days: compare its readings with ticks_diff only."""

from time import sleep_ms, ticks_diff, ticks_ms  # type: ignore[attr-defined]

__all__ = ["Stopwatch", "sleep_ms", "ticks_diff", "ticks_ms"]


class Stopwatch:
    def __init__(self) -> None:
        self._started_ms = ticks_ms()

    def restart(self) -> None:
        self._started_ms = ticks_ms()

    def passed(self, duration_ms: int) -> bool:
        # A negative difference is one of over six days.
        return not 0 <= ticks_diff(ticks_ms(), self._started_ms) < duration_ms
