"""Pick the intact records and lines of text out of the bytes from the board."""

import binascii
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from _holodish_firmware.micropython.usb import LONGEST_LINE
from _holodish_firmware.record import RECORD_BYTES, SYNC
from holodish._records import raw
from holodish._records.raw import RawRecords

_LINE = re.compile(rb"#([a-z]+ [a-z0-9_=, ]{0,%d})\*([0-9A-F]{4})\r\n" % LONGEST_LINE)
_UNFINISHED_BYTES = max(LONGEST_LINE, RECORD_BYTES)


@dataclass(frozen=True)
class Line:
    """`#kind key=value ...` from the board."""

    kind: str
    values: dict[str, Any]


class FrameParser:
    """Looks for a record at every sync word, so damage costs only the records that it touches.

    How the bytes are divided among calls makes no difference to what is found.
    """

    def __init__(self) -> None:
        self._tail = b""
        self._stray_bytes = 0
        self.damaged_bytes = 0  # counted once something intact has followed them
        self.stray_text = b""  # the latest bytes that were neither, which may be a traceback

    def feed(self, data: bytes) -> list[RawRecords | Line]:
        data = self._tail + data
        found: list[RawRecords | Line] = []
        position = 0
        for start, end in _record_spans(data):
            position = self._take_lines(data, position, start, found)
            self._skip(data[position:start], settled=True)
            found.append(raw.parse(data[start:end]))
            position = end
        position = self._take_lines(data, position, len(data), found)
        kept = max(position, len(data) - _UNFINISHED_BYTES)
        self._skip(data[position:kept], settled=False)
        self._tail = data[kept:]
        return found

    def unparsed_text(self) -> str:
        return (self.stray_text + self._tail).decode("ascii", "replace")

    def _take_lines(self, data: bytes, position: int, end: int, found: list[RawRecords | Line]) -> int:
        for match in _LINE.finditer(data, position, end):
            if binascii.crc_hqx(match[1], 0) == int(match[2], 16):
                self._skip(data[position : match.start()], settled=True)
                found.append(_parse_line(match[1].decode()))
                position = match.end()
        return position

    def _skip(self, stray: bytes, *, settled: bool) -> None:
        self._stray_bytes += len(stray)
        self.stray_text = (self.stray_text + stray[-400:])[-400:]
        if settled:
            self.damaged_bytes += self._stray_bytes
            self._stray_bytes = 0


def _record_spans(data: bytes) -> list[tuple[int, int]]:
    """(start, end) of each unbroken run of intact records."""
    if len(data) < RECORD_BYTES:
        return []
    windows = sliding_window_view(np.frombuffer(data, np.uint8), RECORD_BYTES)
    starts = np.flatnonzero(windows[:, 0] == SYNC[0])
    starts = starts[windows[starts, 1] == SYNC[1]]
    starts = starts[raw.intact(raw.parse(windows[starts].tobytes()))]
    starts = starts[np.diff(starts, prepend=-RECORD_BYTES) >= RECORD_BYTES]
    runs = np.split(starts, np.flatnonzero(np.diff(starts) != RECORD_BYTES) + 1)
    return [(int(run[0]), int(run[-1]) + RECORD_BYTES) for run in runs if len(run)]


def _parse_line(text: str) -> Line:
    kind, *words = text.split()
    pairs = (word.partition("=") for word in words)
    return Line(kind, {key: int(value) if value.isdecimal() else value for key, _, value in pairs})
