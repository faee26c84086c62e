"""The numerical oscillator that both channels share."""

from amaranth import Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from _holodish_firmware import design
from _holodish_firmware.gateware.buses import delayed


class Oscillator(wiring.Component):
    """exp(-jφ). `advance` steps φ, at the new `offset` if `retune` is set; outputs follow within 6 clocks."""

    offset: In(signed(design.OFFSET_BITS))
    retune: In(1)
    advance: In(1)
    cosine: Out(signed(16))
    minus_sine: Out(signed(16))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        phase = Signal(design.PHASE_BITS)
        word = Signal(design.PHASE_BITS, init=design.NOMINAL_WORD)
        with m.If(self.advance & self.retune):
            m.d.sync += word.eq(design.NOMINAL_WORD + self.offset)
        with m.If(delayed(m, self.advance)):
            m.d.sync += phase.eq(phase + word)

        # One table serves both outputs in turn: cos φ = sin(φ + 90°) and -sin φ = sin(φ + 180°).
        m.submodules.table = table = Memory(
            shape=15, depth=len(design.QUARTER_SINE), init=design.QUARTER_SINE
        )
        port = table.read_port()
        second = Signal()
        m.d.sync += second.eq(~second)
        quadrant = (phase[-2:] + 1 + second)[:2]
        index = phase[-design.TABLE_PHASE_BITS : -2]
        m.d.comb += port.addr.eq(Mux(quadrant[0], ~index, index))
        value = Mux(delayed(m, quadrant[1]), -port.data, port.data)
        with m.If(second):
            m.d.sync += self.cosine.eq(value)
        with m.Else():
            m.d.sync += self.minus_sine.eq(value)
        return m
