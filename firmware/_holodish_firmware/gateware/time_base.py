"""Counts samples, and notes the count at each pulse per second."""

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out


class TimeBase(wiring.Component):
    """The outputs are snapshots taken at `latch`, so that they hold still while a record is written."""

    converted: In(1)
    pps_edge: In(1)
    latch: In(1)
    end_sample: Out(32)
    pps_sample: Out(32)
    pps_seen: Out(1)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        count, at_pps, seen = Signal(32), Signal(32), Signal()
        with m.If(self.converted):
            m.d.sync += count.eq(count + 1)
        with m.If(self.pps_edge):
            m.d.sync += [at_pps.eq(count), seen.eq(1)]
        with m.If(self.latch):
            m.d.sync += [self.end_sample.eq(count), self.pps_sample.eq(at_pps), self.pps_seen.eq(seen)]
        return m
