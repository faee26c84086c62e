"""The USB serial port: command lines come in; blocks of records and checksummed lines of text go out.

Nothing here allocates, except to hand over a command.
"""

TYPE_CHECKING = False  # MicroPython has no typing module.
if TYPE_CHECKING:
    from typing import Any

LONGEST_LINE = 240

_LONGEST_COMMAND = 160
_TEXT_BYTES = 8 * LONGEST_LINE
# Each 64-byte packet may wait 500 ms for a slow host, and one write must not outlast the watchdog.
_WRITE_BYTES = 512
_HEX = b"0123456789ABCDEF"


class Inbox:
    """Collects a line without ever waiting for one."""

    def __init__(self, stream: "Any", poller: "Any") -> None:
        self._stream = stream
        self._poller = poller
        self._byte = bytearray(1)
        self._line = bytearray(_LONGEST_COMMAND)
        self._length = 0
        self.heard = False  # Set by any byte; the program clears it.

    def read_line(self) -> "bytes | None":
        """The next line that is not empty. One that is too long comes back as a question mark."""
        for _ in range(_LONGEST_COMMAND):
            if not self._read_byte():
                break
            byte = self._byte[0]
            if byte >= 32:
                if self._length < _LONGEST_COMMAND:
                    self._line[self._length] = byte
                self._length = min(self._length + 1, _LONGEST_COMMAND + 1)
            elif self._length and byte in (10, 13):
                length, self._length = self._length, 0
                return bytes(self._line[:length]) if length <= _LONGEST_COMMAND else b"?"
        return None

    def _read_byte(self) -> bool:
        for _ in self._poller.ipoll(0):
            if self._stream.readinto(self._byte):
                self.heard = True
                return True
        return False


class Outbox:
    """Sends whole blocks and whole lines, in pieces if the host is slow, and never one inside the other.

    A line is `#kind key=value ... *XXXX`; XXXX is the CRC-16/XMODEM of what stands between # and *.
    """

    def __init__(self, stream: "Any", block: bytearray) -> None:
        self._stream = stream
        self._block = block
        self._block_sent = self._block_end = 0
        self._text = bytearray(_TEXT_BYTES)
        self._text_sent = self._text_end = 0
        self._crc = 0

    def is_empty(self) -> bool:
        return self._block_end == 0 and self._text_end == 0

    def queue_block(self, length: int) -> None:
        """Send the first `length` bytes of the block. Only when `is_empty`."""
        self._block_end = length

    def send_some(self) -> bool:
        """Write one piece. False if there was nothing to write, or the host took nothing."""
        if self._block_end:
            count = self._write(self._block, self._block_sent, self._block_end)
            self._block_sent += count
            if self._block_sent == self._block_end:
                self._block_sent = self._block_end = 0
        elif self._text_end:
            count = self._write(self._text, self._text_sent, self._text_end)
            self._text_sent += count
            if self._text_sent == self._text_end:
                self._text_sent = self._text_end = 0
        else:
            return False
        return count > 0

    def _write(self, buffer: bytearray, start: int, end: int) -> int:
        # MicroPython's write takes an offset and a length; a slice would allocate.
        return self._stream.write(buffer, start, min(end - start, _WRITE_BYTES)) or 0

    def begin_line(self, kind: bytes) -> bool:
        """False if the host has left no room for a line; then the caller must not go on with it."""
        if self._text_end > _TEXT_BYTES - LONGEST_LINE:
            return False
        self._put(35)  # "#"
        self._crc = 0
        self._put_all(kind)
        self._put(32)
        return True

    def add_word(self, key: bytes, word: bytes) -> None:
        self._put_all(key)
        self._put(61)  # "="
        self._put_all(word)
        self._put(32)

    def add_number(self, key: bytes, number: int) -> None:
        """The number must not be negative."""
        self._put_all(key)
        self._put(61)
        place = 1
        while place <= number // 10:
            place *= 10
        while place:
            self._put(48 + number // place % 10)
            place //= 10
        self._put(32)

    def end_line(self) -> None:
        crc = self._crc
        self._put(42)  # "*"
        for shift in (12, 8, 4, 0):
            self._put(_HEX[crc >> shift & 15])
        self._put_all(b"\r\n")

    def _put_all(self, text: bytes) -> None:
        for byte in text:
            self._put(byte)

    def _put(self, byte: int) -> None:
        self._text[self._text_end] = byte
        self._text_end += 1
        mixed = self._crc >> 8 ^ byte
        mixed ^= mixed >> 4
        self._crc = (self._crc << 8 ^ mixed << 12 ^ mixed << 5 ^ mixed) & 0xFFFF
