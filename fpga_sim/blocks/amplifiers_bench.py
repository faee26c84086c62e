import cocotb
from block import Block


async def words(block):
    selected, sck, *lines = await block.trace(70, "selected", "sck", "test_dio", "ref_dio")
    rises = [at for at in range(1, 70) if sck[at] > sck[at - 1]]
    assert len(rises) == 16 and all(selected[at] for at in rises) and not selected[-1]
    return [int("".join(str(line[at]) for at in rises), 2) for line in lines]


@cocotb.test()
async def selects_the_signal_input_after_reset(dut):
    assert await words(await Block.start(dut, "amplifiers")) == [0x2A01, 0x2A01]


@cocotb.test()
async def writes_every_gain_and_then_rests(dut):
    block = await Block.start(dut, "amplifiers")
    await block.clocks(70)
    for step in range(8):
        await block.pulse("start", test_step=step, ref_step=7 - step)
        assert await words(block) == [0x2A01 | step << 4, 0x2A01 | (7 - step) << 4]
    assert not any(map(any, await block.trace(200, "selected", "sck")))
