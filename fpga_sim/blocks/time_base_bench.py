import cocotb
from block import Block


def shown(block):
    return block["end_sample"], block["pps_sample"], block["pps_seen"]


@cocotb.test()
async def captures_pps_and_holds_between_latches(dut):
    block = await Block.start(dut, "time_base")
    await block.strobe("converted", 70_000)
    await block.pulse("latch")
    await block.pulse("pps_edge")
    await block.strobe("converted", 10)
    assert shown(block) == (70_000, 0, 0)
    await block.pulse("latch")
    assert shown(block) == (70_010, 70_000, 1)
    await block.reset()
    await block.pulse("latch")
    assert shown(block) == (0, 0, 0)
