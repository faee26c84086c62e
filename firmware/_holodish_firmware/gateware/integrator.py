"""Sums ticks into records."""

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from _holodish_firmware import design, record
from _holodish_firmware.gateware.buses import BLOCK_RAM, FREQUENCY_LANE, TICK, TOTALS, VERDICT, delayed


class Integrator(wiring.Component):
    """Closes a record at the end of the integration, and also before a gain changes.

    A sum has 40 bits, for 65535 ticks of 24: it cannot overflow.
    """

    tick: In(TICK)
    verdict: In(VERDICT)
    finish: In(1)  # after the tick's four lanes, when `offset` and `locked` are this tick's
    offset: In(signed(design.OFFSET_BITS))
    locked: In(1)
    ticks: In(16)
    lane: In(3)  # which sum to show
    totals: Out(TOTALS)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        totals = self.totals
        ticks_left = Signal(16)
        closed = Signal(init=1)
        self._sum(m, closed)

        with m.If(self.tick.valid & (self.tick.lane == 0)):
            with m.If(closed):
                m.d.sync += [totals.span.eq(0), totals.summed.eq(0), totals.flags.eq(0)]
            with m.If(ticks_left == 0):  # and so closed
                shortest = design.MIN_INTEGRATION_TICKS
                m.d.sync += ticks_left.eq(Mux(self.ticks < shortest, shortest, self.ticks))
                m.d.sync += totals.flags.eq(record.FLAG_FIRST)
        with m.If(self.finish):
            m.d.sync += [
                ticks_left.eq(ticks_left - 1),
                totals.span.eq(totals.span + 1),
                totals.summed.eq(totals.summed + ~self.verdict.blank),
                totals.flags.eq(totals.flags | self._flags(last=ticks_left == 1)),
            ]
        decide = delayed(m, self.finish)
        closing = (ticks_left == 0) | (self.verdict.changed & totals.summed.any())
        m.d.sync += totals.valid.eq(decide & closing)
        with m.If(decide):
            m.d.sync += closed.eq(closing)
        return m

    def _flags(self, last: Value) -> Value:
        verdict = self.verdict
        return (
            Mux(last, record.FLAG_LAST, 0)
            | Mux(self.locked, 0, record.FLAG_UNLOCKED)
            | Mux(verdict.blank, record.FLAG_SETTLING, 0)
            | Mux(verdict.test_clipped & ~verdict.blank, record.FLAG_TEST_CLIPPED, 0)
            | Mux(verdict.ref_clipped & ~verdict.blank, record.FLAG_REF_CLIPPED, 0)
        )

    def _sum(self, m: Module, afresh: Value) -> None:
        m.submodules.sums = sums = Memory(shape=self.totals.sum.shape(), depth=8, init=[], attrs=BLOCK_RAM)
        read, write = sums.read_port(), sums.write_port()
        addend = delayed(
            m, Mux(self.finish, self.offset[record.FREQUENCY_SHIFT :].as_signed(), self.tick.value)
        )
        m.d.comb += [
            read.addr.eq(Mux(self.tick.valid, self.tick.lane, Mux(self.finish, FREQUENCY_LANE, self.lane))),
            write.addr.eq(delayed(m, read.addr)),
            write.en.eq(delayed(m, self.tick.valid | self.finish)),
            write.data.eq(Mux(afresh, addend, read.data + addend)),
            self.totals.sum.eq(read.data),
        ]
