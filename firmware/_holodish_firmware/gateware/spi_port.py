"""The SPI port to the microcontroller. `registers.py` gives the protocol."""

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from _holodish_firmware import registers
from _holodish_firmware.gateware.buses import delayed

_REGISTER_BYTES = registers.HEADER_BYTES + 2


class SpiPort(wiring.Component):
    """Samples its pins with the system clock, so there is one clock domain. The pads add a first register.

    MISO moves two to three clocks after SCK rises. Waiting for SCK to fall would halve the highest rate.
    """

    selected: In(1)
    sck: In(1)
    mosi: In(1)
    miso: Out(1)
    address: Out(6)
    read_value: In(16)
    write_value: Out(16)
    write: Out(1)
    rewind: Out(1)
    take: Out(1)
    record_data: In(8)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        selected, sck, mosi = (delayed(m, pin) for pin in (self.selected, self.sck, self.mosi))
        rising = sck & ~delayed(m, sck)
        bit, byte = Signal(3), Signal(range(_REGISTER_BYTES + 1))
        command, outgoing = Signal(8), Signal(16)
        kind = command & registers.COMMAND_MASK
        incoming = Cat(mosi, self.write_value)
        m.d.comb += [self.miso.eq(outgoing[-1]), self.address.eq(command), self.rewind.eq(~selected)]
        m.d.sync += self.write.eq(0)

        with m.If(~selected):
            m.d.sync += [bit.eq(0), byte.eq(0), outgoing.eq(0)]
        with m.Elif(rising):
            m.d.sync += [bit.eq(bit + 1), self.write_value.eq(incoming), outgoing.eq(outgoing << 1)]
            with m.If(bit == 7):
                m.d.sync += byte.eq(byte + (byte != _REGISTER_BYTES))
                with m.If(byte == 0):
                    m.d.sync += command.eq(incoming)
                with m.Elif(kind == registers.READ_RECORDS):
                    m.d.comb += self.take.eq(1)
                    m.d.sync += outgoing.eq(self.record_data << 8)
                with m.Elif((kind == registers.READ) & (byte == registers.HEADER_BYTES - 1)):
                    m.d.sync += outgoing.eq(self.read_value)
                with m.Elif((kind == registers.WRITE) & (byte == _REGISTER_BYTES - 1)):
                    m.d.sync += self.write.eq(1)
        return m
