import cocotb
import numpy as np
from block import Block


async def window(block, values, step):
    """Send the reference's ticks; the window must end with the last."""
    block.set(ref_step=step)
    for index, value in enumerate(values):
        for lane, part in ((0, 777), (2, value.real), (3, value.imag)):
            await block.pulse("tick__valid", tick__lane=lane, tick__value=round(part))
            await block.clocks()
        await block.clocks(4)
        assert block["done"]
        assert block["window__valid"] == (index == len(values) - 1)
    return np.array([block[f"window__{name}"] for name in ("mean_i", "spread", "magnitude")]) / 16


@cocotb.test()
async def magnitude_is_within_three_percent_at_any_angle(dut):
    block = await Block.start(dut, "meter", coarse=1)
    for angle_rad in np.arange(0, 6.3, 0.23):
        *_, magnitude = await window(block, np.full(16, 8e6 * np.exp(1j * angle_rad)), 0)
        assert abs(magnitude * 4 / 8e6 - 1) < 0.031


@cocotb.test()
async def gain_is_undone_and_silence_is_zero(dut):
    block = await Block.start(dut, "meter")
    values = 4000 + 300j * (-1) ** np.arange(64)
    for step in (0, 3, 7):
        assert np.allclose(await window(block, values * 2**step, step), [4000, 300, 4000], atol=0.1)
    assert not (await window(block, np.zeros(64, complex), 7)).any()
