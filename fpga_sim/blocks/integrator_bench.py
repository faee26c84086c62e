import cocotb
from block import Block

from _holodish_firmware import record

WHOLE = record.FLAG_FIRST | record.FLAG_LAST


async def tick(block, values=(1, -2, 3, -4), **verdict):
    """Return the record that this tick closes, if it does."""
    block.set(**{f"verdict__{name}": verdict.get(name, 0) for name in ("changed", "blank", "ref_clipped")})
    for lane, value in enumerate(values):
        await block.pulse("tick__valid", tick__lane=lane, tick__value=0 if verdict.get("blank") else value)
    await block.pulse("finish")
    await block.clocks()
    if not block["totals__valid"]:
        return None
    sums = []
    for lane in range(5):
        block.set(lane=lane)
        await block.clocks()
        sums.append(block["totals__sum"])
    return block["totals__span"], block["totals__summed"], block["totals__flags"], sums


@cocotb.test()
async def sums_each_lane_and_never_fewer_than_ten_ticks(dut):
    block = await Block.start(dut, "integrator", ticks=0, locked=1, offset=-7 * 32)
    closed = [await tick(block) for _ in range(20)]
    assert closed == ([None] * 9 + [(10, 10, WHOLE, [10, -20, 30, -40, -70])]) * 2


@cocotb.test()
async def a_gain_step_splits_the_record(dut):
    block = await Block.start(dut, "integrator", ticks=12, locked=1)
    verdicts = [{}, {}, {"changed": 1}, {"blank": 1, "ref_clipped": 1}, {"blank": 1}, *[{}] * 7]
    closed = [await tick(block, **verdict) for verdict in verdicts]
    assert [part for part in closed if part] == [
        (3, 3, record.FLAG_FIRST, [3, -6, 9, -12, 0]),
        (9, 7, record.FLAG_LAST | record.FLAG_SETTLING, [7, -14, 21, -28, 0]),
    ]


@cocotb.test()
async def one_bad_tick_flags_one_record(dut):
    block = await Block.start(dut, "integrator", ticks=10)
    await tick(block, ref_clipped=1)
    block.set(locked=1)
    flags = [closed[2] for _ in range(19) if (closed := await tick(block))]
    assert flags == [WHOLE | record.FLAG_UNLOCKED | record.FLAG_REF_CLIPPED, WHOLE]


@cocotb.test()
async def the_longest_integration_at_full_scale_does_not_overflow(dut):
    block = await Block.start(dut, "integrator", ticks=65535, locked=1, offset=-(2**28))
    await tick(block)
    await block.strobe("finish", 65533)
    span, summed, flags, sums = await tick(block)
    assert (span, summed, flags, sums[4]) == (65535, 65535, WHOLE, -(2**23) * 65535)
