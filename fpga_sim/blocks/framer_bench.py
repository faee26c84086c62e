import zlib

import cocotb
from block import Block

from _holodish_firmware import record

SUMS = (0x12_3456_789A, -0x12_3456_789A, 5, -5, 0x7F_FFFF_FFFF)


async def frame(block, **inputs):
    await block.pulse("totals__valid", **inputs)
    data, commits = bytearray(), []
    for _ in range(190):
        lane = block["lane"]
        if block["write"]:
            data.append(block["data"])
        if block["commit"]:
            commits.append(len(data))
        await block.clocks()
        block.set(totals__sum=SUMS[lane % 5])
    if not data:
        assert not commits
        return None
    assert commits == [record.RECORD_BYTES] and data.startswith(record.SYNC)
    fields = dict(zip(record.OFFSETS, record.LAYOUT.unpack(data), strict=True))
    assert fields["crc"] == zlib.crc32(data[:-4])
    return fields


@cocotb.test()
async def puts_each_field_in_its_place(dut):
    block = await Block.start(dut, "framer", verdict__test_step=5, verdict__ref_step=3, pps_seen=1)
    given = {"end_sample": 0xFFFFFFF6, "pps_sample": 0x01020304, "loop_noise": 0xBEEF}
    short = await frame(block, **given, totals__span=255, totals__summed=253, totals__flags=0x21)
    expected = {**given, "span": 255, "summed": 253, "gains": 0x35, "flags": 0x61, "test_i": 0x3456789A}
    assert {name: short[name] for name in expected} == expected
    long = await frame(block, totals__span=256)
    assert [long[name] for name in ("test_i", "test_q", "ref_i", "ref_q", "frequency")] == [
        s >> 8 for s in SUMS
    ]


@cocotb.test()
async def a_full_buffer_drops_whole_records_and_counts_them(dut):
    block = await Block.start(dut, "framer")
    frames = [await frame(block, full=full) for full in (0, 1, 1, 0, 0)]
    assert [(each["sequence"], each["flags"]) for each in frames if each] == [(0, 0), (3, 0x80), (4, 0)]
    assert block["dropped"] == 2
