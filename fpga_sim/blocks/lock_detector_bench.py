import cocotb
from block import Block


async def judge(block, mean_i, spread):
    block.set(window__mean_i=mean_i, window__spread=spread, window__magnitude=abs(mean_i))
    await block.clocks(3)
    await block.pulse("window__valid")
    return block["score"]


async def tracking(dut, level, **inputs):
    block = await Block.start(dut, "lock_detector", begin=1, **inputs)
    await judge(block, level, 0)
    block.set(begin=0, tracking=1)
    return block


@cocotb.test()
@cocotb.parametrize(level=[100, 100_000_000])
async def scores_alike_at_any_level(dut, level):
    block = await tracking(dut, level, gear=1)
    assert [await judge(block, level, level * 0.4) for _ in range(6)] == [3, 6, 9, 12, 15, 15]
    assert await judge(block, level * 0.4, level) == 13
    block.set(gear=2)
    assert await judge(block, level * 0.4, level) == 14
    assert [await judge(block, -level, level) for _ in range(8)] == [12, 10, 8, 6, 4, 2, 0, 0]


@cocotb.test()
async def silence_ends_lock_at_once_and_never_scores(dut):
    block = await tracking(dut, 5000, locked=1)
    for _ in range(5):
        await judge(block, 5000, 100)
    assert [await judge(block, 0, 0) for _ in range(6)] == [7, 5, 3, 1, 0, 0]


@cocotb.test()
async def the_level_follows_the_carrier(dut):
    block = await tracking(dut, 1000)
    for count in range(1, 20):
        await judge(block, 9000, 100)
        assert abs(block["level"] - (9000 - 8000 * 0.75**count)) < 4
