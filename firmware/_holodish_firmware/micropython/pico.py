"""Join the program to the Pico's pins, USB port and watchdog."""

import gc
import os
import select
import sys

import machine

from . import events, layout
from .clock import sleep_ms
from .fpga import Fpga
from .program import Program
from .usb import Inbox, Outbox

_WATCHDOG_MS = 8000
_PAUSE_AFTER_FAULT_MS = 3000

# MicroPython cannot stop a watchdog, but the chips can: WATCHDOG.CTRL, by its alias that clears bits.
_WATCHDOG_CONTROL = {"RP2040": 0x40058000, "RP2350": 0x400D8000}
_CLEAR_ALIAS = 0x3000
_WATCHDOG_ENABLE = 1 << 30


def run() -> None:
    """Ctrl-C ends it with the watchdog off, so that mpremote may take as long as it needs.

    After any other fault it shows the traceback, leaves time for a Ctrl-C, and restarts the Pico.
    """
    try:
        program = _assemble()
        gc.collect()
        program.run(machine.WDT(timeout=_WATCHDOG_MS))
    except Exception as fault:
        _stop_watchdog()
        sys.print_exception(fault)  # type: ignore[attr-defined]
        sleep_ms(_PAUSE_AFTER_FAULT_MS)
        machine.reset()
    finally:
        _stop_watchdog()


def _assemble() -> Program:
    chip_select = machine.Pin(layout.PICO_CS_GP, machine.Pin.OUT, value=1)
    spi = machine.SPI(
        layout.PICO_SPI_BUS,
        baudrate=layout.SPI_MAX_HZ,
        polarity=0,
        phase=0,
        sck=machine.Pin(layout.PICO_SCK_GP),
        mosi=machine.Pin(layout.PICO_MOSI_GP),
        miso=machine.Pin(layout.PICO_MISO_GP),
    )
    fpga = Fpga(spi, chip_select)
    poller = select.poll()
    poller.register(sys.stdin, select.POLLIN)
    log = events.EventLog()
    log.add(events.BOOT, int(machine.reset_cause() == machine.WDT_RESET))
    epoch = int.from_bytes(os.urandom(3), "little")
    return Program(fpga, Inbox(sys.stdin.buffer, poller), Outbox(sys.stdout.buffer, fpga.block), log, epoch)


def _stop_watchdog() -> None:
    for chip, address in _WATCHDOG_CONTROL.items():
        if chip in sys.implementation._machine:
            machine.mem32[address + _CLEAR_ALIAS] = _WATCHDOG_ENABLE
