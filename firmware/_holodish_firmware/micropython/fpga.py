"""The FPGA's registers and records, over SPI. Nothing here allocates once it is made."""

from . import layout

TYPE_CHECKING = False  # MicroPython has no typing module.
if TYPE_CHECKING:
    from typing import Any

BLOCK_RECORDS = 128


class Fpga:
    def __init__(self, spi: "Any", chip_select: "Any") -> None:
        self._spi = spi
        self._chip_select = chip_select
        self._command = bytearray(layout.HEADER_BYTES + 2)
        self._reply = bytearray(layout.HEADER_BYTES + 2)
        self._records_command = bytearray(layout.HEADER_BYTES)
        self._records_command[0] = layout.READ_RECORDS
        self.block = bytearray(BLOCK_RECORDS * layout.RECORD_BYTES)
        # SPI fills the whole of the buffer it is given and a slice allocates, so every length has its view.
        whole = memoryview(self.block)
        self._views = [whole[: count * layout.RECORD_BYTES] for count in range(BLOCK_RECORDS + 1)]

    def read(self, address: int) -> int:
        self._exchange(layout.READ | address, 0)
        return self._reply[-2] << 8 | self._reply[-1]

    def write(self, address: int, value: int) -> None:
        self._exchange(layout.WRITE | address, value)

    def read_block(self) -> int:
        """Move waiting records into `block`, as many as fit, and return how many."""
        count = min(self.read(layout.WAITING), BLOCK_RECORDS)
        if count:
            self._chip_select.value(0)
            self._spi.write(self._records_command)
            self._spi.readinto(self._views[count])
            self._chip_select.value(1)
        return count

    def discard_records(self) -> None:
        # More arrive meanwhile. The bound is for a bus that is stuck high.
        for _ in range(2 * layout.BUFFER_RECORDS // BLOCK_RECORDS):
            if self.read_block() < BLOCK_RECORDS:
                return

    def _exchange(self, command: int, value: int) -> None:
        self._command[0] = command
        self._command[-2] = value >> 8
        self._command[-1] = value & 0xFF
        self._chip_select.value(0)
        self._spi.write_readinto(self._command, self._reply)
        self._chip_select.value(1)
