import math

import cocotb
from block import Block

WORD_HZ = 500e3 / 2**32
GAIN_PER_S = 2 * math.pi * 500e3
TICK_S = 20e-6


async def offset_hz(block, error, ticks=1):
    for _ in range(ticks):
        await block.pulse("start", error=error)
        await block.clocks(31)
    return block["offset"] * WORD_HZ


@cocotb.test()
async def step_response_is_that_of_a_lag_lead_filter(dut):
    """f(t) = (K e / 2π) (1 - (1 - τ₂/τ₁) exp(-t/τ₁)). A plain integrator would end 1.5 % higher."""
    block = await Block.start(dut, "loop_filter", closed=1, integral=32767, proportional=20000)
    tau1_s = 2**30 / 32767 * TICK_S
    lead_ratio = 20000 / 2**25
    for ticks in range(250, 1001, 250):
        rise = 1 - (1 - lead_ratio) * math.exp(-ticks * TICK_S / tau1_s)
        assert abs(await offset_hz(block, 2048, 250) / (GAIN_PER_S / (2 * math.pi) * rise) - 1) < 1e-3


@cocotb.test()
@cocotb.parametrize(gear=[1, 4, 7])
async def a_gear_halves_the_lead_and_quarters_the_lag(dut, gear):
    block = await Block.start(dut, "loop_filter", closed=1, gear=gear, proportional=32767)
    assert abs(await offset_hz(block, -16383) / WORD_HZ + 16383 * 32767 / 2 ** (4 + gear)) <= 1
    block.set(proportional=0, integral=32767)
    assert abs(await offset_hz(block, 16383) / WORD_HZ - 16383 * 32767 / 2 ** (9 + 2 * gear)) <= 1


@cocotb.test()
@cocotb.parametrize(sign=[1, -1])
async def starts_from_the_candidate_and_is_clamped(dut, sign):
    block = await Block.start(dut, "loop_filter", candidate=sign * 88, integral=32767)
    assert await offset_hz(block, 9999) == sign * 88 * 2**21 * WORD_HZ
    block.set(closed=1)
    assert 23.3e3 < sign * await offset_hz(block, sign * 16383, 60) < 23.44e3


@cocotb.test()
async def meters_the_error(dut):
    block = await Block.start(dut, "loop_filter", closed=1)
    await offset_hz(block, 2560, 9)
    block.set(period_ends=1)
    await offset_hz(block, -2561)
    assert block["noise"] == 100
