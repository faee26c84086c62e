"""The record buffer: a ring of bytes in the UP5K's four single-port RAMs."""

from amaranth import Array, C, ClockSignal, Instance, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from _holodish_firmware.gateware.buses import delayed
from _holodish_firmware.record import BUFFER_BYTES, BUFFER_RECORDS, RECORD_BYTES


class Buffer(wiring.Component):
    """Only whole records come in or go out.

    Writes must be at least two clocks apart and takes at least five, since reading fills the gaps.
    """

    write_data: In(8)
    write: In(1)
    commit: In(1)
    full: Out(1)
    waiting: Out(range(BUFFER_RECORDS + 1))
    rewind: In(1)  # back to the start of the oldest record
    take: In(1)  # takes `read_data`. After a record's last byte, it also frees that record.
    read_data: Out(8)  # zero for a whole record if none was waiting at its start

    def elaborate(self, platform: object) -> Module:
        m = Module()
        write_at, read_at, oldest_at = (Signal(range(BUFFER_BYTES)) for _ in range(3))
        taken = Signal(range(RECORD_BYTES + 1), init=RECORD_BYTES)
        real = Signal()  # The record being taken is not a filler of zeros.
        between_records = taken == RECORD_BYTES
        next_is_real = Mux(between_records, Mux(real, self.waiting[1:].any(), self.waiting.any()), real)
        free = self.take & between_records & real

        with m.If(self.write):
            m.d.sync += write_at.eq(write_at + 1)
        with m.If(self.take):
            m.d.sync += [taken.eq(Mux(between_records, 1, taken + 1)), real.eq(next_is_real)]
            with m.If(next_is_real):
                m.d.sync += read_at.eq(read_at + 1)
        with m.Elif(self.rewind):
            m.d.sync += [taken.eq(RECORD_BYTES), real.eq(0), read_at.eq(oldest_at)]
        with m.If(free):
            m.d.sync += oldest_at.eq(read_at)
        with m.If(self.commit != free):
            m.d.sync += self.waiting.eq(self.waiting + Mux(free, -1, 1))

        stored = self._ram(m, Mux(self.write, write_at, read_at), read_at)
        m.d.comb += [
            self.full.eq(self.waiting == BUFFER_RECORDS),
            self.read_data.eq(Mux(next_is_real, stored, 0)),
        ]
        return m

    def _ram(self, m: Module, address: Value, read_at: Value) -> Value:
        """The byte at `read_at`, refreshed in every clock that does not write."""
        words = [Signal(16, name=f"bank_{bank}_word") for bank in range(4)]
        for bank, word in enumerate(words):
            m.submodules[f"bank_{bank}"] = Instance(
                "SB_SPRAM256KA",
                i_CLOCK=ClockSignal(),
                i_ADDRESS=address[1:15],
                i_DATAIN=self.write_data.replicate(2),
                i_MASKWREN=Mux(address[0], 0b1100, 0b0011),
                i_WREN=self.write & (address[15:] == bank),
                i_CHIPSELECT=C(1),
                i_STANDBY=C(0),
                i_SLEEP=C(0),
                i_POWEROFF=C(1),  # active low
                o_DATAOUT=word,
            )
        stored = Signal(8)
        with m.If(delayed(m, ~self.write)):
            m.d.sync += stored.eq(Array(words)[read_at[15:]].word_select(read_at[0], 8))
        return stored
