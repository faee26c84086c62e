"""Writes the gains of two PGA112 that share CS and SCLK and have a data line each."""

from amaranth import C, Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

WRITE_COMMAND = 0x2A
SIGNAL_CHANNEL = 1
WORD_CLOCKS = 16 * 4  # SCLK is 6 MHz; the part allows 10 MHz.


class Amplifiers(wiring.Component):
    """Sends both words after reset and after each `start`, in SPI mode 0. The steps must hold meanwhile."""

    start: In(1)
    test_step: In(3)
    ref_step: In(3)
    selected: Out(1)
    sck: Out(1)
    test_dio: Out(1)
    ref_dio: Out(1)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        clock = Signal(range(WORD_CLOCKS + 2))
        with m.If(self.start):
            m.d.sync += clock.eq(0)
        with m.Elif(clock <= WORD_CLOCKS):  # CS stays low for a clock after the last falling edge.
            m.d.sync += clock.eq(clock + 1)
        m.d.sync += [self.selected.eq(clock <= WORD_CLOCKS), self.sck.eq(clock[1] & (clock < WORD_CLOCKS))]
        for step, dio in ((self.test_step, self.test_dio), (self.ref_step, self.ref_dio)):
            word = Cat(C(SIGNAL_CHANNEL, 4), step, C(0, 1), C(WRITE_COMMAND, 8))
            m.d.sync += dio.eq(word[::-1].bit_select(clock[2:6], 1))
        return m
