"""Reads two LTC2378-20 on one CNV and one SCK, and so sets the pace of everything else."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from _holodish_firmware.design import ADC_BITS, CLOCKS_PER_SAMPLE, TICK_SAMPLES
from _holodish_firmware.gateware.buses import SAMPLE, delayed

CNV_CLOCKS = 2  # 83 ns; the part needs 20 ns
CONVERSION_CLOCKS = 18  # 750 ns from CNV to the first SCK; the part needs 693 ns
PPS_MATCH_CLOCK = 4  # A PPS edge that comes with CNV takes this long to pass its synchroniser.


class Converters(wiring.Component):
    """The pads add one register to `cnv` and to `sck_pulse`, and take SDO on the edge that raises SCK."""

    cnv: Out(1)
    sck_pulse: Out(1)
    test_sdo: In(1)
    ref_sdo: In(1)
    converted: Out(1)  # once a sample, for the time base
    sample: Out(SAMPLE)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        clock = Signal(range(CLOCKS_PER_SAMPLE))
        position = Signal(range(TICK_SAMPLES), init=TICK_SAMPLES - 1)
        m.d.sync += [
            clock.eq(Mux(clock == CLOCKS_PER_SAMPLE - 1, 0, clock + 1)),
            self.cnv.eq(clock < CNV_CLOCKS),
            self.sck_pulse.eq((clock >= CONVERSION_CLOCKS) & (clock < CONVERSION_CLOCKS + ADC_BITS)),
            self.converted.eq(clock == PPS_MATCH_CLOCK - 1),
            self.sample.valid.eq(clock == CONVERSION_CLOCKS + ADC_BITS + 1),
        ]
        with m.If(delayed(m, self.sck_pulse)):
            m.d.sync += [
                self.sample.test.eq(Cat(self.test_sdo, self.sample.test)),
                self.sample.ref.eq(Cat(self.ref_sdo, self.sample.ref)),
            ]
        with m.If(clock == CONVERSION_CLOCKS + 1):
            m.d.sync += position.eq(Mux(position == TICK_SAMPLES - 1, 0, position + 1))
        m.d.comb += self.sample.position.eq(position)
        return m
