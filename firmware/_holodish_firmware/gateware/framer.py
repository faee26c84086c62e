"""Lays a closed record out as bytes, with its sequence number and CRC."""

from amaranth import Array, C, Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.crc.catalog import CRC32_ISO_HDLC
from amaranth.lib.wiring import In, Out

from _holodish_firmware import record
from _holodish_firmware.gateware.buses import TOTALS, VERDICT, delayed
from _holodish_firmware.record import OFFSETS, RECORD_BYTES

CLOCKS_PER_BYTE = 4
_SUMS = ("test_i", "test_q", "ref_i", "ref_q", "frequency")  # in the order of the integrator's lanes


class Framer(wiring.Component):
    """Writes a record in 186 clocks, well within a tick. If the buffer is full, it drops all of it."""

    totals: In(TOTALS)
    verdict: In(VERDICT)
    end_sample: In(32)
    pps_sample: In(32)
    pps_seen: In(1)
    loop_noise: In(16)
    full: In(1)
    lane: Out(3)
    data: Out(8)
    write: Out(1)
    commit: Out(1)  # with the last `write` of a record
    dropped: Out(16)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sequence, after_overflow, busy = Signal(32), Signal(), Signal()
        clock = Signal(range(RECORD_BYTES * CLOCKS_PER_BYTE))
        phase, index = clock[:2], clock[2:]
        drop = self.totals.valid & self.full
        with m.If(self.totals.valid):
            m.d.sync += [busy.eq(~self.full), clock.eq(0)]
        with m.Elif(busy):
            m.d.sync += clock.eq(clock + 1)
        with m.If(self.commit):
            m.d.sync += [busy.eq(0), after_overflow.eq(0)]
        with m.If(drop):
            m.d.sync += [self.dropped.eq(self.dropped + 1), after_overflow.eq(1)]
        with m.If(delayed(m, drop | self.commit)):
            m.d.sync += sequence.eq(sequence + 1)

        m.submodules.crc = crc = CRC32_ISO_HDLC(data_width=8).create()
        m.d.comb += [
            self.write.eq(busy & (phase == CLOCKS_PER_BYTE - 1)),
            self.commit.eq(self.write & (index == RECORD_BYTES - 1)),
            crc.start.eq(self.totals.valid),
            crc.data.eq(self.data),
            crc.valid.eq(self.write & (index < OFFSETS["crc"])),
        ]
        fields = {**self._header(sequence, after_overflow), "crc": crc.crc}
        sum_byte = self._sum_byte(m, index)
        layout = Cat(sum_byte.replicate(4) if name in _SUMS else fields[name] for name, _ in record.FIELDS)
        assert len(layout) == 8 * RECORD_BYTES
        m.d.sync += self.data.eq(Array(layout.word_select(byte, 8) for byte in range(RECORD_BYTES))[index])
        return m

    def _header(self, sequence: Value, after_overflow: Value) -> dict[str, Value]:
        own_flags = Mux(self.pps_seen, record.FLAG_PPS_SEEN, 0) | Mux(
            after_overflow, record.FLAG_AFTER_OVERFLOW, 0
        )
        return {
            "sync": C(int.from_bytes(record.SYNC, "little"), 16),
            "sequence": sequence,
            "end_sample": self.end_sample,
            "pps_sample": self.pps_sample,
            "span": self.totals.span,
            "summed": self.totals.summed,
            "gains": Cat(self.verdict.test_step | self.verdict.ref_step.shift_left(record.REF_STEP_SHIFT), 0),
            "flags": self.totals.flags | own_flags,
            "loop_noise": self.loop_noise,
        }

    def _sum_byte(self, m: Module, index: Value) -> Value:
        """The byte of the five sums that belongs at `index`, two clocks later."""
        within = (index - OFFSETS[_SUMS[0]])[:5]
        m.d.comb += self.lane.eq(within[2:])
        long = self.totals.span > record.LONG_SPAN
        kept = Mux(long, self.totals.sum[record.LONG_SHIFT :], self.totals.sum[:32])
        return delayed(m, kept.word_select(within[:2], 8))
