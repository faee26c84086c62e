"""Divides Q by the carrier's level, so that the loop's gain depends on neither the signal nor the AGC."""

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from _holodish_firmware.design import ERROR_BITS, ERROR_FRACTION_BITS, LEVEL_BITS
from _holodish_firmware.gateware.buses import delayed, magnitude_of

_WHOLE_BITS = ERROR_BITS - ERROR_FRACTION_BITS


class PhaseDetector(wiring.Component):
    """error = Q / level, rounded toward zero and saturating. The inputs must hold until `done`.

    Unlike an arctangent, this stays linear when the noise in a tick is as large as the carrier.
    """

    start: In(1)
    q: In(signed(LEVEL_BITS))
    level: In(LEVEL_BITS)
    done: Out(1)
    error: Out(signed(ERROR_BITS + 1))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        remainder = Signal(LEVEL_BITS + _WHOLE_BITS + 1)
        quotient = Signal(ERROR_BITS + 1)  # Its first bit tells of overflow.
        steps_left = Signal(range(len(quotient) + 1))
        difference = remainder[_WHOLE_BITS:] - (self.level | 1)
        fits = ~difference[-1]
        with m.If(self.start):
            m.d.sync += [remainder.eq(magnitude_of(self.q)), steps_left.eq(len(quotient))]
        with m.Elif(steps_left.any()):
            m.d.sync += [
                remainder.eq(Mux(fits, Cat(remainder[:_WHOLE_BITS], difference), remainder) << 1),
                quotient.eq(Cat(fits, quotient)),
                steps_left.eq(steps_left - 1),
            ]
        size = quotient[:-1] | quotient[-1].replicate(ERROR_BITS)
        m.d.sync += self.error.eq(Mux(self.q[-1], -size, size))
        m.d.comb += self.done.eq(delayed(m, steps_left == 1, 2))
        return m
