"""The numerical oscillator that both channels share."""

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from _holodish_firmware import design
from _holodish_firmware.gateware.buses import delayed

# Half a wave, so that the table fills every bit of its block RAMs. With a quarter wave of 15 bits, Yosys 0.71
# left some of the contents undefined.
HALF_COSINE = (*design.QUARTER_SINE[::-1], *(-value for value in design.QUARTER_SINE))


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

        # One table serves both outputs in turn, since -sin φ = cos(φ + 90°).
        m.submodules.table = table = Memory(shape=signed(16), depth=len(HALF_COSINE), init=HALF_COSINE)
        port = table.read_port()
        second = Signal()
        m.d.sync += second.eq(~second)
        quadrant = (phase[-2:] + second)[:2]
        index = Cat(phase[-design.TABLE_PHASE_BITS : -2], quadrant[0])
        m.d.comb += port.addr.eq(Mux(quadrant[1], ~index, index))
        with m.If(second):
            m.d.sync += self.cosine.eq(port.data)
        with m.Else():
            m.d.sync += self.minus_sine.eq(port.data)
        return m
