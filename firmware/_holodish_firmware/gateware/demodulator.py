"""I/Q detection of both channels, and decimation by ten."""

from amaranth import Array, C, Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from _holodish_firmware import design
from _holodish_firmware.gateware.buses import BLOCK_RAM, SAMPLE, TICK, delayed
from _holodish_firmware.gateware.multiplier import multiply

SUM_BITS = design.TICK_BITS + design.MIXER_SHIFT


class Demodulator(wiring.Component):
    """tick = Σ w[n] (x[n] - x[n-2]) exp(-jφ[n]), over twenty samples.

    The difference removes DC exactly, and the weights w remove the double-frequency term. Weights of
    neighbouring ticks add up to one, so a sample belongs to the falling half of one tick and the rising half
    of the next. That makes eight products a sample, which pass through one multiplier.
    """

    sample: In(SAMPLE)
    cosine: In(signed(16))
    minus_sine: In(signed(16))
    blank: In(1)  # makes the tick zero
    used: Out(1)  # The oscillator may move on.
    tick: Out(TICK)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # The product in hand: bit 0 picks the rising half, bit 1 Q, bit 2 the reference; bit 3 means none.
        job = Signal(4, init=8)
        with m.If(self.sample.valid):
            m.d.sync += job.eq(0)
        with m.Elif(~job[3]):
            m.d.sync += job.eq(job + 1)
        m.d.sync += self.used.eq(job == 7)
        active_job = Cat(job[:3], ~job[3])
        self._accumulate(m, delayed(m, active_job, 3), self._multiply(m, job))
        return m

    def _notch(self, m: Module, code: Value) -> Value:
        last, older = Signal.like(code), Signal.like(code)
        difference = Signal(signed(design.ADC_BITS + 1))
        with m.If(self.sample.valid):
            m.d.sync += [last.eq(code), older.eq(last), difference.eq(code - older)]
        return difference

    def _multiply(self, m: Module, job: Value) -> Value:
        """The job's product, four clocks later."""
        oscillator = Signal(signed(16))
        m.d.comb += oscillator.eq(Mux(job[1], self.minus_sine, self.cosine))
        ramp = Signal(signed(design.RAMP_BITS + 1))
        m.d.comb += ramp.eq(Array(C(weight, len(ramp)) for weight in design.RAMP)[self.sample.position])
        rising = multiply(m, oscillator, ramp) >> design.RAMP_BITS

        weight, value = Signal(signed(16)), Signal(signed(design.ADC_BITS + 1))
        second_job = delayed(m, job[:3])
        test, ref = self._notch(m, self.sample.test), self._notch(m, self.sample.ref)
        m.d.sync += [
            weight.eq(Mux(second_job[0], rising, delayed(m, oscillator) - rising)),
            value.eq(Mux(second_job[2], ref, test)),
        ]
        low, high = multiply(m, value[:15], weight), multiply(m, value[15:].as_signed(), weight)
        return delayed(m, (low + high.shift_left(15))[: len(value) + len(weight)].as_signed())

    def _accumulate(self, m: Module, read_job: Value, product: Value) -> None:
        m.submodules.sums = sums = Memory(shape=signed(SUM_BITS), depth=8, init=[], attrs=BLOCK_RAM)
        read, write = sums.read_port(), sums.write_port()
        bank = Signal()  # The rising half's sum becomes the falling half's by swapping their addresses.
        with m.If(self.sample.valid & (self.sample.position == 0)):
            m.d.sync += bank.eq(~bank)
        job = delayed(m, read_job)
        begins = delayed(m, read_job[0] & (self.sample.position == 0))
        total = Mux(begins, 1 << (design.MIXER_SHIFT - 1), read.data) + product
        m.d.comb += [
            read.addr.eq(read_job[:3] ^ bank),
            write.addr.eq(job[:3] ^ bank),
            write.data.eq(total),
            write.en.eq(job[3]),
        ]
        m.d.sync += [
            self.tick.valid.eq(job[3] & ~job[0] & (self.sample.position == design.TICK_SAMPLES - 1)),
            self.tick.lane.eq(job[1:3]),
            self.tick.value.eq(Mux(self.blank, 0, total >> design.MIXER_SHIFT)),
        ]
