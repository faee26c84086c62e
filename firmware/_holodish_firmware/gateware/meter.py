"""Measures the reference over windows of ticks, for the search, the lock detector and the loop's gain."""

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from _holodish_firmware import design
from _holodish_firmware.design import LEVEL_BITS, WINDOW_SHIFT
from _holodish_firmware.gateware.buses import REF_I_LANE, REF_Q_LANE, TICK, WINDOW, delayed, magnitude_of

_MAGNITUDE_CLOCKS = 4


class Meter(wiring.Component):
    """Undoes the reference's gain, so that a gain step changes nothing downstream."""

    tick: In(TICK)
    ref_step: In(3)
    coarse: In(1)  # asks for short windows; it may change only between windows
    q: Out(signed(LEVEL_BITS))  # of this tick
    done: Out(1)  # each tick; with window.valid if the tick ended a window
    window: Out(WINDOW)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        value = self.q  # It holds each lane in turn, and the reference's Q comes last.
        with m.If(self.tick.valid):
            m.d.sync += value.eq(self.tick.value << design.LEVEL_FRACTION_BITS >> self.ref_step)

        count = Signal(range(design.WINDOW_TICKS))
        sum_i, sum_q = Signal(signed(LEVEL_BITS + WINDOW_SHIFT)), Signal(signed(LEVEL_BITS + WINDOW_SHIFT))
        sum_spread = Signal(LEVEL_BITS - 1 + WINDOW_SHIFT)
        has_q = delayed(m, self.tick.valid & (self.tick.lane == REF_Q_LANE))
        with m.If(delayed(m, self.tick.valid & (self.tick.lane == REF_I_LANE))):
            m.d.sync += sum_i.eq(sum_i + value)
        with m.If(has_q):
            last = count == Mux(self.coarse, design.COARSE_WINDOW_TICKS - 1, design.WINDOW_TICKS - 1)
            m.d.sync += [sum_q.eq(sum_q + value), sum_spread.eq(sum_spread + magnitude_of(value))]
            m.d.sync += count.eq(Mux(last, 0, count + 1))
        with m.If(delayed(m, self.tick.valid & (self.tick.lane == 0) & (count == 0))):
            m.d.sync += [sum_i.eq(0), sum_q.eq(0), sum_spread.eq(0)]

        m.d.comb += [
            self.done.eq(delayed(m, has_q, 1 + _MAGNITUDE_CLOCKS)),
            self.window.valid.eq(self.done & (count == 0)),
            self.window.mean_i.eq(sum_i[WINDOW_SHIFT:]),
            self.window.spread.eq(sum_spread[WINDOW_SHIFT:]),
            self.window.magnitude.eq(_hypotenuse(m, sum_i[WINDOW_SHIFT:], sum_q[WINDOW_SHIFT:])),
        ]
        return m


def _hypotenuse(m: Module, i: Value, q: Value) -> Value:
    """max(a, 7a/8 + b/2) for the longer side a and the shorter b, _MAGNITUDE_CLOCKS later."""
    size_i, size_q = magnitude_of(i), magnitude_of(q)
    swap = delayed(m, size_q > size_i)
    longer, shorter = delayed(m, Mux(swap, size_q, size_i)), delayed(m, Mux(swap, size_i, size_q))
    excess = delayed(m, shorter[1:] - longer[3:])
    return delayed(m, Mux(excess[-1], longer, longer + excess[:-1]))
