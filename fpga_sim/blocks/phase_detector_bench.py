import random

import cocotb
from block import Block


async def error_rad(block, q, level):
    await block.pulse("start", q=q, level=level)
    await block.until("done", 20)
    return block["error"] / 2048


@cocotb.test()
async def divides_at_any_level(dut):
    block = await Block.start(dut, "phase_detector")
    draw = random.Random(0)
    for _ in range(100):
        level = round(2 ** draw.uniform(15, 24))
        q = round(level * draw.uniform(-7.9, 7.9))
        assert abs(await error_rad(block, q, level) - q / level) < 1.5 / 2048


@cocotb.test()
async def saturates_and_gives_zero_for_silence(dut):
    block = await Block.start(dut, "phase_detector")
    top = 8 - 1 / 2048
    for q, level, expected in ((2**27 - 1, 0, top), (-(2**27), 999, -top), (8008, 1001, top), (0, 0, 0)):
        assert await error_rad(block, q, level) == expected
    assert await error_rad(block, -(2**27), 2**28 - 1) == -0.5 + 1 / 2048
